//! How to plan.

use std::time::Duration;

use taskc_session::{Effort, codes};

use crate::Error;

/// As the flags of `taskc plan`. Change the fields of [`Options::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub seed: u64,
    pub timeout: Duration,
    /// Samples a second.
    pub rate: f64,
    /// Above 0 and at most 1.
    pub speed: f64,
    /// How long to go on improving the first plan.
    pub optimize: Option<Duration>,
    /// 0 for all cores. The plan does not depend on it.
    pub threads: usize,
    /// Keep a clone of it to stop the call from another thread.
    pub interrupt: Interrupt,
}

/// Ends a search as if its time had run out, and brakes a run. Clones share their state, and a request is not undone.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(taskc_session::Interrupt);

impl Interrupt {
    pub fn request(&self) {
        self.0.request();
    }
}

impl Default for Options {
    fn default() -> Self {
        let taskc_session::Options { seed, timeout, rate, speed, threads, .. } = Default::default();
        Self { seed, timeout, rate, speed, optimize: None, threads, interrupt: Interrupt::default() }
    }
}

impl Options {
    pub(crate) fn checked(&self) -> Result<taskc_session::Options, Error> {
        let &Self { seed, timeout, rate, speed, optimize, threads, ref interrupt } = self;
        if !(rate > 0.0 && rate.is_finite() && speed > 0.0 && speed <= 1.0) {
            return Err(Error::new(codes::WRONG_CALL, "`rate` must be above 0, and `speed` above 0 and at most 1"));
        }

        let optimize = optimize.map(Effort::Time);
        let interrupt = interrupt.0.clone();
        Ok(taskc_session::Options { seed, timeout, rate, speed, optimize, threads, interrupt, ..Default::default() })
    }
}
