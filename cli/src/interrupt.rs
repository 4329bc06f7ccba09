//! Ctrl-C, SIGTERM and SIGHUP. They end the process, but never while it has a draft on the disk.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use taskc_session::Interrupt;

/// `timeout` and a closing terminal send their signal twice.
const ECHO: Duration = Duration::from_millis(200);
/// What a shell reports for a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

/// Held for as long as there is a draft.
static DRAFT: Mutex<()> = Mutex::new(());
/// Held by a signal from its arrival until it has had its effect.
static SIGNAL: Mutex<()> = Mutex::new(());

fn lock(mutex: &'static Mutex<()>) -> MutexGuard<'static, ()> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While it lives, signals wait. Make it before a draft, so that it is dropped after that. A thread may have only one.
#[must_use]
pub struct Postponed(Option<MutexGuard<'static, ()>>);

pub fn postpone() -> Postponed {
    Postponed(Some(lock(&DRAFT)))
}

impl Drop for Postponed {
    fn drop(&mut self) {
        self.0 = None;
        // A signal that has been waiting acts now, before the command goes on as if it had not come.
        drop(lock(&SIGNAL));
    }
}

fn between_drafts(action: impl FnOnce()) {
    let _signal = lock(&SIGNAL);
    let _draft = lock(&DRAFT);
    action();
}

/// Makes signals heed [`postpone`]. Call it before any thread starts, since threads inherit which signals they block.
pub fn watch() {
    #[cfg(unix)]
    unix::watch();
}

/// Makes a signal a request to stop with what there is. A second one ends the process.
///
/// Call it before starting another program, which would otherwise inherit that the signals are blocked.
pub fn on_ctrl_c(interrupt: &Interrupt) {
    let interrupt = interrupt.clone();
    let mut first = None;
    let _ = ctrlc::set_handler(move || {
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            between_drafts(|| std::process::exit(INTERRUPTED));
        }
        interrupt.request();
    });

    #[cfg(unix)]
    let _ = unix::signals().thread_unblock();
}

#[cfg(unix)]
mod unix {
    use nix::sys::signal::{SigSet, Signal, raise};

    pub fn signals() -> SigSet {
        SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP])
    }

    /// One thread takes the signals, and raises each again once there is no draft. A handler would change what they
    /// do: this way the process still dies of the signal, or ignores it under `nohup`.
    pub fn watch() {
        let relay = || {
            while let Ok(signal) = signals().wait() {
                super::between_drafts(|| {
                    let _ = signals().thread_unblock();
                    let _ = raise(signal);
                    let _ = signals().thread_block();
                });
            }
        };

        if signals().thread_block().is_ok() && std::thread::Builder::new().spawn(relay).is_err() {
            let _ = signals().thread_unblock();
        }
    }
}
