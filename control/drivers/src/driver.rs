//! What every driver offers.

use taskc_constraints::Miss;
use taskc_ir::{Constraint, Diagnostic, EventKind, FrameId, ObjectId, Samples, Tolerance};
use taskc_kinematics::{Iso, Vec3};

/// What a driver says of itself.
#[derive(Clone, Debug)]
pub struct DriverInfo {
    /// Seconds between two set points.
    pub period: f64,
    /// Whether its world goes on while taskc plans, so that it needs set points meanwhile.
    pub is_real_time: bool,
    /// How far a joint may be from its set point, in radians or metres.
    pub joint_error: f64,
    /// How far a point of an object may be from where it is seen, in metres.
    pub pose_error: f64,
    /// The standard deviation on top of that.
    pub pose_noise: f64,
}

/// Where the joints are to be at the end of the next period. The slices have an entry for each variable.
#[derive(Clone, Copy)]
pub struct Command<'a> {
    pub q: &'a [f64],
    pub v: &'a [f64],
    pub a: &'a [f64],
    pub events: &'a [EventKind],
    /// It goes on from the last reading, and not from the last set point.
    pub is_rebased: bool,
}

/// What the surroundings exert at a frame, in the world's axes. The moment is about the frame's origin.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wrench {
    pub force: Vec3,
    pub moment: Vec3,
}

#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// For each variable. The joint of an object may be unknown.
    pub q: Vec<Option<f64>>,
    /// For each object, its pose in the world if it is seen.
    pub objects: Vec<Option<Iso>>,
    /// For each force-torque sensor.
    pub loads: Vec<Wrench>,
    /// The objects that are held, if the driver can tell.
    pub held: Option<Vec<ObjectId>>,
}

pub type Fault = Box<Diagnostic>;

pub trait Driver {
    /// Comes first, and moves nothing. Loads are to be measured at the frames `sensors`.
    fn start(&mut self, sensors: &[FrameId]) -> Result<(DriverInfo, Reading), Fault>;

    fn step(&mut self, command: Command) -> Result<Reading, Fault>;

    /// One of `constraints` that truly does not hold, by more than the sensors and the settling of objects explain.
    /// Only a simulator can tell.
    fn miss(&self, _constraints: &[Constraint], _tolerance: Tolerance) -> Option<Miss> {
        None
    }

    /// Comes last. `ramp` brings the robot to rest from the last set point, if it is not at rest; nothing answers it.
    fn stop(&mut self, reason: &str, ramp: &Samples);
}
