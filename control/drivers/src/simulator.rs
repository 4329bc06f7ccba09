//! A driver for a simulated world, which may differ from the model. Robots follow their set points exactly.

use rand::SeedableRng;
use taskc_constraints::{Binding, Context, Miss, Rng, State};
use taskc_ir::{
    BodyId, CONTACT_DEPTH, Constraint, Diagnostic, Dimension, Disturbance, Drive, FrameId, Owner, Samples, Span,
    Tolerance,
};
use taskc_kinematics::{Exemptions, Geometry, Iso};

use crate::codes;
use crate::disturbance::DrawnDisturbance;
use crate::driver::{Command, Driver, DriverInfo, Fault, Reading};
use crate::sensors::Sensors;
use crate::truth::{Dynamics, PERIOD, Truth};

/// Joints follow exactly, so this is only for rounding.
const JOINT_ERROR: f64 = 1e-5;
/// In metres. An event takes effect at a set point, and so up to a period from its time.
const POSE_ERROR: f64 = 5e-4;
/// How far the truth may end from the model, in metres and in radians.
const SETTLING_DISTANCE: f64 = 5e-3;
const SETTLING_ANGLE: f64 = 0.1;
/// An overlap of this many metres is a crash.
const CRASH_DEPTH: f64 = 4e-3;

pub struct Simulator<'a> {
    truth: Truth<'a>,
    sensors: Sensors,
    /// Those that are not over.
    disturbances: Vec<DrawnDisturbance>,
    time: f64,
    /// Where each disturbance that has begun is written.
    pub happened: Vec<Span>,
    /// The deepest overlap so far in which a robot, or what it holds, took part.
    pub deepest: f64,
}

impl<'a> Simulator<'a> {
    /// The geometry's world is the truth. It has the frames and joints of the model, in any place.
    /// Without `dynamics`, an object stays where it is let go.
    pub fn new(
        geometry: &'a Geometry<'a>,
        exemptions: Exemptions,
        disturbances: &[Disturbance],
        dynamics: Option<Box<dyn Dynamics + 'a>>,
        seed: u64,
    ) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        let disturbances = disturbances.iter().map(|written| DrawnDisturbance::new(written, &mut rng)).collect();

        let mut simulator = Self {
            truth: Truth::new(geometry, exemptions, dynamics),
            sensors: Sensors::new(geometry.world.objects.len(), rng),
            disturbances,
            time: 0.0,
            happened: Vec::new(),
            deepest: 0.0,
        };
        simulator.disturb(DrawnDisturbance::is_initial_condition);
        simulator
    }

    /// Where a frame truly is.
    pub fn pose(&self, frame: FrameId) -> Iso {
        self.truth.frame_pose(frame)
    }

    fn move_joints(&mut self, command: &Command) {
        let Truth { scene, q, offsets, .. } = &mut self.truth;
        if command.is_rebased {
            offsets.fill(0.0);
        }

        for (index, variable) in scene.tree.variables.iter().enumerate() {
            match variable.drive {
                Drive::Timed { speed } => q[index] = variable.range.clamp(q[index] + speed * PERIOD),
                Drive::Passive => {}
                _ => q[index] = command.q[index] + offsets[index],
            }
        }
    }

    fn disturb(&mut self, applies: impl Fn(&DrawnDisturbance) -> bool) {
        for disturbance in self.disturbances.iter_mut().filter(|disturbance| applies(disturbance)) {
            let had_begun = disturbance.has_begun;
            disturbance.advance(&mut self.truth, &mut self.sensors, self.time);
            if disturbance.has_begun && !had_begun {
                self.happened.push(disturbance.span);
            }
        }
        self.disturbances.retain(|disturbance| !disturbance.is_over);
    }

    fn check_for_crash(&mut self) -> Result<(), Fault> {
        // A robot may push what the dynamics move.
        let loose = self.truth.loose_bodies();
        let is_rigid = |pair: [BodyId; 2]| !pair.iter().any(|body| loose.contains(body));
        let Some(overlap) = self.truth.least_gap(-CONTACT_DEPTH, is_rigid) else { return Ok(()) };

        let depth = -overlap.distance;
        self.deepest = self.deepest.max(depth);
        if depth < CRASH_DEPTH {
            return Ok(());
        }

        let world = self.truth.geometry.world;
        let [other, moving] = overlap.bodies.map(|body| world.body_name(body));
        let message =
            format!("at {:.3} s `{moving}` is {} deep in `{other}`", self.time, Dimension::LENGTH.show(depth));
        let is_object = |&body: &BodyId| matches!(world.bodies[body].owner, Owner::Object(_));
        let blamed = overlap.bodies.into_iter().find(is_object).unwrap_or(overlap.bodies[0]);
        Err(Box::new(Diagnostic::error(codes::CRASH, message).label(world.bodies[blamed].span, "it is defined here")))
    }
}

impl Driver for Simulator<'_> {
    fn start(&mut self, sensors: &[FrameId]) -> Result<(DriverInfo, Reading), Fault> {
        self.sensors.load_frames = sensors.to_vec();
        let info = DriverInfo {
            period: PERIOD,
            is_real_time: false,
            joint_error: JOINT_ERROR,
            pose_error: POSE_ERROR + self.truth.dynamics.as_ref().map_or(0.0, |dynamics| dynamics.resting_error()),
            pose_noise: self.sensors.worst_point_noise(self.truth.geometry),
        };
        Ok((info, self.sensors.read(&self.truth)))
    }

    fn step(&mut self, command: Command) -> Result<Reading, Fault> {
        self.time += PERIOD;
        self.truth.apply_events(command.events);
        self.move_joints(&command);
        self.disturb(|_| true);
        self.truth.move_held_joints();
        self.truth.step_dynamics();

        self.check_for_crash()?;
        Ok(self.sensors.read(&self.truth))
    }

    fn miss(&self, constraints: &[Constraint], tolerance: Tolerance) -> Option<Miss> {
        let geometry = self.truth.geometry;
        let tree = &*self.truth.scene.tree;
        let binding = Binding::timeless(geometry.world, &tolerance, tree);
        let mut bounds = Vec::new();
        for constraint in constraints {
            binding.bind(constraint).split_into(&mut bounds);
        }

        // A wider tolerance would not do: it makes a `not` stricter.
        let allowance = |dimension| match dimension {
            Dimension::LENGTH => tolerance.length + SETTLING_DISTANCE + self.sensors.worst_position_noise(),
            Dimension::ANGLE => tolerance.angle + SETTLING_ANGLE + self.sensors.worst_angle_noise(),
            _ => 0.0,
        };
        let state = State::new(Context { geometry, tree }, &self.truth.q);
        let mut misses = bounds.iter().map(|bound| bound.miss(&state));
        misses.find(|miss| miss.excess > 1.0 && miss.amount > allowance(miss.dimension))
    }

    fn stop(&mut self, _: &str, _: &Samples) {}
}
