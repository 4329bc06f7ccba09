//! Closed loops and the degrees of freedom that they leave.
//!
//! Around a loop the joints' twists, each times its rate, sum to zero. The rank of these loop-closure equations is how
//! many freedoms the loops take, whatever the order in which the parts were moved.

use nalgebra::{DMatrix, Vector6};
use taskc_fitting::{Noise, error, least, quantile, spread};
use taskc_kinematics::{Iso, Vec3};

use crate::curve_fit::{Observation, regression};
use crate::mechanism::{Closure, History, Mechanism, Part, PartState, moving_ancestry, parent_pose};
use crate::model::Model;

/// The rank is the median over so many instants, since a mechanism may be singular at some.
const INSTANTS: usize = 15;
/// Of unit twists, a singular value below this is the error of the fitted axes.
const NEGLIGIBLE: f64 = 0.08;
/// A twist's linear part is divided by the mechanism's size, but by no less than these metres.
const LEAST_SIZE: f64 = 0.05;
const DIFFERENCE_STEP: f64 = 1e-4;
/// One joint decides another if it predicts that to within this share of its range, nine times in ten.
const DECIDED: f64 = 0.05;
/// The noise that is assumed of a joint's value, as a share of its range.
const VALUE_NOISE: f64 = 0.01;
const MOST_PAIRS: usize = 2000;
const KNOTS: usize = 24;

/// Adds those of the `candidates` that take a freedom away, and couples the joints on each loop.
pub(crate) fn close(mechanism: &mut Mechanism, candidates: Vec<Closure>, histories: &[History]) {
    let is_complete = |instant: &usize| histories.iter().all(|history| history[*instant].is_some());
    let complete: Vec<_> = (0..histories[0].len()).filter(is_complete).collect();
    let instants = spread(&complete, INSTANTS);

    let mut freedoms_taken = 0;
    for candidate in candidates {
        mechanism.loops.push(candidate);
        let ranks = instants.iter().filter_map(|&instant| rank_at(mechanism, histories, instant));
        // Each closing joint brings a freedom of its own.
        let taken = (quantile(ranks, 0.5) as usize).saturating_sub(mechanism.loops.len());
        if taken > freedoms_taken {
            freedoms_taken = taken;
        } else {
            mechanism.loops.pop();
        }
    }
    // The parts were seen to move, so one freedom stays.
    mechanism.freedom = mechanism.freedom.saturating_sub(freedoms_taken).max(mechanism.freedom.min(1));

    for group in coupled_groups(mechanism) {
        couple(mechanism, &group, histories);
    }
}

/// The tree's joints on the loop, each with the sense in which the loop passes it.
fn joints_on_loop(parts: &[Part], closure: &Closure) -> Vec<(usize, f64)> {
    let to_parent = moving_ancestry(parts, closure.parent);
    let to_child = moving_ancestry(parts, Some(closure.child));
    let forward = to_parent.iter().filter(|part| !to_child.contains(part)).map(|&part| (part, 1.0));
    let backward = to_child.iter().filter(|part| !to_parent.contains(part)).map(|&part| (part, -1.0));
    forward.chain(backward).collect()
}

fn rank_at(mechanism: &Mechanism, histories: &[History], instant: usize) -> Option<f64> {
    let Mechanism { parts, loops, .. } = mechanism;
    let states: Vec<PartState> = histories.iter().map(|history| history[instant]).collect::<Option<_>>()?;
    let positions = || states.iter().map(|state| state.pose.translation.vector);
    let centre = positions().sum::<Vec3>() / states.len() as f64;
    let size = positions().map(|position| (position - centre).norm()).fold(LEAST_SIZE, f64::max);

    // In the world's axes, about the mechanism's centre.
    let unit_twist = |parent: Option<usize>, model: &Model, value: f64| {
        let world_from_parent = parent_pose(histories, parent, instant)?;
        let here = world_from_parent * model.pose(value);
        let next = world_from_parent * model.pose(value + DIFFERENCE_STEP);
        let [shift, turn] = error(&here, &next, true);
        let shift = (shift + turn.cross(&(centre - here.translation.vector))) / size;
        Some(Vector6::new(shift.x, shift.y, shift.z, turn.x, turn.y, turn.z).normalize())
    };

    // Six rows for each loop, and a column for each joint, the closing ones last.
    let mut equations = DMatrix::zeros(6 * loops.len(), parts.len() + loops.len());
    for (index, closure) in loops.iter().enumerate() {
        for (part, sign) in joints_on_loop(parts, closure) {
            let twist = unit_twist(parts[part].parent, &parts[part].joint.model, states[part].value)?;
            equations.view_mut((6 * index, part), (6, 1)).copy_from(&(twist * sign));
        }
        let twist = unit_twist(closure.parent, &closure.joint.model, 0.0)?;
        equations.view_mut((6 * index, parts.len() + index), (6, 1)).copy_from(&twist);
    }
    Some(equations.try_svd(false, false, 1e-9, 200)?.rank(NEGLIGIBLE) as f64)
}

/// The parts on each loop. Loops that share one make one group.
fn coupled_groups(mechanism: &Mechanism) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for closure in &mechanism.loops {
        let mut group: Vec<_> = joints_on_loop(&mechanism.parts, closure).into_iter().map(|(part, _)| part).collect();
        let linked: Vec<_> = groups.extract_if(.., |other| other.iter().any(|part| group.contains(part))).collect();
        group.extend(linked.concat());
        group.sort_unstable();
        group.dedup();
        groups.push(group);
    }
    groups
}

/// A part's poses at even steps of its leader's range.
struct Follower {
    part: usize,
    poses: Vec<Iso>,
    /// As a share of its own range.
    error: f64,
}

/// Makes the joints of `group` follow the one of them that decides the others best.
fn couple(mechanism: &mut Mechanism, group: &[usize], histories: &[History]) {
    let parts = &mechanism.parts;
    let is_topmost =
        |part: usize| !moving_ancestry(parts, parts[part].parent).iter().any(|above| group.contains(above));
    let choices = group.iter().filter(|&&leader| is_topmost(leader)).filter_map(|&leader| {
        let others = group.iter().filter(|&&part| part != leader);
        let followers: Option<Vec<_>> = others.map(|&part| follower(parts, histories, leader, part)).collect();
        Some((leader, followers?))
    });

    let Some((leader, followers)) = least(choices, |(_, followers)| followers.iter().map(|it| it.error).sum()) else {
        let names: Vec<_> = group.iter().map(|&part| format!("`{}`", parts[part].name)).collect();
        let names = names.join(", ");
        mechanism.notes.push(format!("no one joint decides the loop of {names}, so the source leaves the loop open"));
        return;
    };
    for Follower { part, poses, .. } in followers {
        mechanism.parts[part].follows = Some((leader, poses));
    }
}

/// `None` unless the leader's value decides the part's.
fn follower(parts: &[Part], histories: &[History], leader: usize, part: usize) -> Option<Follower> {
    let joint = &parts[part].joint;
    let leader_range = parts[leader].joint.range.high;
    let states = histories[leader].iter().zip(&histories[part]);
    let pairs: Vec<_> = states.filter_map(|(&led, &own)| Some((led?.value / leader_range, own?.value))).collect();
    let pairs = spread(&pairs, MOST_PAIRS);

    // The value is regressed as a position, so that the part stays exactly on its own joint.
    let observations =
        pairs.iter().map(|&(input, value)| Observation { input, pose: Iso::translation(value, 0.0, 0.0), weight: 1.0 });
    let process = regression(observations, Noise { position: VALUE_NOISE * joint.range.high, rotation: 1.0 }, false)?;
    let predicted = |input: f64| process.pose(&[input]).translation.x;

    let error = quantile(pairs.iter().map(|&(input, value)| (predicted(input) - value).abs()), 0.9) / joint.range.high;
    let poses = (0..=KNOTS).map(|knot| joint.model.pose(predicted(knot as f64 / KNOTS as f64))).collect();
    (error < DECIDED).then_some(Follower { part, poses, error })
}
