//! How far a gripper's joints go when it opens or closes.

use taskc_ir::{Action, BodyId, Diagnostic, Dimension};
use taskc_kinematics::{Geometry, Tree};
use taskc_strategy::{Grip, Role, Run};
use taskc_timing::Spline;
use taskc_verify::codes;

use crate::step::{Step, Travel};

/// A grasp is lopsided if the second finger is then further away than this.
const LOPSIDED: f64 = 2e-3;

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
    if length < 1e-9 {
        return (q.to_vec(), Travel::Still);
    }
    let mut line = Spline::new(q.len());
    for (knot, point) in [(0.0, q), (length, &end)] {
        line.push(knot, point.iter().copied(), q.iter().zip(&end).map(|(from, to)| (to - from) / length));
    }
    (end, Travel::Stroke(line))
}

/// A warning for each `close ... on` that `step` ends with only one finger at the object.
pub(crate) fn lopsided(geometry: &Geometry, before: &Run, step: &Step) -> Vec<Diagnostic> {
    let (world, tree) = (geometry.world, &before.scene.tree);
    let check = |arc: &taskc_strategy::FlowArc| {
        let Role::Act(&Action::Close { gripper, on: Some(object) }) = arc.role else { return None };
        let [jaw] = world.grippers[gripper].jaws[..] else { return None };
        let (variable, poses) = (tree.variable_of(jaw.joint)?, tree.poses(&step.q));
        // A finger is all that hangs on one of the gripper's topmost joints.
        let gap_of = |pair: [BodyId; 2]| {
            let finger =
                tree.chain(geometry.rig(tree, pair[1])).filter(|&rig| tree.rigs[rig].variable == variable).last()?;
            Some((geometry.proximity(tree, &poses, pair, 1.0)?.gap, finger))
        };
        let mut gaps: Vec<(f64, usize)> =
            Grip::new(geometry, tree, gripper, Some(object)).pairs(&jaw).into_iter().filter_map(gap_of).collect();
        gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (gap, _) = gaps.iter().find(|(_, finger)| *finger != gaps[0].1).filter(|(gap, _)| *gap > LOPSIDED)?;
        let message = format!(
            "only one finger touches `{}`; the other stops {} from it",
            world.objects[object].name,
            Dimension::LENGTH.show(*gap)
        );
        Some(
            Diagnostic::warning(codes::LOPSIDED_GRIP, message)
                .label(arc.span, "in this step")
                .help("centre the object between the fingers, or a real gripper will push it aside"),
        )
    };
    before.arcs().filter(|(_, arc)| step.passage.nodes.contains(&arc.to)).filter_map(|(_, arc)| check(arc)).collect()
}
