//! Continuous collision checking: follows pairs of bodies along a whole motion, by bisection with motion bounds
//! (Schwarzer, Saha and Latombe, 2005).
//!
//! Over a stretch of time the variables stay in a box. At the box's centre each body is posed once, and each joint's
//! half width times the body's distance from its axis bounds how far it can be from there: its *sway*. A pair that is
//! further apart than that is settled for the whole stretch. The others go on to its two halves.

use std::ops::Range;

use taskc_constraints::Context;
use taskc_ir::{BodyId, Interval};
use taskc_kinematics::{Ball, BodyShape, Iso, Pair, Poses, Vec3};

use crate::track::Track;

/// What a look at one pair over one stretch of time has shown.
pub(crate) enum Verdict {
    Settled,
    /// The two halves of the stretch must be looked at.
    Undecided,
    /// The sweep ends here.
    Stop,
}

/// One pair over one stretch of time.
pub(crate) struct Look<'a> {
    /// Its number in the list.
    pub pair: usize,
    pub shapes: [&'a BodyShape; 2],
    /// How far they may move relative to each other from where they are posed.
    pub sway: f64,
    /// The sample that the stretch begins at or after, and the part of the piece after it that the stretch begins with.
    pub sample: usize,
    pub part: Interval,
    bodies: [&'a Posed; 2],
}

impl Look<'_> {
    /// False only if they surely stay further apart than `gap`.
    #[inline]
    pub fn may_come_within(&self, gap: f64) -> bool {
        self.bodies[0].ball.is_within(&self.bodies[1].ball, gap.max(0.0) + self.sway)
    }

    #[inline]
    pub fn first_from_second(&self) -> Iso {
        self.bodies[0].pose.inv_mul(&self.bodies[1].pose)
    }
}

#[derive(Clone, Copy)]
struct Watched {
    pair: usize,
    bodies: [BodyId; 2],
    /// How many joints of each body's chain lie between the two.
    joints: [usize; 2],
}

/// A body at the centre of the box.
struct Posed {
    /// The box that this is for; [`FIXED`] if it is right for all.
    stamp: usize,
    pose: Iso,
    ball: Ball,
    /// Where its entries of [`Sweep::sways`] begin.
    first: usize,
}

const FIXED: usize = usize::MAX;

struct Sweep<'a> {
    context: Context<'a>,
    track: &'a Track,
    /// For each piece from `first`, each variable's range.
    ranges: Vec<Interval>,
    first: usize,
    /// The pairs of each stretch on the way down, one list after another.
    watched: Vec<Watched>,
    /// The number of the present box.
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

/// Has `judge` look at `pairs` over the pieces after `samples`, of which there is at least one, earlier times first.
pub(crate) fn sweep(
    context: Context,
    pairs: &[Pair],
    track: &Track,
    samples: Range<usize>,
    mut judge: impl FnMut(&Look) -> Verdict,
) {
    let Context { geometry, tree } = context;
    let mut depths = vec![0; tree.rigs.len()];
    for rig in 1..depths.len() {
        depths[rig] = depths[tree.rigs[rig].parent] + 1;
    }

    let watch = |(pair, &Pair { bodies, .. }): (usize, &Pair)| {
        let rigs = bodies.map(|body| geometry.rig(tree, body));
        let common = depths[tree.common_rig(rigs[0], rigs[1])];
        Watched { pair, bodies, joints: rigs.map(|rig| depths[rig] - common) }
    };

    let poses = tree.poses(track.row(0, samples.start));
    let mut bodies = Vec::with_capacity(geometry.shapes.len());
    let mut sways = 0;
    for (body, shape) in geometry.shapes.iter().enumerate() {
        let rig = geometry.rig(tree, body);
        let pose = geometry.pose(tree, &poses, body);
        bodies.push(Posed {
            stamp: if rig == 0 { FIXED } else { 0 },
            pose,
            ball: shape.ball.moved(&pose),
            first: sways,
        });
        sways += depths[rig] + 1;
    }

    let mut sweep = Sweep {
        context,
        track,
        ranges: samples.clone().flat_map(|sample| track.cubics(sample)).map(|cubic| cubic.range()).collect(),
        first: samples.start,
        watched: pairs.iter().enumerate().map(watch).collect(),
        stamp: 0,
        hull: Vec::new(),
        centre: vec![0.0; track.width()],
        poses,
        axes: vec![Default::default(); tree.rigs.len()],
        bodies,
        sways: vec![0.0; sways],
    };
    sweep.descend(0, samples, Interval::new(0.0, 1.0), &mut judge);
}

impl Sweep<'_> {
    /// Looks at the pairs from `first_watched` on, over the pieces after `samples`, or over `part` of a single one.
    /// False if the sweep is to stop.
    fn descend(
        &mut self,
        first_watched: usize,
        samples: Range<usize>,
        part: Interval,
        judge: &mut impl FnMut(&Look) -> Verdict,
    ) -> bool {
        self.enter_box(samples.clone(), part);

        let undecided = self.watched.len();
        for index in first_watched..undecided {
            let watched = self.watched[index];
            watched.bodies.into_iter().for_each(|body| self.pose_body(body));

            let bodies = watched.bodies.map(|body| &self.bodies[body]);
            let shapes = watched.bodies.map(|body| &*self.context.geometry.shapes[body]);
            let sway =
                self.sways[bodies[0].first + watched.joints[0]] + self.sways[bodies[1].first + watched.joints[1]];
            match judge(&Look { pair: watched.pair, shapes, sway, sample: samples.start, part, bodies }) {
                Verdict::Settled => {}
                Verdict::Undecided => self.watched.push(watched),
                Verdict::Stop => return false,
            }
        }
        if self.watched.len() == undecided {
            return true;
        }

        let halves = if samples.len() == 1 {
            let middle = (part.low + part.high) / 2.0;
            [(samples.clone(), Interval::new(part.low, middle)), (samples, Interval::new(middle, part.high))]
        } else {
            let middle = (samples.start + samples.end) / 2;
            [(samples.start..middle, part), (middle..samples.end, part)]
        };
        let goes_on = halves.into_iter().all(|(samples, part)| self.descend(undecided, samples, part, judge));
        self.watched.truncate(undecided);
        goes_on
    }

    /// Finds the box of a stretch, and poses the rigs at its centre.
    fn enter_box(&mut self, samples: Range<usize>, part: Interval) {
        let width = self.track.width();
        self.hull.clear();
        if part.width() < 1.0 {
            self.hull.extend(self.track.cubics(samples.start).map(|cubic| cubic.part(part).range()));
        } else {
            let pieces = &self.ranges[(samples.start - self.first) * width..(samples.end - self.first) * width];
            let (first, rest) = pieces.split_at(width);
            self.hull.extend(first);
            for piece in rest.chunks_exact(width) {
                self.hull.iter_mut().zip(piece).for_each(|(hull, range)| *hull = hull.hull(*range));
            }
        }

        let tree = self.context.tree;
        self.centre.iter_mut().zip(&self.hull).for_each(|(centre, hull)| *centre = (hull.low + hull.high) / 2.0);
        tree.pose_into(&self.centre, &mut self.poses);
        for ((axis, rig), pose) in self.axes.iter_mut().zip(&tree.rigs).zip(&self.poses).skip(1) {
            *axis = (pose.rotation * rig.axis, rig.steepest()[0] * self.hull[rig.variable].width() / 2.0);
        }
        self.stamp += 1;
    }

    fn pose_body(&mut self, body: BodyId) {
        let Context { geometry, tree } = self.context;
        let posed = &mut self.bodies[body];
        if posed.stamp == self.stamp || posed.stamp == FIXED {
            return;
        }
        posed.stamp = self.stamp;
        posed.pose = geometry.pose(tree, &self.poses, body);
        posed.ball = geometry.shapes[body].ball.moved(&posed.pose);

        let mut sum = 0.0;
        for (rig, sway) in tree.chain(geometry.rig(tree, body)).zip(&mut self.sways[posed.first + 1..]) {
            let (axis, half_width) = &self.axes[rig];
            let arm = posed.ball.centre - self.poses[rig].translation.vector;
            let lever = if tree.rigs[rig].slides { 1.0 } else { axis.cross(&arm).norm() + posed.ball.radius };
            sum += half_width * lever;
            *sway = sum;
        }
    }
}
