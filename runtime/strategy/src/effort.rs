//! Whether the robot can exert the forces and moments that a task asks for.
//!
//! This is statics: a joint's effort is the Jacobian's transpose times each load, plus what holds up the links.

use taskc_constraints::{Bound, Load, State};
use taskc_ir::{JointId, Span};
use taskc_kinematics::{Vec3, apply};

const GRAVITY: f64 = 9.81;

/// Why it cannot, with the constraint most at fault.
#[derive(Clone, Copy, Debug)]
pub enum Overload {
    /// No load satisfies all the constraints.
    Conflict(Span),
    /// Nothing moves the frame that should exert it.
    Unreached(Span),
    /// A joint would exceed its effort limit.
    Weak { joint: JointId, needed: f64, limit: f64, span: Span },
}

/// The loads that `bounds` need, if the robot can exert them while it stands still and carries its own weight.
/// Only `driven` loads must be at a frame that a joint moves; others may be the world's doing.
pub fn loads(bounds: &[Bound], state: &State, driven: bool) -> Result<Vec<Load>, Overload> {
    let loads = Load::all(bounds, state).map_err(Overload::Conflict)?;
    if loads.is_empty() {
        return Ok(loads);
    }
    if driven && let Some(load) = loads.iter().find(|load| !load.has_joints()) {
        return Err(Overload::Unreached(load.span));
    }

    match most_overloaded_joint(&loads, state) {
        Some(overload) => Err(overload),
        None => Ok(loads),
    }
}

fn most_overloaded_joint(loads: &[Load], state: &State) -> Option<Overload> {
    let world = state.context.geometry.world;
    let efforts_by_load: Vec<Vec<f64>> = loads.iter().map(|load| load.efforts(state)).collect();

    let mut worst = None;
    let mut worst_ratio = 0.0;
    for (variable, gravity) in gravity_efforts(state).into_iter().enumerate() {
        let joint = state.context.tree.variables[variable].joint;
        let Some(limit) = world.joints[joint].effort else { continue };

        let effort_of = |load: usize| efforts_by_load[load][variable];
        let needed = (gravity + (0..loads.len()).map(effort_of).sum::<f64>()).abs();
        let heaviest = (0..loads.len()).max_by(|&a, &b| effort_of(a).abs().total_cmp(&effort_of(b).abs()))?;

        // A joint that gravity alone overloads is no fault of these constraints.
        let is_loaded = effort_of(heaviest) != 0.0;
        if is_loaded && needed > limit && needed / limit >= worst_ratio {
            worst_ratio = needed / limit;
            worst = Some(Overload::Weak { joint, needed, limit, span: loads[heaviest].span });
        }
    }
    worst
}

/// For each variable, the effort that holds up the links.
fn gravity_efforts(state: &State) -> Vec<f64> {
    let tree = state.context.tree;
    let mut efforts = vec![0.0; state.q().len()];

    for (index, frame) in state.context.geometry.world.frames.iter().enumerate() {
        let Some(mass) = frame.mass else { continue };
        let centre = apply(&tree.pose(state.poses(), index), &mass.centre.into());
        let lift = Vec3::z() * mass.kilograms * GRAVITY;
        let rig = tree.mounts[index].rig;
        tree.add_wrench((state.q(), state.poses()), rig, &centre, &lift, &Vec3::zeros(), &mut efforts);
    }
    efforts
}
