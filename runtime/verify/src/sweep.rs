//! Proves that bodies stay apart along a whole motion.
//!
//! Over a stretch of time the variables stay in a box. At the box's centre each body is posed once, and each joint's
//! half width times the body's distance from its axis bounds how far it can be from there. A pair that is further
//! apart than that is clear for the whole stretch. The others go on to its two halves.

use std::ops::Range;

use taskc_ir::{BodyId, CONTACT_DEPTH, Interval};
use taskc_kinematics::{Ball, Geometry, Iso, Pair, Poses, Tree, Vec3};

use crate::report::Clash;
use crate::track::Track;

/// A pair that is not clear when it sways less than this many metres is too near.
const FINEST_SWAY: f64 = 4e-6;

#[derive(Clone, Copy)]
struct Watched {
    bodies: [BodyId; 2],
    /// How many joints of each body's chain lie between the two.
    joints: [usize; 2],
    least: f64,
}

/// A body at the centre of the box.
#[derive(Clone)]
struct Posed {
    /// The box that this is for.
    stamp: usize,
    pose: Iso,
    ball: Ball,
    /// Where its entries of [`Sweep::sways`] begin.
    first: usize,
}

struct Sweep<'a> {
    geometry: &'a Geometry<'a>,
    tree: &'a Tree,
    track: &'a Track,
    /// For each piece from `first`, each variable's range.
    ranges: Vec<Interval>,
    first: usize,
    /// The pairs of each stretch on the way down, one list after another.
    watched: Vec<Watched>,
    stamp: usize,
    hull: Vec<Interval>,
    centre: Vec<f64>,
    poses: Poses,
    /// For each rig, its axis in the world, and how far its joint may be from the centre.
    axes: Vec<(Vec3, f64)>,
    bodies: Vec<Posed>,
    /// For each body, how far it may be moved by none, one, two and so on of the joints above it.
    sways: Vec<f64>,
}

/// A sample, and a share of the way to the next.
type When = (usize, f64);

impl Sweep<'_> {
    fn pose_body(&mut self, body: BodyId) {
        let posed = &mut self.bodies[body];
        if posed.stamp == self.stamp || posed.stamp == usize::MAX {
            return;
        }
        posed.stamp = self.stamp;
        posed.pose = self.geometry.pose(self.tree, &self.poses, body);
        posed.ball = self.geometry.shapes[body].ball.moved(&posed.pose);
        let mut sum = 0.0;
        for (rig, sway) in self.tree.chain(self.geometry.rig(self.tree, body)).zip(&mut self.sways[posed.first + 1..]) {
            let (axis, half_width) = &self.axes[rig];
            let arm = posed.ball.centre - self.poses[rig].translation.vector;
            sum +=
                half_width * if self.tree.rigs[rig].slides { 1.0 } else { axis.cross(&arm).norm() + posed.ball.radius };
            *sway = sum;
        }
    }

    /// Checks the pairs from `first_watched` on, over the pieces after `samples`, or over `part` of a single one.
    fn check(&mut self, first_watched: usize, samples: Range<usize>, part: Interval) -> Result<(), (When, Watched)> {
        let width = self.track.width();
        self.hull.clear();
        if part.width() < 1.0 {
            self.hull.extend(self.track.cubics(samples.start).map(|cubic| cubic.part(part).range()));
        } else {
            let (first, rest) =
                self.ranges[(samples.start - self.first) * width..(samples.end - self.first) * width].split_at(width);
            self.hull.extend(first);
            for piece in rest.chunks_exact(width) {
                self.hull.iter_mut().zip(piece).for_each(|(hull, range)| *hull = hull.hull(*range));
            }
        }
        self.centre.iter_mut().zip(&self.hull).for_each(|(centre, hull)| *centre = (hull.low + hull.high) / 2.0);
        self.tree.pose_into(&self.centre, &mut self.poses);
        for ((axis, rig), pose) in self.axes.iter_mut().zip(&self.tree.rigs).zip(&self.poses).skip(1) {
            *axis = (pose.rotation * rig.axis, rig.steepest()[0] * self.hull[rig.variable].width() / 2.0);
        }
        self.stamp += 1;
        let undecided = self.watched.len();
        for index in first_watched..undecided {
            let pair = self.watched[index];
            pair.bodies.into_iter().for_each(|body| self.pose_body(body));
            let [a, b] = pair.bodies.map(|body| &self.bodies[body]);
            let sway = self.sways[a.first + pair.joints[0]] + self.sways[b.first + pair.joints[1]];
            let [ours, theirs] = pair.bodies.map(|body| &self.geometry.shapes[body]);
            if a.ball.is_within(&b.ball, pair.least.max(0.0) + sway)
                && !ours.stays_apart(theirs, &a.pose.inv_mul(&b.pose), pair.least, sway)
            {
                if sway < FINEST_SWAY || part.width() < 1e-12 {
                    return Err(((samples.start, part.low), pair));
                }
                self.watched.push(pair);
            }
        }
        if self.watched.len() > undecided {
            let (sample, share) = ((samples.start + samples.end) / 2, (part.low + part.high) / 2.0);
            let halves = match samples.len() {
                1 => [(samples.clone(), Interval::new(part.low, share)), (samples, Interval::new(share, part.high))],
                _ => [(samples.start..sample, part), (sample..samples.end, part)],
            };
            halves.into_iter().try_for_each(|(samples, part)| self.check(undecided, samples, part))?;
            self.watched.truncate(undecided);
        }
        Ok(())
    }
}

/// The time of a place where a pair is too near, over the pieces after `samples`. Spaced pairs keep `clearance`,
/// or the gap that they have at either end if that is less.
pub(crate) fn first_clash(
    geometry: &Geometry,
    tree: &Tree,
    pairs: &[Pair],
    clearance: f64,
    track: &Track,
    samples: Range<usize>,
) -> Option<(f64, Clash)> {
    let ends = [samples.start, samples.end].map(|sample| tree.poses(track.row(0, sample)));
    let gap = |poses: &Poses, bodies, limit: f64| {
        geometry.proximity(tree, poses, bodies, limit).map_or(limit, |found| found.gap)
    };
    // Surfaces that never cross cannot come to enclose each other, so one look is enough.
    let encloses = |pair: &&Pair| {
        pair.bodies.iter().any(|&body| geometry.shapes[body].has_mesh()) && {
            let (a, b, pose) = geometry.pair(tree, &ends[0], pair.bodies);
            a.encloses_either(b, &pose)
        }
    };
    let at_start = if samples.is_empty() {
        Clash::all(geometry, tree, pairs, track.row(0, samples.start)).first().copied()
    } else {
        None
    };
    if let Some(clash) = at_start
        .or(pairs.iter().find(encloses).map(|pair| Clash { bodies: pair.bodies, gap: gap(&ends[0], pair.bodies, 0.0) }))
    {
        return Some((track.times[samples.start], clash));
    }
    if samples.is_empty() || pairs.is_empty() {
        return None;
    }
    let mut depths = vec![0; tree.rigs.len()];
    (1..depths.len()).for_each(|rig| depths[rig] = depths[tree.rigs[rig].parent] + 1);
    let watch = |&Pair { bodies, spaced }: &Pair| {
        let rigs = bodies.map(|body| geometry.rig(tree, body));
        let common = depths[tree.common_rig(rigs[0], rigs[1])];
        let kept = if spaced && clearance > 0.0 {
            ends.iter().fold(clearance, |least, poses| gap(poses, bodies, least)).max(0.0)
        } else {
            0.0
        };
        Watched { bodies, joints: rigs.map(|rig| depths[rig] - common), least: kept - CONTACT_DEPTH }
    };
    let mut sways = Vec::new();
    let posed = |body: BodyId| {
        let (rig, pose, first) = (geometry.rig(tree, body), geometry.pose(tree, &ends[0], body), sways.len());
        sways.resize(first + depths[rig] + 1, 0.0);
        Posed {
            stamp: if rig == 0 { usize::MAX } else { 0 },
            pose,
            ball: geometry.shapes[body].ball.moved(&pose),
            first,
        }
    };
    let mut sweep = Sweep {
        geometry,
        tree,
        track,
        ranges: samples.clone().flat_map(|sample| track.cubics(sample)).map(|cubic| cubic.range()).collect(),
        first: samples.start,
        watched: pairs.iter().map(watch).collect(),
        stamp: 0,
        hull: Vec::new(),
        centre: vec![0.0; track.width()],
        poses: Poses::new(),
        axes: vec![Default::default(); tree.rigs.len()],
        bodies: (0..geometry.shapes.len()).map(posed).collect(),
        sways,
    };
    let ((sample, share), Watched { bodies, least, .. }) =
        sweep.check(0, samples.clone(), Interval::new(0.0, 1.0)).err()?;
    // Where it first comes too near says little about how near, so go on to the worst of the samples that follow.
    let at = |q: &[f64]| gap(&tree.poses(q), bodies, least + CONTACT_DEPTH);
    let later = (sample + 1..=samples.end)
        .step_by(1 + samples.len() / 64)
        .map(|sample| (track.times[sample], at(track.row(0, sample))));
    let first = (track.time(sample, share), at(&sweep.centre));
    let (time, gap) = later
        .take_while(|&(_, gap)| gap < least)
        .fold(first, |worst, next| if next.1 < worst.1 && worst.0 > 0.0 { next } else { worst });
    Some((time, Clash { bodies, gap }))
}

/// Two of `pairs` that collide on the straight line between two configurations.
pub fn first_collision_on_line(
    geometry: &Geometry,
    tree: &Tree,
    pairs: &[Pair],
    from: &[f64],
    to: &[f64],
) -> Option<Clash> {
    first_clash(geometry, tree, pairs, 0.0, &Track::line(from, to), 0..1).map(|(_, clash)| clash)
}
