//! Ctrl-C, SIGTERM and SIGHUP as a request to stop with what there is.

use std::time::{Duration, Instant};

use taskc_runtime::Interrupt;

/// `timeout` and a closing terminal send their signal twice.
const ECHO: Duration = Duration::from_millis(200);

/// A second one ends the process at once, as the first does where no handler can be set.
pub fn on_ctrl_c(interrupt: &Interrupt) {
    let (interrupt, mut first) = (interrupt.clone(), None);
    let _ = ctrlc::set_handler(move || {
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            std::process::exit(130);
        }
        interrupt.request();
    });
}
