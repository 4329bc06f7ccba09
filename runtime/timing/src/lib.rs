//! Splines through joint space, and their timing under velocity, acceleration and jerk limits.
//!
//! A [`Spline`] is a path with no times. A [`Course`] is a row of them that is run without a stop, and timing it gives
//! a [`Motion`]. That is written down as [`Fitted`] splines whose knots are the samples of a [`Grid`]. This crate knows no robots, bodies or constraints.

mod course;
mod fit;
mod grid;
mod jerk;
mod motion;
mod spline;
mod windows;

pub use course::{Course, SpeedLimit};
pub use fit::{Fidelity, Fitted, TooBrief};
pub use grid::{Grid, SampleTimes};
pub use motion::{Motion, after};
pub use spline::Spline;
pub use windows::{Conflict, Window, earliest_times};

/// One positive value for each variable; infinite where there is no limit.
#[derive(Clone, Debug)]
pub struct Limits {
    pub velocity: Vec<f64>,
    pub acceleration: Vec<f64>,
    pub jerk: Vec<f64>,
}

impl Limits {
    /// The least time in which a variable goes `way`, if it is at rest at so many of its two ends.
    pub fn least_time(&self, variable: usize, way: f64, stops: f64) -> f64 {
        // Each stop costs a ramp, which a short way cuts off before the top speed.
        let (top, ramps) = (self.velocity[variable], stops / (2.0 * self.acceleration[variable]));
        if ramps == 0.0 {
            way / top
        } else if way >= ramps * top * top {
            way / top + ramps * top
        } else {
            2.0 * (way * ramps).sqrt()
        }
    }
}

#[cfg(test)]
mod tests;
