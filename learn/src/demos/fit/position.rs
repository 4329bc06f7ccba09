//! The smallest shape around a point's positions, over all pairs of frames.

use std::f64::consts::PI;

use nalgebra::Matrix3;
use taskc_constraints::Family;
use taskc_ir::Region;
use taskc_kinematics::{Iso, Rotation, Vec3, isometry, unapply};
use taskc_source::Rounding;

use super::bounds::ranges;
use super::{Anchor, Form, Rule, View};
use crate::demos::cast::{Origin, Spot, SpotKind};
use crate::demos::path::apart;
use crate::demos::tuning::{LINE, OBLIQUE_LINE, PLANE, WIDEST_TRACK};
use crate::demos::{largest, least, median};

/// Spreads below this many metres are all alike: they are the tracker's.
const NOISE: f64 = 0.004;
/// So are those below this over the number of takes: a few takes agree by chance.
const FEW_TAKES: f64 = 0.012;
/// What a metre between the subject and its anchor costs. Of frames that fit alike, the nearest is the likely cause.
const REMOTENESS: f64 = 0.02;
/// An anchor that is no known thing counts as this many metres further away.
const UNSEEN: f64 = 0.2;
/// At a node, a coordinate that varies by this share of the whole motion, either way, is free.
const FREE: f64 = 0.3;
/// A ring needs this many points to be told from chance.
const RING_POINTS: usize = 6;
/// One around a centre of its own needs this many takes, since any one bow is nearly a circle.
const RING_TAKES: usize = 3;

pub fn best(view: &View, pairs: impl Iterator<Item = (Spot, Anchor)>) -> Option<Rule> {
    least(pairs.filter_map(|(subject, anchor)| smallest(view, subject, anchor)), |rule| rule.cost)
}

fn smallest(view: &View, subject: Spot, anchor: Anchor) -> Option<Rule> {
    let seen = view.seen(&subject, &anchor);
    let points: Vec<Vec3> = seen.iter().flatten().map(|pose| pose.translation.vector).collect();
    let centre = points.iter().sum::<Vec3>() / points.len() as f64;
    // In the world, so that merely riding along with the anchor counts as travel.
    let own = view.seen(&Spot::own(subject.thing), &Anchor::World);
    let travel = median(own.iter().map(|poses| largest(poses.iter().map(|pose| apart(&poses[0], pose)))));
    let scale = if view.is_node { view.phase.extent } else { travel };
    let halves = |family, offset: &Iso| -> Vec<f64> {
        ranges(family, offset, points.iter().copied()).iter().map(|range| range.width() / 2.0).collect()
    };
    let below = |share: f64| (share * scale).min(WIDEST_TRACK);

    // Each with its half-widths, where a free one is infinite, and a handicap for being less plain than a box.
    let mut shapes: Vec<(Form, [f64; 3], f64)> = Vec::new();
    let mut add = |family, offset, shell, sizes: [f64; 3], handicap| {
        let free = if family == Family::Box { sizes } else { [0.0, sizes[2], 0.0] }.map(f64::is_infinite);
        shapes.push((Form::Position { family, offset, free, shell }, sizes, handicap));
    };
    let identity = Iso::identity();
    let widths: [f64; 3] = halves(Family::Box, &identity).try_into().ok()?;
    let sizes = if view.is_node { at_node(widths, scale) } else { on_arc(widths, scale) };
    let [x, y, z] = sizes.map(f64::is_finite);
    if x || y || z {
        add(Family::Box, identity, false, sizes, 1.0);
    }
    if x && y {
        let on_axis = centre.xy().norm() < 0.3 * widths[0].max(widths[1]) + NOISE / 2.0;
        let offset = if on_axis { identity } else { Rounding::COARSE.snap(&Iso::translation(centre.x, centre.y, 0.0)) };
        let radius = ranges(Family::Cylinder, &offset, points.iter().copied())[0].high;
        // By volume, as a share of the box around it.
        add(Family::Cylinder, offset, false, [radius, radius, sizes[2]], (PI / 4.0).cbrt());
    }
    if x && y && z {
        let offset = Rounding::COARSE.snap(&centre.into());
        add(
            Family::Sphere,
            offset,
            false,
            [ranges(Family::Sphere, &offset, points.iter().copied())[0].high; 3],
            (PI / 6.0).cbrt(),
        );
    }
    let is_real = anchor.spot().is_some_and(|spot| view.cast.things[spot.thing].origin != Origin::Site);
    if is_real && points.len() >= RING_POINTS {
        let (ring, ball) = (halves(Family::Cylinder, &identity), halves(Family::Sphere, &identity)[0]);
        // A short piece of a large ring is only a line.
        let is_round = |half: f64| half < below(PLANE) && widths[0].min(widths[1]) > 4.0 * (half + NOISE);
        if is_round(ring[0]) {
            let height = if view.is_node || ring[1] < below(LINE) { ring[1] } else { f64::INFINITY };
            add(Family::Cylinder, identity, true, [ring[0], widths[0].max(widths[1]), height], 1.0);
        } else if is_round(ball) {
            add(Family::Sphere, identity, true, [ball, widths[0].max(widths[1]), widths[0].max(widths[1])], 1.0);
        }
    }
    if let (false, Some(offset)) =
        (view.is_node || sizes.iter().filter(|size| size.is_finite()).count() >= 2, along_axis(&points, Vec3::imax))
    {
        let radius = ranges(Family::Cylinder, &offset, points.iter().copied())[0].high;
        if radius < below(OBLIQUE_LINE) {
            add(Family::Cylinder, offset, false, [radius, radius, f64::INFINITY], 1.2);
        }
    }

    if let Some(offset) = (!view.is_node && seen.len() >= RING_TAKES).then(|| around_centre(&points)).flatten() {
        let ring = halves(Family::Cylinder, &offset);
        let mut sorted = widths;
        sorted.sort_by(f64::total_cmp);
        let is_curved = ranges(Family::Cylinder, &offset, points.iter().copied())[0].high < 1.5 * scale;
        if is_curved && ring[0].max(ring[1]) < below(PLANE) && sorted[2] > 4.0 * (ring[0] + NOISE) {
            add(Family::Cylinder, offset, true, [ring[0], sorted[2], ring[1]], 1.3);
        }
    }

    let noise = NOISE + FEW_TAKES / seen.len() as f64;
    let size = |sizes: &[f64; 3]| sizes.iter().map(|size| size.min(scale) + noise).product::<f64>().cbrt();
    let (form, sizes, handicap) = least(shapes, |(_, sizes, handicap)| size(sizes) * handicap)?;
    let nearest = points.iter().map(|point| point.norm()).fold(f64::INFINITY, f64::min);
    let distance = if anchor.is_initial() { 0.0 } else { nearest } + if is_real { 0.0 } else { UNSEEN };
    let cost = size(&sizes) * handicap * anchor.handicap(view.cast) * subject.handicap() + REMOTENESS * distance;
    let stray = if matches!(form, Form::Position { shell: true, .. }) {
        sizes[0]
    } else {
        largest(sizes.into_iter().filter(|size| size.is_finite()))
    };
    // Any curve has some point that moves less than the body does. Only one that keeps still is a pivot.
    let is_chance =
        subject.kind == SpotKind::Pivot && (stray > 1.5 * WIDEST_TRACK || sizes.iter().any(|size| size.is_infinite()));
    (!is_chance).then_some(Rule { subject, anchor, form, stray, cost })
}

/// A goal is bounded unless the takes spread widely along some axes while they agree on another.
fn at_node(widths: [f64; 3], scale: f64) -> [f64; 3] {
    let narrowest = widths.into_iter().fold(f64::INFINITY, f64::min);
    widths.map(|width| if width > FREE * scale && width > 10.0 * narrowest { f64::INFINITY } else { width })
}

/// The half-widths of a place, a line or a plane that the arc keeps to.
fn on_arc(widths: [f64; 3], travel: f64) -> [f64; 3] {
    /// While a body turns on the spot, it strays by up to this share of the turn's travel.
    const SPOT: f64 = 0.22;
    let within = |limit: f64| widths.map(|width| if width < limit { width } else { f64::INFINITY });
    let attempts = [
        (3, (SPOT * travel).min(3.0 * WIDEST_TRACK)),
        (2, (LINE * travel).min(WIDEST_TRACK)),
        (1, (PLANE * travel).min(0.75 * WIDEST_TRACK)),
    ];
    let enough = |&(count, limit): &(usize, f64)| widths.iter().filter(|&&width| width < limit).count() >= count;
    within(attempts.into_iter().find(enough).map_or(0.0, |(_, limit)| limit))
}

/// A frame in the centre of the circle that fits the points best, with z across its plane.
pub fn around_centre(points: &[Vec3]) -> Option<Iso> {
    let plane = along_axis(points, Vec3::imin)?;
    // x² + y² = 2 a x + 2 b y + c is linear in the centre (a, b).
    let (mut normal, mut right) = (Matrix3::zeros(), Vec3::zeros());
    for point in points.iter().map(|point| unapply(&plane, point)) {
        let row = Vec3::new(2.0 * point.x, 2.0 * point.y, 1.0);
        normal += row * row.transpose();
        right += row * point.xy().norm_squared();
    }
    let centre = normal.cholesky()?.solve(&right);
    Some(Rounding::COARSE.snap(&(plane * Iso::translation(centre.x, centre.y, 0.0))))
}

/// A frame in the middle of the points, with z along the principal axis that `pick` chooses by their radii.
fn along_axis(points: &[Vec3], pick: fn(&Vec3) -> usize) -> Option<Iso> {
    let Region::Ellipsoids(fitted) = Family::Ellipsoid.fit(points)? else { return None };
    let pose = isometry(&fitted[0].pose);
    let axis = pose.rotation * Vec3::ith(pick(&fitted[0].radii.into()), 1.0);
    let turn = Rotation::rotation_between(&Vec3::z(), &(axis * axis.z.signum()))?;
    Some(Rounding::COARSE.snap(&Iso::from_parts(pose.translation, turn)))
}
