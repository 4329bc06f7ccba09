//! Closed loops and the degrees of freedom that they leave.
//!
//! Around a loop the joints' twists, each times its rate, sum to zero. The rank of these equations is how many
//! freedoms the loops take, whatever the order in which the parts were moved.

use nalgebra::DMatrix;
use taskc_fitting::{error, least, quantile, spread};
use taskc_kinematics::{Iso, Vec3};

use crate::model::{Kind, Model};
use crate::tree::{Course, parent_pose};
use crate::{Closure, Mechanism, Part, curve};

const INSTANTS: usize = 15;
/// Of unit twists, a singular value below this is the error of the fitted axes.
const NEGLIGIBLE: f64 = 0.08;
/// One joint decides another if it predicts that to within this share of its range, nine times in ten.
const DECIDED: f64 = 0.05;
const KNOTS: usize = 24;

/// The moving joints from `part` up to the world.
pub(crate) fn chain(parts: &[Part], part: Option<usize>) -> Vec<usize> {
    let above = std::iter::successors(part, |&part| parts[part].parent);
    above.filter(|&part| parts[part].joint.model.kind() != Kind::Rigid).collect()
}

/// The tree's joints on the loop, each with the sense in which the loop passes it.
fn around(parts: &[Part], closure: &Closure) -> Vec<(usize, f64)> {
    let (up, down) = (chain(parts, closure.parent), chain(parts, Some(closure.child)));
    let own = |side: &[usize], other: &[usize], sign| -> Vec<_> {
        side.iter().filter(|part| !other.contains(part)).map(|&part| (part, sign)).collect()
    };
    [own(&up, &down, 1.0), own(&down, &up, -1.0)].concat()
}

fn rank_at(parts: &[Part], loops: &[Closure], courses: &[Course], instant: usize) -> Option<f64> {
    let poses: Vec<(Iso, f64)> = courses.iter().map(|course| course[instant]).collect::<Option<_>>()?;
    let points = || poses.iter().map(|(pose, _)| pose.translation.vector);
    let centre = points().sum::<Vec3>() / poses.len() as f64;
    let size = points().map(|point| (point - centre).norm()).fold(0.05, f64::max);
    let twist = |above: Iso, model: &Model, value: f64| {
        let [here, next] = [value, value + 1e-4].map(|value| above * model.pose(value));
        let [shift, turn] = error(&here, &next, true);
        let shift = (shift + turn.cross(&(centre - here.translation.vector))) / size;
        nalgebra::Vector6::new(shift.x, shift.y, shift.z, turn.x, turn.y, turn.z).normalize()
    };
    let mut equations = DMatrix::zeros(6 * loops.len(), parts.len() + loops.len());
    for (row, closure) in loops.iter().enumerate() {
        for (part, sign) in around(parts, closure) {
            let own =
                twist(parent_pose(courses, parts[part].parent, instant)?, &parts[part].joint.model, poses[part].1);
            equations.view_mut((6 * row, part), (6, 1)).copy_from(&(own * sign));
        }
        let own = twist(parent_pose(courses, closure.parent, instant)?, &closure.joint.model, 0.0);
        equations.view_mut((6 * row, parts.len() + row), (6, 1)).copy_from(&own);
    }
    Some(equations.try_svd(false, false, 1e-9, 200)?.rank(NEGLIGIBLE) as f64)
}

/// Adds those of the `spare` joints that take a freedom away.
pub(crate) fn close(mechanism: &mut Mechanism, spare: Vec<Closure>, courses: &[Course]) {
    let whole = |instant: &usize| courses.iter().all(|course| course[*instant].is_some());
    let instants = spread(&(0..courses[0].len()).filter(whole).collect::<Vec<_>>(), INSTANTS);
    let (Mechanism { parts, loops, .. }, mut taken) = (&mut *mechanism, 0);
    for closure in spare {
        loops.push(closure);
        let rank =
            quantile(instants.iter().filter_map(|&instant| rank_at(parts, loops, courses, instant)), 0.5) as usize;
        match rank.saturating_sub(loops.len()) {
            more if more > taken => taken = more,
            _ => drop(loops.pop()),
        }
    }
    // The parts were seen to move.
    mechanism.freedom = mechanism.freedom.saturating_sub(taken).max(mechanism.freedom.min(1));
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for closure in &mechanism.loops {
        let mut group: Vec<usize> = around(&mechanism.parts, closure).into_iter().map(|(part, _)| part).collect();
        let linked: Vec<_> = groups.extract_if(.., |other| other.iter().any(|part| group.contains(part))).collect();
        group.extend(linked.concat());
        group.sort_unstable();
        group.dedup();
        groups.push(group);
    }
    groups.iter().for_each(|group| tie(mechanism, group, courses));
}

/// Makes the joints of `group` follow the one of them that decides the others best.
fn tie(mechanism: &mut Mechanism, group: &[usize], courses: &[Course]) {
    let parts = &mechanism.parts;
    let following = |leader: usize, part: usize| {
        let (joint, reach) = (&parts[part].joint, parts[leader].joint.range.high);
        let pairs = courses[leader].iter().zip(&courses[part]).filter_map(|(a, b)| Some(((*a)?.1 / reach, (*b)?.1)));
        let pairs = spread(&pairs.collect::<Vec<_>>(), 2000);
        // The value is regressed as a position, so that the part stays exactly on its own joint.
        let values: Vec<Iso> = pairs.iter().map(|pair| Iso::translation(pair.1, 0.0, 0.0)).collect();
        let noise = taskc_fitting::Noise { position: 0.01 * joint.range.high, rotation: 1.0 };
        let process =
            curve::regression(pairs.iter().zip(&values).map(|(pair, value)| (pair.0, value, 1.0)), noise, false)?;
        let value = |share: f64| process.pose(&[share]).translation.x;
        let missed = quantile(pairs.iter().map(|pair| (value(pair.0) - pair.1).abs()), 0.9) / joint.range.high;
        let poses = (0..=KNOTS).map(|knot| joint.model.pose(value(knot as f64 / KNOTS as f64))).collect();
        (missed < DECIDED).then_some((part, poses, missed))
    };
    let is_topmost = |leader: &&usize| !chain(parts, parts[**leader].parent).iter().any(|above| group.contains(above));
    let led = group.iter().filter(is_topmost).filter_map(|&leader| {
        let followers = group.iter().filter(|&&part| part != leader).map(|&part| following(leader, part));
        Some((leader, followers.collect::<Option<Vec<_>>>()?))
    });
    match least(led, |(_, followers)| followers.iter().map(|follower| follower.2).sum()) {
        Some((leader, followers)) => {
            followers.into_iter().for_each(|(part, poses, _)| mechanism.parts[part].follows = Some((leader, poses)))
        }
        None => {
            let names: Vec<_> = group.iter().map(|&part| format!("`{}`", parts[part].name)).collect();
            let names = names.join(", ");
            mechanism
                .notes
                .push(format!("no one joint decides the loop of {names}, so the source leaves the loop open"));
        }
    }
}
