//! Postures at which a change of mode can happen. They are the targets of the joint-target controllers that lead there.

use std::f64::consts::PI;

use rand::RngExt;
use taskc_constraints::{Bound, Projector, Rng, State, uniform};
use taskc_ir::{BodyId, CONTACT_DEPTH, Constraint, Drive, Interval};
use taskc_kinematics::Variable;
use taskc_strategy::Scene;

use crate::Plant;
use crate::gaps::{Closeness, Watched, watched};

/// A posture keeps this far from the ends of a joint's range, where a controller would have no room.
const ELBOW_ROOM: f64 = 0.03;
/// What moves with time is taken to go on for this many seconds until the robot is there, at a braking of 1 m/s^2.
const LEAD: f64 = 3.0;
/// The way to a posture is probed at so many points.
const PROBES: usize = 12;

/// A value within `spread` of `around`, as a share of the variable's range.
pub(crate) fn near(variable: &Variable, around: f64, spread: f64, rng: &mut Rng) -> f64 {
    let reach = spread * variable.range.width().min(2.0 * PI);
    uniform(rng, Interval::new(variable.range.clamp(around - reach), variable.range.clamp(around + reach)))
}

pub(crate) struct Poser<'a> {
    plant: Plant<'a>,
    scene: &'a Scene,
    from: Vec<f64>,
    ranges: Vec<Interval>,
    pairs: Vec<Watched>,
    projector: Projector,
}

impl<'a> Poser<'a> {
    pub fn new(plant: Plant<'a>, scene: &'a Scene, q: &[f64], delicate: &[BodyId]) -> Self {
        let (movable, mut from) = (scene.movable(plant.geometry.world), q.to_vec());
        let range = |(index, variable): (usize, &Variable)| {
            if let Drive::Timed { speed } = variable.drive {
                from[index] = variable.range.clamp(q[index] + speed * LEAD / plant.braking().sqrt());
            }
            let room =
                if variable.drive == Drive::Planned { ELBOW_ROOM.min(variable.range.width() / 50.0) } else { 0.0 };
            if movable[index] {
                Interval::new(variable.range.low + room, variable.range.high - room)
            } else {
                Interval::exactly(from[index])
            }
        };
        let ranges = plant.variables.iter().enumerate().map(range).collect();
        let exemptions = plant.exemptions.clone().with(scene.locked_pairs(plant.geometry));
        let pairs = watched(&plant, &scene.tree, &exemptions, &movable, Closeness { delicate, stays: false });
        Self { plant, scene, from, ranges, pairs, projector: Projector::default() }
    }

    /// The pair that fails comes first the next time.
    fn is_clear(&mut self, state: &State) -> bool {
        let blocked = self.pairs.iter().position(|pair| {
            let (a, b, pose) = self.plant.geometry.pair(&self.scene.tree, state.poses(), pair.bodies);
            !a.stays_apart(b, &pose, if pair.margin > 0.0 { pair.margin / 2.0 } else { -CONTACT_DEPTH }, 0.0)
        });
        blocked.inspect(|&index| self.pairs[..=index].rotate_right(1)).is_none()
    }

    /// A free posture for the last of `stages`, from which those before it are near. Each try starts further away.
    /// It prefers one to which the straight way is free.
    pub fn find(&mut self, stages: &[Vec<Constraint>], tries: usize, rng: &mut Rng) -> Option<Vec<f64>> {
        let tree = &*self.scene.tree;
        let bind = |stage: &Vec<Constraint>| -> Vec<Bound> {
            let bounds = self.plant.bind(tree, &self.from, stage.iter().chain(self.scene.closures()));
            bounds.iter().map(|bound| bound.tightened(20.0, 0.0)).collect()
        };
        let (stages, mut state) = (stages.iter().map(bind).collect::<Vec<_>>(), self.plant.state(tree, &self.from));
        let mut matters = vec![false; self.from.len()];
        stages.iter().flatten().for_each(|bound| bound.mark_variables(state.context, &mut matters));
        let mut best: Option<(usize, Vec<f64>)> = None;
        for attempt in 0..tries {
            let spread = 0.5 * (attempt as f64 / tries as f64).powi(2).max(f64::from(attempt > 0) * 0.1);
            state.change(|q| {
                for (index, variable) in self.plant.variables.iter().enumerate() {
                    q[index] =
                        if matters[index] { near(variable, self.from[index], spread, rng) } else { self.from[index] };
                }
            });
            if !stages
                .iter()
                .all(|stage| self.projector.project(stage, &mut state, &self.ranges) <= 1.0 && self.is_clear(&state))
            {
                continue;
            }
            let posture = state.q().to_vec();
            let blocked = self.blockage(&mut state, &posture);
            best = best.filter(|best| best.0 <= blocked).or(Some((blocked, posture)));
            if blocked <= 1 {
                break;
            }
        }
        // A controller slides round what it grazes, and seldom round what stands squarely in its way.
        best.filter(|best| rng.random_range(0..best.0.saturating_sub(1).pow(2).max(1)) == 0).map(|best| best.1)
    }

    /// How many of the probes on the straight line to `posture` collide.
    fn blockage(&mut self, state: &mut State, posture: &[f64]) -> usize {
        let is_blocked = |&probe: &usize| {
            let (share, ends) = (probe as f64 / PROBES as f64, self.from.iter().zip(posture));
            state
                .change(|q| q.iter_mut().zip(ends).for_each(|(value, (from, to))| *value = from + share * (to - from)));
            !self.is_clear(state)
        };
        (1..PROBES).filter(is_blocked).count()
    }
}
