//! Admittance control: the hand leaves its planned pose as the measured loads ask, and the arm follows by inverse
//! kinematics.
//!
//! The hand's velocity is the error of the load over a damping. A guarded move that has felt nothing at its end uses
//! the same offset to go further.

use std::sync::Arc;

use taskc_constraints::{Bound, Projector, State};
use taskc_ir::{BodyId, Drive, FrameId, Interval, SetPoint, Vector};
use taskc_kinematics::{Iso, Pair, Rotation, Vec3};
use taskc_reactive::Plant;
use taskc_strategy::Run;
use taskc_verify::report::Clash;

use crate::connection::Connection;
use crate::survey::frame_of;

/// In m/s, and in rad/s: the fastest that the hand feels its way.
pub(crate) const CREEP_SPEED: f64 = 0.01;
const CREEP_TURN_RATE: f64 = 0.05;
/// In N s/m and N m s/rad: how much the hand resists as it gives way to a load that is off its set point.
pub(crate) const FORCE_DAMPING: f64 = 1500.0;
const MOMENT_DAMPING: f64 = 30.0;
/// Against a stiff contact the hand resists more: twice as much after each overshoot, and at most so many times.
const MOST_DAMPING_FACTOR: f64 = 16.0;
/// That fades in so many seconds.
const DAMPING_DECAY: f64 = 0.1;
/// In metres: how far the hand may leave its plan.
pub(crate) const LONGEST_OFFSET: f64 = 0.05;

/// The pairs that must not overlap until the run's next instant.
pub(crate) fn collision_pairs(plant: &Plant, run: &Run) -> Vec<Pair> {
    let exemptions = run.exemptions(plant.geometry, &Arc::new(plant.exemptions.clone()));
    exemptions.pairs(plant.geometry, &run.scene.tree, |_| true)
}

/// The state of the loop that holds one load.
#[derive(Clone, Copy)]
struct LoadLoop {
    last_error: f64,
    damping_factor: f64,
}

/// The hand's offset from the plan.
#[derive(Default)]
pub(crate) struct HandOffset {
    /// The frame that is offset, once there is one.
    frame: Option<FrameId>,
    /// In the world's axes.
    pub translation: Vec3,
    rotation: Vec3,
    /// What it does to each variable.
    pub joint_offsets: Vec<f64>,
    projector: Projector,
    /// One for each set point in force.
    loops: Vec<LoadLoop>,
}

impl HandOffset {
    pub fn is_active(&self) -> bool {
        self.frame.is_some()
    }

    pub fn add(&mut self, frame: FrameId, translation: Vec3, rotation: Vec3) {
        self.frame = Some(frame);
        self.translation += translation;
        self.rotation += rotation;
    }

    /// Gives way for one period along a set point's direction, as far as the measured load is from it.
    /// `index` counts the set points in force.
    pub fn comply(&mut self, robot: &Connection, run: &Run, state: &State, index: usize, point: &SetPoint) {
        let (Vector::Force(place) | Vector::Moment(place)) = &point.feature else { return };
        let Some(open) = run.open.first() else { return };
        let binding = run.binding(open);
        let period = robot.info.period;

        let wanted = binding.pose(&point.anchor, state).rotation * Vec3::from(point.value);
        let measured = robot.load(&run.scene.tree, &point.feature, &binding.pose(place, state));
        let direction = wanted.normalize();
        let error = (measured - wanted).dot(&direction);
        let damping_factor = self.adapt_damping(index, error, period);

        let step = |damping: f64, fastest: f64| {
            direction * ((error / (damping * damping_factor)).clamp(-fastest, fastest) * period)
        };
        match point.feature {
            Vector::Force(_) => self.add(frame_of(place), step(FORCE_DAMPING, CREEP_SPEED), Vec3::zeros()),
            _ => self.add(frame_of(place), Vec3::zeros(), step(MOMENT_DAMPING, CREEP_TURN_RATE)),
        }
    }

    fn adapt_damping(&mut self, index: usize, error: f64, period: f64) -> f64 {
        if index >= self.loops.len() {
            self.loops.resize(index + 1, LoadLoop { last_error: 0.0, damping_factor: 1.0 });
        }
        let state = &mut self.loops[index];

        let has_overshot = error * state.last_error < 0.0;
        let change = if has_overshot { 2.0 } else { (-period / DAMPING_DECAY).exp() };
        state.damping_factor = (state.damping_factor * change).clamp(1.0, MOST_DAMPING_FACTOR);
        state.last_error = error;
        state.damping_factor
    }

    /// Finds the joint offsets for the `planned` configuration.
    pub fn solve_joints(&mut self, plant: &Plant, run: &Run, planned: &[f64]) {
        self.joint_offsets.resize(planned.len(), 0.0);
        let Some(frame) = self.frame else { return };
        let tree = &run.scene.tree;
        let mut state = plant.state(tree, planned);

        let wrist = run.scene.wrist(tree.mounts[frame].rig);
        let pivot = tree.pose(state.poses(), frame).translation.vector;
        let offset =
            Iso::from(pivot + self.translation) * Rotation::from_scaled_axis(self.rotation) * Iso::from(-pivot);
        let target = Bound::placing(wrist, offset * state.poses()[wrist]);

        let mut ranges = Vec::with_capacity(planned.len());
        for (variable, &value) in plant.variables.iter().zip(planned) {
            ranges.push(if variable.drive == Drive::Planned { variable.range } else { Interval::exactly(value) });
        }

        // The last period's solution is a good start.
        state.change(|q| {
            for (value, offset) in q.iter_mut().zip(&self.joint_offsets) {
                *value += offset;
            }
        });
        self.projector.project(&target, &mut state, &ranges);
        for (variable, offset) in self.joint_offsets.iter_mut().enumerate() {
            *offset = state.q()[variable] - planned[variable];
        }
    }

    /// Two bodies that the offset makes collide, other than the hand that feels and its surroundings.
    pub fn collision(&self, plant: &Plant, run: &Run, q: &[f64]) -> Option<[BodyId; 2]> {
        let geometry = plant.geometry;
        let tree = &run.scene.tree;
        let wrist = run.scene.wrist(tree.mounts[self.frame?].rig);
        let is_hand = |body: BodyId| run.scene.wrist(geometry.rig(tree, body)) == wrist;

        let mut pairs = collision_pairs(plant, run);
        pairs.retain(|pair| !pair.spaced || !pair.bodies.into_iter().any(is_hand));
        Clash::all(geometry, tree, &pairs, q).first().map(|clash| clash.bodies)
    }
}
