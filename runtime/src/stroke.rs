//! How far a gripper's joint goes when it opens or closes.

use taskc_ir::{Action, BodyId, Owner};
use taskc_kinematics::{Geometry, Tree};
use taskc_strategy::{Role, fingers};
use taskc_timing::Spline;

use crate::route::Travel;

/// A closing finger stops within this many metres of the object.
const TOUCH: f64 = 2e-5;

/// Where actions that begin together at `q` end, and how.
pub(crate) fn of<'a, 'b>(geometry: &Geometry, tree: &Tree, roles: impl Iterator<Item = Role<'b>>, q: &[f64]) -> (Vec<f64>, Travel<'a>) {
    let (world, mut end) = (geometry.world, q.to_vec());
    for role in roles {
        let Role::Act(action @ (&Action::Open { gripper } | &Action::Close { gripper, .. })) = role else { continue };
        let Some(variable) = tree.variable_of(world.grippers[gripper].joint) else { continue };
        let Action::Close { on, .. } = *action else {
            end[variable] = world.grippers[gripper].open;
            continue;
        };
        let is_target = |&body: &BodyId| matches!(world.bodies[body].owner, Owner::Object(object) if on.is_none_or(|on| on == object));
        let fingers = fingers(geometry, tree, gripper);
        let pairs: Vec<[BodyId; 2]> = (0..world.bodies.len()).filter(is_target).flat_map(|body| fingers.iter().map(move |&finger| [body, finger])).collect();
        close_until_contact(geometry, tree, &pairs, &mut end, variable, world.grippers[gripper].closed);
    }
    let length = q.iter().zip(&end).map(|(from, to)| (to - from).abs()).fold(0.0, f64::max);
    if length < 1e-9 {
        return (q.to_vec(), Travel::Still);
    }
    let mut line = Spline::new(q.len());
    for (knot, point) in [(0.0, q), (length, &end)] {
        line.push(knot, point.iter().copied(), q.iter().zip(&end).map(|(from, to)| (to - from) / length));
    }
    (end, Travel::Stroke(line))
}

/// Advances by steps so short that no finger can cross the gap in one.
fn close_until_contact(geometry: &Geometry, tree: &Tree, pairs: &[[BodyId; 2]], q: &mut [f64], variable: usize, closed: f64) {
    let extents: Vec<_> = tree.variables.iter().map(|variable| variable.range).collect();
    let lever_of = |&pair: &[BodyId; 2]| geometry.levers(tree, pair, &extents).iter().filter(|lever| lever.variable == variable).map(|lever| lever.length).sum::<f64>();
    let lever = pairs.iter().map(lever_of).fold(1e-9, f64::max);
    while q[variable] != closed {
        let (poses, left) = (tree.poses(q), closed - q[variable]);
        let gap = pairs.iter().fold(lever * left.abs() + TOUCH, |least, &pair| geometry.proximity(tree, &poses, pair, least).map_or(least, |found| found.gap));
        if gap < TOUCH {
            return;
        }
        let step = (gap - TOUCH / 2.0) / lever;
        q[variable] = if step >= left.abs() { closed } else { q[variable] + step.copysign(left) };
    }
}
