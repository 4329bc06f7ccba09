//! The executor's end of a driver: sends set points, and checks what comes back.
//!
//! After a fault it goes on taking set points, and gathers them for the driver's last message. So the same code brakes
//! for Ctrl-C and for a driver that no longer answers.

use taskc_drivers::{Command, Driver, DriverInfo, Fault, Reading, Wrench};
use taskc_ir::{Diagnostic, Drive, EventKind, FrameId, Jaw, ObjectId, Owner, Samples, Vector, World};
use taskc_kinematics::{Iso, Tree, Variable, Vec3, variables};
use taskc_reactive::JointState;
use taskc_runtime::Interrupt;

use crate::codes;
use crate::survey::frame_of;

/// A reading has jumped if it moves this many times as fast as the joint can.
const JUMP_FACTOR: f64 = 2.0;
/// A joint without a velocity limit is taken to have this one.
const DEFAULT_VELOCITY: f64 = 10.0;
/// A jaw is told to be open if its set point is within this share of its stroke.
const COMMANDED_OPEN: f64 = 1e-2;
/// It may then lack this share of its stroke, for so many seconds.
const OPENING_TOLERANCE: f64 = 0.2;
const OPENING_DELAY: f64 = 0.2;

/// From 0 when the jaw is open to 1 when it is closed on nothing.
pub(crate) fn closed_share(jaw: &Jaw, value: f64) -> f64 {
    (value - jaw.open) / (jaw.closed - jaw.open)
}

pub(crate) struct Connection<'a> {
    pub driver: &'a mut dyn Driver,
    pub info: DriverInfo,
    pub interrupt: Interrupt,
    pub variables: Vec<Variable>,
    /// The run's clock, which counts periods.
    pub time: f64,
    /// The one that was sent last, or is sent next.
    pub set_point: JointState,
    pub reading: Reading,
    pub fault: Option<Fault>,
    /// They go out with the next set point.
    pub events: Vec<EventKind>,
    is_rebased: bool,
    sensors: Vec<FrameId>,
    /// The set points since a fault.
    braking_ramp: Samples,
    /// When the grippers that should be open were last so.
    last_open: f64,
}

impl<'a> Connection<'a> {
    pub fn open(
        driver: &'a mut dyn Driver,
        world: &World,
        sensors: Vec<FrameId>,
        interrupt: Interrupt,
    ) -> Result<Self, Fault> {
        let (info, reading) = driver.start(&sensors)?;
        let variables = variables(world);
        let readings = variables.iter().zip(&reading.q);
        let q = readings.map(|(variable, read)| read.unwrap_or(world.joints[variable.joint].start)).collect();

        Ok(Self {
            driver,
            info,
            interrupt,
            variables,
            time: 0.0,
            set_point: JointState::resting(q),
            reading,
            fault: None,
            events: Vec::new(),
            is_rebased: false,
            sensors,
            braking_ramp: Samples::default(),
            last_open: 0.0,
        })
    }

    pub fn close(&mut self, reason: &str) {
        self.driver.stop(reason, &self.braking_ramp);
    }

    pub fn must_stop(&self) -> bool {
        self.fault.is_some() || self.interrupt.is_requested()
    }

    /// The set point stands in where nothing is measured.
    pub fn measured_q(&self) -> Vec<f64> {
        self.reading.q.iter().zip(&self.set_point.q).map(|(read, &sent)| read.unwrap_or(sent)).collect()
    }

    fn is_off_by(&self, variable: usize, tolerance: f64) -> bool {
        self.reading.q[variable].is_some_and(|read| (read - self.set_point.q[variable]).abs() > tolerance)
    }

    /// A variable of an arm that is further from its set point than the driver permits.
    pub fn pushed_variable(&self) -> Option<usize> {
        (0..self.variables.len()).find(|&index| {
            self.variables[index].drive == Drive::Planned && self.is_off_by(index, self.info.joint_error)
        })
    }

    /// Whether a joint of `object` is measured elsewhere than the set point has it.
    pub fn is_object_joint_off(&self, world: &World, object: ObjectId) -> bool {
        self.variables.iter().enumerate().any(|(index, variable)| {
            world.joints[variable.joint].owner == Owner::Object(object)
                && self.is_off_by(index, self.info.pose_error + self.info.joint_error)
        })
    }

    /// Whether an arm's set point differs from `q`.
    pub fn has_arm_left(&self, q: &[f64]) -> bool {
        (0..q.len()).any(|index| self.variables[index].drive == Drive::Planned && q[index] != self.set_point.q[index])
    }

    /// If an arm has been pushed, the set point goes on from where it is.
    pub fn rebase(&mut self) {
        if self.fault.is_some() || self.pushed_variable().is_none() {
            return;
        }
        for (index, variable) in self.variables.iter().enumerate() {
            if variable.drive == Drive::Planned {
                let q = &mut self.set_point.q[index];
                *q = variable.range.clamp(self.reading.q[index].unwrap_or(*q));
            }
        }
        self.is_rebased = true;
    }

    /// Sends the set point. False if there is no new reading.
    pub fn exchange(&mut self, world: &World, tree: &Tree) -> bool {
        self.time += self.info.period;
        let JointState { q, v, a } = &self.set_point;
        if self.fault.is_some() {
            let ramp = &mut self.braking_ramp;
            ramp.t.push((ramp.t.len() + 1) as f64 * self.info.period);
            ramp.q.push(q.clone());
            ramp.v.push(v.clone());
            ramp.a.push(a.clone());
            return false;
        }

        let answer = self.driver.step(Command { q, v, a, events: &self.events, is_rebased: self.is_rebased });
        self.events.clear();
        self.is_rebased = false;
        match answer.and_then(|reading| self.check_for_jumps(world, reading)) {
            Ok(reading) => self.reading = reading,
            Err(fault) => {
                self.fault = Some(fault);
                return false;
            }
        }
        self.fault = self.check_opening(world, tree).err();

        // What moves with time takes no orders.
        for (index, variable) in self.variables.iter().enumerate() {
            if let Drive::Timed { .. } = variable.drive
                && let Some(read) = self.reading.q[index]
            {
                self.set_point.q[index] = read;
            }
        }
        true
    }

    fn check_for_jumps(&self, world: &World, reading: Reading) -> Result<Reading, Fault> {
        for (index, variable) in self.variables.iter().enumerate() {
            let allowance = match variable.drive {
                Drive::Planned => 0.0,
                // Fingers snap shut when they lose an object.
                Drive::Gripper => variable.range.width(),
                _ => continue,
            };
            let Some(now) = reading.q[index] else { continue };
            let Some(before) = self.reading.q[index] else { continue };

            let joint = &world.joints[variable.joint];
            let longest_step = JUMP_FACTOR * joint.velocity.unwrap_or(DEFAULT_VELOCITY) * self.info.period;
            let step = (now - before).abs();
            if step > longest_step + self.info.joint_error + allowance {
                let name = world.joint_name(variable.joint);
                let step = joint.kind.dimension().show(step);
                let message = format!("at {:.3} s the reading of `{name}` jumps by {step}", self.time);
                let jump = Diagnostic::error(codes::JUMP, message).label(joint.span, "this joint cannot move so fast");
                return Err(Box::new(jump));
            }
        }
        Ok(reading)
    }

    /// Closing fingers may stop anywhere, but opening ones must follow.
    fn check_opening(&mut self, world: &World, tree: &Tree) -> Result<(), Fault> {
        let lags = |jaw: &Jaw| {
            let Some(variable) = tree.variable_of(jaw.joint) else { return false };
            closed_share(jaw, self.set_point.q[variable]) < COMMANDED_OPEN
                && self.reading.q[variable].is_some_and(|read| closed_share(jaw, read) > OPENING_TOLERANCE)
        };

        match world.grippers.iter().find(|gripper| gripper.jaws.iter().any(lags)) {
            None => self.last_open = self.time,
            Some(gripper) if self.time > self.last_open + OPENING_DELAY => {
                let message = format!("at {:.3} s `{}` is not open", self.time, gripper.name);
                let shut = Diagnostic::error(codes::SHUT, message).label(gripper.span, "its reading does not follow");
                return Err(Box::new(shut));
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Zero at a frame without a sensor.
    pub fn wrench_at(&self, frame: FrameId) -> Wrench {
        match self.sensors.iter().position(|&sensor| sensor == frame) {
            Some(index) => self.reading.loads[index],
            None => Wrench::default(),
        }
    }

    /// The measured value of a force or moment, whose place lies at `pose`.
    pub fn load(&self, tree: &Tree, feature: &Vector, pose: &Iso) -> Vec3 {
        match feature {
            Vector::Force(place) => self.wrench_at(frame_of(place)).force,
            Vector::Moment(place) => {
                let sensor = frame_of(place);
                let Wrench { force, moment } = self.wrench_at(sensor);
                let sensor_position = tree.pose(&tree.poses(&self.set_point.q), sensor).translation.vector;
                moment + (sensor_position - pose.translation.vector).cross(&force)
            }
            _ => Vec3::zeros(),
        }
    }
}
