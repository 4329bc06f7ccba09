//! Whether the robot can exert the forces and moments that a task asks for.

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
    Weak {
        joint: JointId,
        needed: f64,
        limit: f64,
        span: Span,
    },
}

/// The loads that `bounds` need, if the robot can exert them while it stands still and carries its own weight.
/// Only `driven` loads must be at a frame that a joint moves; others may be the world's doing.
pub fn loads(bounds: &[Bound], state: &State, driven: bool) -> Result<Vec<Load>, Overload> {
    let loads = Load::all(bounds, state).map_err(Overload::Conflict)?;
    if let Some(load) = loads.iter().find(|load| driven && !load.has_joints()) {
        return Err(Overload::Unreached(load.span));
    }
    if loads.is_empty() {
        return Ok(loads);
    }
    let (world, tree) = (state.context.geometry.world, state.context.tree);
    let mut weights = vec![0.0; state.q().len()];
    for (index, mass) in world.frames.iter().enumerate().filter_map(|(index, frame)| Some((index, frame.mass?))) {
        let centre = apply(&tree.pose(state.poses(), index), &mass.centre.into());
        tree.add_wrench(
            (state.q(), state.poses()),
            tree.mounts[index].rig,
            &centre,
            &(Vec3::z() * mass.kilograms * GRAVITY),
            &Vec3::zeros(),
            &mut weights,
        );
    }
    let efforts: Vec<Vec<f64>> = loads.iter().map(|load| load.efforts(state)).collect();
    let of_variable = |(index, weight): (usize, &f64)| {
        let (joint, shares) = (
            tree.variables[index].joint,
            efforts.iter().zip(&loads).map(|(efforts, load)| (efforts[index], load.span)),
        );
        let (largest, span) = shares.clone().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
        let (needed, limit) = ((weight + shares.map(|share| share.0).sum::<f64>()).abs(), world.joints[joint].effort?);
        (largest != 0.0 && needed > limit).then_some((needed / limit, Overload::Weak { joint, needed, limit, span }))
    };
    let worst = weights.iter().enumerate().filter_map(of_variable).max_by(|a, b| a.0.total_cmp(&b.0));
    worst.map_or(Ok(loads), |(_, overload)| Err(overload))
}
