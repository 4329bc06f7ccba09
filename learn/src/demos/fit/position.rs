//! The smallest region around a point's positions, over all pairs of a frame on the subject and an anchor.

use std::f64::consts::PI;

use taskc_constraints::Family;
use taskc_fitting::least;
use taskc_ir::Interval;
use taskc_kinematics::{Iso, Vec3};
use taskc_source::Rounding;

use super::bounds::enclosing_ranges;
use super::candidate::{Anchor, Candidate, Form, PositionForm, frame_penalty};
use super::window::Window;
use crate::demos::dataset::{FrameKind, LocalFrame};
use crate::demos::geometry::{fit_circle, fit_line, pose_distance};
use crate::demos::statistics::{largest, median, smallest};
use crate::demos::tuning::{LINE, OBLIQUE_LINE, PLANE, WIDEST_TRACK};

/// Spreads below this many metres are all alike: they are the tracker's.
const NOISE: f64 = 0.004;
/// So are those below this over the number of takes: a few takes agree by chance.
const FEW_TAKES: f64 = 0.012;
/// What a metre between the subject and its anchor costs. Of frames that fit alike, the nearest is the likely cause.
const REMOTENESS: f64 = 0.02;
/// An anchor that is on no known entity counts as this many metres further away.
const UNKNOWN_ANCHOR_DISTANCE: f64 = 0.2;
/// At a node, a coordinate is free if it varies by this share of the whole motion either way, and by this many times
/// as much as another.
const FREE_SHARE: f64 = 0.3;
const FREE_RATIO: f64 = 10.0;
/// While a body turns on the spot, it moves by up to this share of the turn's travel.
const ON_THE_SPOT: f64 = 0.22;
/// A cylinder stands on the anchor's axis if the points' centre is within this share of their half-width from it.
const ON_AXIS: f64 = 0.3;
/// A ring needs this many points to be told from chance.
const RING_POINTS: usize = 6;
/// One around a centre of its own needs this many takes, since any one bow is nearly a circle.
const RING_TAKES: usize = 3;
/// A ring's points spread this many times as far as it is thick, and its radius is at most this many times the travel:
/// a short piece of a large ring is only a line.
const RING_ASPECT: f64 = 4.0;
const LARGEST_RING: f64 = 1.5;
// The factors on the cost of regions whose axes were fitted, and so have more freedom to fit by chance.
const OBLIQUE_LINE_PENALTY: f64 = 1.2;
const FITTED_RING_PENALTY: f64 = 1.3;

pub fn best(window: &Window, pairs: impl Iterator<Item = (LocalFrame, Anchor)>) -> Option<Candidate> {
    least(pairs.filter_map(|(subject, anchor)| fit(window, subject, anchor)), |candidate| candidate.cost)
}

fn fit(window: &Window, subject: LocalFrame, anchor: Anchor) -> Option<Candidate> {
    let cloud = Cloud::new(window, &subject, &anchor)?;
    let is_anchor_known = anchor.is_on_known_entity(window.data);

    let noise = NOISE + FEW_TAKES / window.spans.len() as f64;
    let cost_of_size = |region: &Enclosure| {
        let volume: f64 = region.half_widths.iter().map(|half| half.min(cloud.scale) + noise).product();
        volume.cbrt() * region.penalty
    };
    let region = least(cloud.enclosures(is_anchor_known), cost_of_size)?;

    let nearest = if anchor.is_initial() { 0.0 } else { smallest(cloud.points.iter().map(|point| point.norm())) };
    let distance = nearest + if is_anchor_known { 0.0 } else { UNKNOWN_ANCHOR_DISTANCE };
    let cost = cost_of_size(&region) * anchor.penalty(window.data) * frame_penalty(&subject) + REMOTENESS * distance;

    // Any curve has some point that moves less than the body does. Only one that keeps still is a pivot.
    let spread = region.spread();
    let moves = spread > 1.5 * WIDEST_TRACK || region.half_widths.iter().any(|half| half.is_infinite());
    if subject.kind == FrameKind::Pivot && moves {
        return None;
    }
    Some(Candidate { subject, anchor, form: Form::Position(region.form), spread, cost })
}

/// A region around all the points.
struct Enclosure {
    form: PositionForm,
    /// Infinite along a free coordinate. A shell has half its thickness first.
    half_widths: [f64; 3],
    /// The factor on its size, beside a box with the same half-widths.
    penalty: f64,
}

impl Enclosure {
    fn solid(family: Family, anchor_from_region: Iso, half_widths: [f64; 3], penalty: f64) -> Self {
        let is_free = match family {
            Family::Box => half_widths.map(f64::is_infinite),
            _ => [false, half_widths[2].is_infinite(), false],
        };
        Self { form: PositionForm { family, anchor_from_region, is_free, is_shell: false }, half_widths, penalty }
    }

    fn shell(family: Family, anchor_from_region: Iso, half_widths: [f64; 3], penalty: f64) -> Self {
        let mut enclosure = Self::solid(family, anchor_from_region, half_widths, penalty);
        enclosure.form.is_shell = true;
        enclosure
    }

    fn spread(&self) -> f64 {
        if self.form.is_shell {
            self.half_widths[0]
        } else {
            largest(self.half_widths.into_iter().filter(|half| half.is_finite()))
        }
    }
}

/// The positions of one frame in one anchor, from all takes.
struct Cloud<'a> {
    window: &'a Window<'a>,
    points: Vec<Vec3>,
    /// Of the bounding box along the anchor's axes.
    half_widths: [f64; 3],
    /// The size of the motion, beside which a spread is small or large.
    scale: f64,
}

impl<'a> Cloud<'a> {
    fn new(window: &'a Window<'a>, subject: &LocalFrame, anchor: &Anchor) -> Option<Self> {
        let points = window.relative_positions(subject, anchor);
        let ranges = enclosing_ranges(Family::Box, &Iso::identity(), points.iter().copied());
        let ranges: [Interval; 3] = ranges.try_into().ok()?;

        let scale = if window.is_node {
            window.phase.extent
        } else {
            // In the world, so that merely riding along with the anchor counts as travel.
            let takes = window.relative_poses(&LocalFrame::own(subject.entity), &Anchor::World);
            median(takes.iter().map(|poses| largest(poses.iter().map(|pose| pose_distance(&poses[0], pose)))))
        };
        Some(Self { window, points, half_widths: ranges.map(half_width), scale })
    }

    /// Every region that the points keep to closely enough.
    fn enclosures(&self, is_anchor_known: bool) -> Vec<Enclosure> {
        let is_arc = !self.window.is_node;
        let bounded = if is_arc { self.bounded_on_arc() } else { self.bounded_at_node() };
        let is_bounded = bounded.map(f64::is_finite);
        let bounded_count = is_bounded.iter().filter(|&&it| it).count();

        let mut all = Vec::new();
        if bounded_count > 0 {
            all.push(Enclosure::solid(Family::Box, Iso::identity(), bounded, 1.0));
        }
        if is_bounded[0] && is_bounded[1] {
            all.push(self.upright_cylinder(bounded[2]));
        }
        if bounded_count == 3 {
            all.push(self.sphere());
        }
        if is_anchor_known && self.points.len() >= RING_POINTS {
            all.extend(self.shell_around_anchor());
        }
        if is_arc && bounded_count < 2 {
            all.extend(self.oblique_line());
        }
        if is_arc && self.window.spans.len() >= RING_TAKES {
            all.extend(self.fitted_ring());
        }
        all
    }

    /// A goal is bounded unless the takes spread widely along some axes while they agree on another.
    fn bounded_at_node(&self) -> [f64; 3] {
        let narrowest = smallest(self.half_widths);
        let is_free = |half: f64| half > FREE_SHARE * self.scale && half > FREE_RATIO * narrowest;
        self.half_widths.map(|half| if is_free(half) { f64::INFINITY } else { half })
    }

    /// The half-widths of a place, a line or a plane that the arc keeps to.
    fn bounded_on_arc(&self) -> [f64; 3] {
        let place = (ON_THE_SPOT * self.scale).min(3.0 * WIDEST_TRACK);
        let line = self.track_limit(LINE);
        let plane = (PLANE * self.scale).min(0.75 * WIDEST_TRACK);

        for (axes, limit) in [(3, place), (2, line), (1, plane)] {
            if self.half_widths.iter().filter(|&&half| half < limit).count() >= axes {
                return self.half_widths.map(|half| if half < limit { half } else { f64::INFINITY });
            }
        }
        [f64::INFINITY; 3]
    }

    fn upright_cylinder(&self, half_height: f64) -> Enclosure {
        let centre = self.centre();
        let is_on_axis = centre.xy().norm() < ON_AXIS * self.half_widths[0].max(self.half_widths[1]) + NOISE / 2.0;
        let pose = if is_on_axis {
            Iso::identity()
        } else {
            Rounding::COARSE.snap(&Iso::translation(centre.x, centre.y, 0.0))
        };

        let radius = self.ranges(Family::Cylinder, &pose)[0].high;
        let share_of_box = PI / 4.0;
        Enclosure::solid(Family::Cylinder, pose, [radius, radius, half_height], share_of_box.cbrt())
    }

    fn sphere(&self) -> Enclosure {
        let pose = Rounding::COARSE.snap(&self.centre().into());
        let radius = self.ranges(Family::Sphere, &pose)[0].high;
        let share_of_box = PI / 6.0;
        Enclosure::solid(Family::Sphere, pose, [radius; 3], share_of_box.cbrt())
    }

    /// A ring around the anchor's z, or else a spherical shell around its origin.
    fn shell_around_anchor(&self) -> Option<Enclosure> {
        let pose = Iso::identity();
        let [half_x, half_y, _] = self.half_widths;
        let widest = half_x.max(half_y);
        let is_round = |half_thickness: f64| {
            half_thickness < self.track_limit(PLANE) && half_x.min(half_y) > RING_ASPECT * (half_thickness + NOISE)
        };

        let ring = self.ranges(Family::Cylinder, &pose);
        let half_thickness = half_width(ring[0]);
        if is_round(half_thickness) {
            let is_flat = self.window.is_node || half_width(ring[1]) < self.track_limit(LINE);
            let half_height = if is_flat { half_width(ring[1]) } else { f64::INFINITY };
            return Some(Enclosure::shell(Family::Cylinder, pose, [half_thickness, widest, half_height], 1.0));
        }

        let half_thickness = half_width(self.ranges(Family::Sphere, &pose)[0]);
        is_round(half_thickness).then(|| Enclosure::shell(Family::Sphere, pose, [half_thickness, widest, widest], 1.0))
    }

    /// An endless cylinder around a line that is none of the anchor's axes.
    fn oblique_line(&self) -> Option<Enclosure> {
        let pose = fit_line(&self.points)?;
        let radius = self.ranges(Family::Cylinder, &pose)[0].high;
        (radius < self.track_limit(OBLIQUE_LINE))
            .then(|| Enclosure::solid(Family::Cylinder, pose, [radius, radius, f64::INFINITY], OBLIQUE_LINE_PENALTY))
    }

    /// A ring around a centre of its own.
    fn fitted_ring(&self) -> Option<Enclosure> {
        let pose = fit_circle(&self.points)?;
        let ring = self.ranges(Family::Cylinder, &pose);
        let half_thickness = half_width(ring[0]);
        let half_height = half_width(ring[1]);
        let widest = largest(self.half_widths);

        let is_curved = ring[0].high < LARGEST_RING * self.scale && widest > RING_ASPECT * (half_thickness + NOISE);
        let is_thin = half_thickness.max(half_height) < self.track_limit(PLANE);
        let half_widths = [half_thickness, widest, half_height];
        (is_curved && is_thin).then(|| Enclosure::shell(Family::Cylinder, pose, half_widths, FITTED_RING_PENALTY))
    }

    fn centre(&self) -> Vec3 {
        self.points.iter().sum::<Vec3>() / self.points.len() as f64
    }

    fn ranges(&self, family: Family, anchor_from_region: &Iso) -> Vec<Interval> {
        enclosing_ranges(family, anchor_from_region, self.points.iter().copied())
    }

    /// The largest half-width of a track that may be this share of the motion.
    fn track_limit(&self, share: f64) -> f64 {
        (share * self.scale).min(WIDEST_TRACK)
    }
}

fn half_width(range: Interval) -> f64 {
    range.width() / 2.0
}
