//! How far a gripper's joint goes when it opens or closes.

use taskc_ir::{Action, BodyId, Diagnostic, Dimension};
use taskc_kinematics::{Geometry, Tree};
use taskc_strategy::{Role, Run, grip_pairs};
use taskc_timing::Spline;
use taskc_verify::codes;

use crate::route::{Step, Travel};

/// A closing finger stops within this many metres of the object.
const TOUCH: f64 = 2e-5;
/// A grasp is lopsided if the second finger is then further away than this.
const LOPSIDED: f64 = 2e-3;

/// Where actions that begin together at `q` end, and how.
pub(crate) fn of<'a, 'b>(
    geometry: &Geometry,
    tree: &Tree,
    roles: impl Iterator<Item = Role<'b>>,
    q: &[f64],
) -> (Vec<f64>, Travel<'a>) {
    let (world, mut end) = (geometry.world, q.to_vec());
    for role in roles {
        let Role::Act(action @ (&Action::Open { gripper } | &Action::Close { gripper, .. })) = role else { continue };
        let Some(variable) = tree.variable_of(world.grippers[gripper].joint) else { continue };
        let Action::Close { on, .. } = *action else {
            end[variable] = world.grippers[gripper].open;
            continue;
        };
        close_until_contact(
            geometry,
            tree,
            &grip_pairs(geometry, tree, gripper, on),
            &mut end,
            variable,
            world.grippers[gripper].closed,
        );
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
fn close_until_contact(
    geometry: &Geometry,
    tree: &Tree,
    pairs: &[[BodyId; 2]],
    q: &mut [f64],
    variable: usize,
    closed: f64,
) {
    let extents: Vec<_> = tree.variables.iter().map(|variable| variable.range).collect();
    let lever_of = |&pair: &[BodyId; 2]| {
        geometry
            .levers(tree, pair, &extents)
            .iter()
            .filter(|lever| lever.variable == variable)
            .map(|lever| lever.length)
            .sum::<f64>()
    };
    let lever = pairs.iter().map(lever_of).fold(1e-9, f64::max);
    while q[variable] != closed {
        let (poses, left) = (tree.poses(q), closed - q[variable]);
        let gap = pairs.iter().fold(lever * left.abs() + TOUCH, |least, &pair| {
            geometry.proximity(tree, &poses, pair, least).map_or(least, |found| found.gap)
        });
        if gap < TOUCH {
            return;
        }
        let step = (gap - TOUCH / 2.0) / lever;
        q[variable] = if step >= left.abs() { closed } else { q[variable] + step.copysign(left) };
    }
}

/// A warning for each `close ... on` that `step` ends with only one finger at the object.
pub(crate) fn lopsided(geometry: &Geometry, before: &Run, step: &Step) -> Vec<Diagnostic> {
    let (world, tree) = (geometry.world, &before.scene.tree);
    let check = |arc: &taskc_strategy::FlowArc| {
        let Role::Act(&Action::Close { gripper, on: Some(object) }) = arc.role else { return None };
        let (variable, poses) = (tree.variable_of(world.grippers[gripper].joint)?, tree.poses(&step.q));
        // A finger is all that hangs on one of the gripper's topmost joints.
        let gap_of = |pair: [BodyId; 2]| {
            let finger =
                tree.chain(geometry.rig(tree, pair[1])).filter(|&rig| tree.rigs[rig].variable == variable).last()?;
            Some((geometry.proximity(tree, &poses, pair, 1.0)?.gap, finger))
        };
        let mut gaps: Vec<(f64, usize)> =
            grip_pairs(geometry, tree, gripper, Some(object)).into_iter().filter_map(gap_of).collect();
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
