//! What a caller tells the planner.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Options {
    pub seed: u64,
    pub timeout: Duration,
    /// Samples a second; positive.
    pub rate: f64,
    /// 0 for all cores. The plan does not depend on it.
    pub threads: usize,
    /// Between 0 and 1. Velocity limits are scaled by it, acceleration limits by its square and jerk limits by its cube.
    pub speed: f64,
    pub interrupt: Interrupt,
    /// What to spend on a cheaper plan, once there is one.
    pub optimize: Option<Effort>,
    /// Keeps the roadmap out of a search, to compare the two.
    #[doc(hidden)]
    pub tree_only: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Time(Duration),
    /// On one thread, and with the same plan every time.
    Tries(u64),
}

impl Options {
    pub(crate) fn thread_count(&self) -> usize {
        if self.threads == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { self.threads }
    }
}

/// Ends a search from another thread, as if its time had run out. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 0,
            timeout: Duration::from_secs(10),
            rate: 100.0,
            threads: 0,
            speed: 1.0,
            interrupt: Interrupt::default(),
            optimize: None,
            tree_only: false,
        }
    }
}
