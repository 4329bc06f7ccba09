//! A progress line on a terminal, once work has lasted long enough to need one.

use std::io::{IsTerminal, stderr};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const SHOWN_AFTER: Duration = Duration::from_millis(400);
const REDRAWN_EVERY: Duration = Duration::from_millis(100);

/// Clears itself when dropped.
pub struct Progress {
    pub bar: ProgressBar,
    /// Dropping the sender ends the thread.
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// A bar over `steps`, or a spinner without them.
    pub fn new(steps: Option<u64>, wanted: bool) -> Self {
        let template = match steps {
            Some(_) => "[{bar:30}] {pos}/{len} {elapsed} {wide_msg}",
            None => "{spinner} {elapsed} {wide_msg}",
        };
        let style = ProgressStyle::with_template(template).expect("a fixed template").progress_chars("=> ");
        let bar = ProgressBar::with_draw_target(steps, ProgressDrawTarget::hidden()).with_style(style);

        let painter = (wanted && stderr().is_terminal()).then(|| {
            let (working, done) = mpsc::channel();
            let bar = bar.clone();
            let paint = move || {
                if done.recv_timeout(SHOWN_AFTER) == Err(RecvTimeoutError::Timeout) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    while done.recv_timeout(REDRAWN_EVERY) == Err(RecvTimeoutError::Timeout) {
                        bar.tick();
                    }
                }
            };
            (working, thread::spawn(paint))
        });
        Self { bar, painter }
    }

    /// For the planner to say through what it is doing.
    pub fn stages(&self) -> impl FnMut(&str) {
        |stage| self.bar.set_message(stage.to_owned())
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((working, painter)) = self.painter.take() {
            drop(working);
            painter.join().ok();
        }
        self.bar.finish_and_clear();
    }
}
