//! How far a gripper's joints go when it opens or closes.

use taskc_ir::{Action, Diagnostic, Dimension, GripperId, ObjectId};
use taskc_kinematics::{Geometry, Tree};
use taskc_strategy::{Grip, Role, Run};
use taskc_timing::Spline;
use taskc_verify::codes;

use crate::step::{Step, Travel};

/// A grasp is lopsided if the second finger is then further away than this.
const LOPSIDED: f64 = 2e-3;
/// No finger is looked for further than this from its object, in metres.
const FINGER_RANGE: f64 = 1.0;
/// A shorter stroke is none.
const LEAST_STROKE: f64 = 1e-9;

/// Where actions that begin together at `q` end, and how.
pub(crate) fn of<'a, 'b>(
    geometry: &Geometry,
    tree: &Tree,
    roles: impl Iterator<Item = Role<'b>>,
    q: &[f64],
) -> (Vec<f64>, Travel<'a>) {
    let mut end = q.to_vec();
    for role in roles {
        match role {
            Role::Act(&Action::Open { gripper }) => Grip::open(geometry.world, tree, gripper, &mut end),
            Role::Act(&Action::Close { gripper, on }) => Grip::new(geometry, tree, gripper, on).close(&mut end),
            _ => {}
        }
    }

    let length = q.iter().zip(&end).map(|(from, to)| (to - from).abs()).fold(0.0, f64::max);
    if length < LEAST_STROKE {
        return (q.to_vec(), Travel::Still);
    }

    let slope = q.iter().zip(&end).map(|(from, to)| (to - from) / length);
    let mut line = Spline::new(q.len());
    line.push(0.0, q.iter().copied(), slope.clone());
    line.push(length, end.iter().copied(), slope);
    (end, Travel::Stroke(line))
}

/// A warning for each `close ... on` that `step` ends with only one finger at the object.
pub(crate) fn lopsided(geometry: &Geometry, before: &Run, step: &Step) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (_, arc) in before.arcs() {
        if step.passage.nodes.contains(&arc.to)
            && let Role::Act(&Action::Close { gripper, on: Some(object) }) = arc.role
            && let Some(gap) = second_fingers_gap(geometry, &before.scene.tree, gripper, object, &step.q)
            && gap > LOPSIDED
        {
            let name = &geometry.world.objects[object].name;
            let gap = Dimension::LENGTH.show(gap);
            let message = format!("only one finger touches `{name}`; the other stops {gap} from it");
            let warning = Diagnostic::warning(codes::LOPSIDED_GRIP, message)
                .label(arc.span, "in this step")
                .help("centre the object between the fingers, or a real gripper will push it aside");
            warnings.push(warning);
        }
    }
    warnings
}

/// How far the second nearest finger is from `object` at `q`. `None` unless one joint drives all of the fingers.
fn second_fingers_gap(
    geometry: &Geometry,
    tree: &Tree,
    gripper: GripperId,
    object: ObjectId,
    q: &[f64],
) -> Option<f64> {
    let [jaw] = geometry.world.grippers[gripper].jaws[..] else { return None };
    let variable = tree.variable_of(jaw.joint)?;
    let poses = tree.poses(q);

    let mut gaps = Vec::new();
    for pair in Grip::new(geometry, tree, gripper, Some(object)).pairs(&jaw) {
        // A finger is all that hangs on one of the gripper's topmost joints.
        let chain = tree.chain(geometry.rig(tree, pair[1]));
        let Some(finger) = chain.filter(|&rig| tree.rigs[rig].variable == variable).last() else { continue };
        if let Some(proximity) = geometry.proximity(tree, &poses, pair, FINGER_RANGE) {
            gaps.push((proximity.gap, finger));
        }
    }
    gaps.sort_by(|(a, _), (b, _)| a.total_cmp(b));

    let &(_, nearest) = gaps.first()?;
    gaps.iter().find(|&&(_, finger)| finger != nearest).map(|&(gap, _)| gap)
}
