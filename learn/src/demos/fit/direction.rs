//! What the takes agree on about orientation, as two separate claims: a tilt from the vertical, and a heading.

use nalgebra::Matrix3;
use taskc_ir::Interval;
use taskc_kinematics::{Iso, Vec3, perpendiculars};

use super::{Anchor, Form, Rule, View};
use crate::demos::cast::{Cast, Spot};
use crate::demos::tuning::{AT_NODE, DEGREE, DRIFT, HEADING, HINGE, TILT, TURNING};
use crate::demos::{largest, least};

/// Spreads below this are all alike.
const NOISE: f64 = 2.0 * DEGREE;
/// A coordinate axis stands in for a fitted one if that widens the cone by no more than this factor.
const PLAIN: f64 = 1.6;

type Seen = [Vec<Iso>];

/// The body's axis that points up when the takes begin.
pub fn up_axis(cast: &Cast, body: usize) -> Option<Vec3> {
    let ups = (0..cast.takes.len()).map(|take| cast.pose(body, take, 0).rotation.inverse_transform_vector(&Vec3::z()));
    let up = (ups.sum::<Vec3>() / cast.takes.len() as f64).try_normalize(0.9)?;
    Some(if up.angle(&nearest_axis(&up)) < 12.0 * DEGREE { nearest_axis(&up) } else { rounded(&up) })
}

pub fn best(view: &View, subject: usize, anchors: &[Anchor]) -> Vec<Rule> {
    let spot = Spot::own(subject);
    let turning = anchors.iter().filter(|anchor| matches!(anchor, Anchor::Spot(_) | Anchor::Initial));
    let seen: Vec<_> =
        [&Anchor::World].into_iter().chain(turning).map(|anchor| (anchor, view.seen(&spot, anchor))).collect();
    let rule = |anchor: &Anchor, form, stray: f64, handicap: f64| Rule {
        subject: spot.clone(),
        anchor: anchor.clone(),
        form,
        stray,
        cost: (stray + NOISE) * handicap,
    };

    let up = up_axis(view.cast, subject);
    let tilts = seen.iter().filter_map(|(anchor, seen)| {
        let (form, stray) = tilt(view, seen, up, anchor)?;
        // Gravity is the likeliest reason.
        Some(rule(anchor, form, stray, if **anchor == Anchor::World { 1.0 } else { 2.0 * anchor.handicap(view.cast) }))
    });
    let tilt = least(tilts, |rule| rule.cost);

    let across = tilt
        .as_ref()
        .and_then(|rule| if let Form::Direction { axis, band, .. } = rule.form { Some((axis, band)) } else { None });
    let turn = view.turn(subject);
    let limit = match view.is_node {
        true => AT_NODE.max(turn / 3.0),
        false if turn > TURNING => HINGE,
        false => HEADING,
    };
    let headings = seen[1..].iter().filter_map(|(anchor, seen)| {
        let (axis, toward, stray) = heading(seen, across)?;
        // On an arc, not to turn is the plainer claim. Otherwise the nearest frame is the likeliest cause.
        let distance = seen[0][seen[0].len() - 1].translation.vector.norm();
        let handicap =
            if anchor.is_initial() && !view.is_node { 1.0 } else { anchor.handicap(view.cast) * (1.0 + distance) };
        (stray <= limit && (view.is_node || drift(seen, &axis) <= DRIFT))
            .then(|| rule(anchor, Form::Direction { axis, toward, band: false, tilt: false }, stray, handicap))
    });
    let heading = least(headings, |rule| rule.cost);
    tilt.into_iter().chain(heading).collect()
}

fn tilt(view: &View, seen: &Seen, up: Option<Vec3>, anchor: &Anchor) -> Option<(Form, f64)> {
    let form = |axis, toward, band| Form::Direction { axis, toward, band, tilt: true };
    let limit = if view.is_node { AT_NODE } else { TILT };
    let steady = |axis: &Vec3| view.is_node || drift(seen, axis) <= DRIFT;
    let toward = match anchor {
        Anchor::World => Vec3::z(),
        Anchor::Initial => return None,
        _ => nearest_axis(&mean_direction(seen, &up?)?),
    };
    // The axis that was up at first says most: the body is still upright, or has been tipped by so much.
    if let Some(up) = up.filter(steady) {
        let range = angles(seen, &up, &toward);
        if range.high <= limit {
            return Some((form(up, toward, false), range.high));
        }
        if view.is_node && range.low > limit && range.width() <= range.low.max(2.0 * limit) && *anchor == Anchor::World
        {
            return Some((form(up, toward, true), range.width() / 2.0));
        }
    }
    let axis = seen
        .iter()
        .flatten()
        .map(|pose| pose.rotation.inverse_transform_vector(&toward))
        .sum::<Vec3>()
        .try_normalize(1e-6)?;
    let (axis, stray) = plainest(&axis, |axis| angles(seen, axis, &toward).high);
    (stray <= HINGE && steady(&axis)).then(|| (form(axis, toward, false), stray))
}

/// The body's steadiest axis and where it points. `across` is the tilt's axis, and whether it is tipped.
fn heading(seen: &Seen, across: Option<(Vec3, bool)>) -> Option<(Vec3, Vec3, f64)> {
    let stray =
        |axis: &Vec3| mean_direction(seen, axis).map_or(f64::INFINITY, |toward| angles(seen, axis, &toward).high);
    let axis = match across {
        // Of a tipped body, what matters is the way it leans.
        Some((tipped, true)) => tipped,
        Some((upright, false)) => perpendiculars(&upright)[0],
        None => {
            let sum: Matrix3<f64> =
                seen.iter().flatten().map(|pose| Matrix3::from(pose.rotation.to_rotation_matrix())).sum();
            sum.svd(false, true).v_t?.row(0).transpose()
        }
    };
    let sign = if across.is_some() { 1.0 } else { axis[axis.iamax()].signum() };
    let (axis, _) = plainest(&(axis * sign), stray);
    let (toward, stray) = plainest(&mean_direction(seen, &axis)?, |toward| angles(seen, &axis, toward).high);
    Some((axis, toward, stray))
}

/// The nearest coordinate axis if it does nearly as well, or else the direction to two decimals; with its stray.
fn plainest(direction: &Vec3, stray: impl Fn(&Vec3) -> f64) -> (Vec3, f64) {
    let [plain, exact] = [nearest_axis(direction), rounded(direction)].map(|direction| (direction, stray(&direction)));
    let is_near = plain.0.angle(direction) < 15.0 * DEGREE;
    if is_near && plain.1 <= (PLAIN * exact.1).clamp(exact.1 + NOISE, exact.1 + 2.0 * NOISE) { plain } else { exact }
}

fn nearest_axis(direction: &Vec3) -> Vec3 {
    Vec3::ith(direction.iamax(), direction[direction.iamax()].signum())
}

/// Not quite of unit length, so that it is written just as it was fitted.
fn rounded(direction: &Vec3) -> Vec3 {
    direction.map(|part| (part * 100.0).round() / 100.0)
}

fn mean_direction(seen: &Seen, axis: &Vec3) -> Option<Vec3> {
    seen.iter().flatten().map(|pose| pose.rotation * axis).sum::<Vec3>().try_normalize(1e-6)
}

fn angles(seen: &Seen, axis: &Vec3, toward: &Vec3) -> Interval {
    let scale = axis.norm() * toward.norm();
    let cosines = seen.iter().flatten().map(|pose| Interval::exactly((pose.rotation * axis).dot(toward) / scale));
    let Interval { low, high } = cosines.reduce(Interval::hull).unwrap_or(Interval::ALL);
    Interval::new(high.clamp(-1.0, 1.0).acos(), low.clamp(-1.0, 1.0).acos())
}

/// How far the takes, on average, turn an axis away from where it began.
fn drift(seen: &Seen, axis: &Vec3) -> f64 {
    let at = |quarters: usize| {
        seen.iter().map(|poses| poses[(poses.len() - 1) * quarters / 4].rotation * axis).sum::<Vec3>()
    };
    largest((1..=4).map(|quarters| at(0).angle(&at(quarters))))
}
