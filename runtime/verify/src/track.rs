//! A segment's samples, with one column for each variable, and the cubics between them.

use taskc_ir::{Diagnostic, Interval, JointId, LIMIT_ROUNDING, Plan, Samples, Segment};

use crate::quintic::Piece;
use crate::{Fault, Verifier, codes};

pub(crate) struct Track {
    pub times: Vec<f64>,
    width: usize,
    /// Positions, velocities and accelerations.
    values: [Vec<f64>; 3],
}

/// One variable between two instants, as Bézier points.
#[derive(Clone, Copy)]
pub(crate) struct Cubic(pub [f64; 4]);

impl Cubic {
    fn blossom(&self, [a, b, c]: [f64; 3]) -> f64 {
        let (mix, [p0, p1, p2, p3]) = (|from: f64, to: f64, share: f64| from + (to - from) * share, self.0);
        let [q0, q1, q2] = [mix(p0, p1, a), mix(p1, p2, a), mix(p2, p3, a)];
        mix(mix(q0, q1, b), mix(q1, q2, b), c)
    }

    pub fn at(&self, share: f64) -> f64 {
        self.blossom([share; 3])
    }

    pub fn part(&self, Interval { low, high }: Interval) -> Self {
        Self(
            [[low, low, low], [low, low, high], [low, high, high], [high, high, high]]
                .map(|shares| self.blossom(shares)),
        )
    }

    #[inline]
    pub fn range(&self) -> Interval {
        let [a, b, c, d] = self.0;
        Interval::new(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)))
    }

    /// The largest size of its first derivative.
    pub fn top_rate(&self) -> f64 {
        let [a, b, c] = [0, 1, 2].map(|index| 3.0 * (self.0[index + 1] - self.0[index]));
        let turning = (a - b) / (a - 2.0 * b + c);
        a.abs().max(c.abs()).max(if (0.0..1.0).contains(&turning) { (a + (b - a) * turning).abs() } else { 0.0 })
    }

    /// Its first derivative, in a time that runs from 0 to 1.
    pub fn slope(&self, share: f64) -> f64 {
        3.0 * (self.blossom([share, share, 1.0]) - self.blossom([share, share, 0.0]))
    }

    /// Bounds on its first three derivatives, in a time that runs from 0 to 1.
    pub fn rates(&self) -> [f64; 3] {
        let [a, b, c] = [0, 1, 2].map(|index| self.0[index + 1] - self.0[index]);
        [3.0 * a.abs().max(b.abs()).max(c.abs()), 6.0 * (b - a).abs().max((c - b).abs()), 6.0 * (c - 2.0 * b + a).abs()]
    }
}

impl Track {
    /// From rest to rest in one second.
    pub fn line(from: &[f64], to: &[f64]) -> Self {
        let still = vec![0.0; 2 * from.len()];
        Self { times: vec![0.0, 1.0], width: from.len(), values: [[from, to].concat(), still.clone(), still] }
    }

    /// A gripper or object joint that the plan leaves out stays as it is in `start`.
    pub fn new(verifier: &Verifier, plan: &Plan, segment: &Segment, start: &[f64]) -> Result<Self, Fault> {
        let (world, tree, times) = (verifier.flow.world, verifier.tree, segment.trajectory.t.clone());
        let refuse = |message: String| {
            (
                0.0,
                Box::new(
                    Diagnostic::error(codes::OTHER_JOINTS, message).label(verifier.flow.task.span, "for this task"),
                ),
            )
        };
        let mut columns: Vec<(JointId, &Samples, usize)> = Vec::new();
        for taskc_ir::Column { name, joint, samples, index } in plan.columns(segment, world) {
            let joint =
                joint.ok_or_else(|| refuse(format!("the plan moves `{name}`, which is no joint of this world")))?;
            if columns.iter().any(|known| known.0 == joint) {
                return Err(refuse(format!("the plan lists `{name}` twice")));
            }
            columns.push((joint, samples, index));
        }
        if let Some(&joint) = world
            .robots
            .iter()
            .flat_map(|robot| &robot.moves)
            .find(|&&joint| columns.iter().all(|known| known.0 != joint))
        {
            return Err(refuse(format!("the plan lacks the joint `{}`", world.joint_name(joint))));
        }
        let (width, still) = (start.len(), vec![0.0; start.len() * times.len()]);
        let mut track = Self { values: [start.repeat(times.len()), still.clone(), still], times, width };
        columns.sort_by_key(|&(joint, ..)| tree.variable_of(joint).is_none());
        for (joint, samples, column) in columns {
            if let Some(variable) = tree.variable_of(joint) {
                for (values, rows) in track.values.iter_mut().zip([&samples.q, &samples.v, &samples.a]) {
                    rows.iter().enumerate().for_each(|(sample, row)| values[sample * width + variable] = row[column]);
                }
                continue;
            }
            let (leader, factor, offset) = tree.joint_rule(world, joint);
            let due = |order: usize, sample: usize| {
                leader.map_or(0.0, |leader| factor * track.row(order, sample)[leader])
                    + if order == 0 { offset } else { 0.0 }
            };
            let strays = |&sample: &usize| {
                [&samples.q, &samples.v]
                    .iter()
                    .enumerate()
                    .any(|(order, rows)| (rows[sample][column] - due(order, sample)).abs() > LIMIT_ROUNDING)
            };
            if let Some(sample) = (0..track.times.len()).find(strays) {
                let rule = if leader.is_some() { "follow the joint that it mimics" } else { "stay at its start" };
                let message = format!("at {:.3} s `{}` does not {rule}", track.times[sample], world.joint_name(joint));
                return Err((
                    track.times[sample],
                    Box::new(
                        Diagnostic::error(codes::MUST_BE_STILL, message).label(world.joints[joint].span, "this joint"),
                    ),
                ));
            }
        }
        Ok(track)
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn last(&self) -> usize {
        self.times.len() - 1
    }

    /// The positions, velocities or accelerations of a sample, for an `order` of 0, 1 or 2.
    #[inline]
    pub fn row(&self, order: usize, sample: usize) -> &[f64] {
        &self.values[order][sample * self.width..][..self.width]
    }

    /// Each variable from `sample` to the next.
    #[inline]
    pub fn cubics(&self, sample: usize) -> impl Iterator<Item = Cubic> + '_ {
        let third = (self.times[sample + 1] - self.times[sample]) / 3.0;
        let end = |sample: usize| self.row(0, sample).iter().zip(self.row(1, sample));
        end(sample)
            .zip(end(sample + 1))
            .map(move |((&q0, v0), (&q1, v1))| Cubic([q0, q0 + third * v0, q1 - third * v1, q1]))
    }

    /// One variable from `sample` to the next.
    #[inline]
    pub fn piece(&self, sample: usize, variable: usize) -> Piece {
        let state = |sample: usize| [0, 1, 2].map(|order| self.values[order][sample * self.width + variable]);
        Piece { ends: [state(sample), state(sample + 1)], times: [self.times[sample], self.times[sample + 1]] }
    }

    /// Each variable's range over the pieces after `samples`.
    pub fn extents(&self, samples: std::ops::Range<usize>) -> Vec<Interval> {
        let mut extents: Vec<Interval> =
            self.row(0, samples.start).iter().map(|&value| Interval::exactly(value)).collect();
        for sample in samples {
            extents
                .iter_mut()
                .zip(self.cubics(sample))
                .for_each(|(extent, cubic)| *extent = extent.hull(cubic.range()));
        }
        extents
    }

    pub fn time(&self, sample: usize, share: f64) -> f64 {
        self.times[sample] + share * (self.times[(sample + 1).min(self.last())] - self.times[sample])
    }
}
