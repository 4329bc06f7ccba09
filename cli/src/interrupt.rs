//! Ctrl-C as a request to stop with what there is.

use taskc_runtime::Interrupt;

/// A second Ctrl-C ends the process at once, as the first does where no handler can be set.
pub fn on_ctrl_c(interrupt: &Interrupt) {
    let interrupt = interrupt.clone();
    let _ = ctrlc::set_handler(move || match interrupt.is_requested() {
        true => std::process::exit(130),
        false => interrupt.request(),
    });
}
