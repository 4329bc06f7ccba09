//! Whether the joints can exert the forces and moments that a task asks for.

use taskc_constraints::{Bound, State};
use taskc_ir::{JointId, Span};
use taskc_kinematics::{Vec3, apply};

const GRAVITY: f64 = 9.81;

/// A joint that is too weak.
#[derive(Clone, Copy, Debug)]
pub struct Overload {
    pub joint: JointId,
    pub needed: f64,
    pub limit: f64,
    /// The constraint that loads it most.
    pub span: Span,
}

/// The joint that is furthest over its effort limit when the robot stands still, carries its own weight, and exerts
/// the least that `bounds` ask for.
pub fn overload<'a>(bounds: impl IntoIterator<Item = &'a Bound>, state: &State) -> Option<Overload> {
    let loads: Vec<_> = bounds.into_iter().filter_map(|bound| Some((bound.load(state)?, bound.span))).filter(|(load, _)| load.set_point != Vec3::zeros()).collect();
    loads.first()?;
    let (world, tree) = (state.context.geometry.world, state.context.tree);
    let mut efforts = vec![0.0; state.q().len()];
    for (index, frame) in world.frames.iter().enumerate() {
        if let Some(mass) = frame.mass {
            let centre = apply(&tree.pose(state.poses(), index), &mass.centre.into());
            tree.add_wrench(state.poses(), tree.mounts[index].rig, &centre, &(Vec3::z() * mass.kilograms * GRAVITY), &Vec3::zeros(), &mut efforts);
        }
    }
    let of_variable = |(index, weight): (usize, &f64)| {
        let (joint, shares) = (tree.variables[index].joint, loads.iter().map(|(load, span)| (load.efforts[index], *span)));
        let (largest, span) = shares.clone().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
        let (needed, limit) = ((weight + shares.map(|share| share.0).sum::<f64>()).abs(), world.joints[joint].effort?);
        (largest != 0.0 && needed > limit).then_some(Overload { joint, needed, limit, span })
    };
    efforts.iter().enumerate().filter_map(of_variable).max_by(|a, b| (a.needed / a.limit).total_cmp(&(b.needed / b.limit)))
}
