//! Signals that come while a file is written.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::project::Project;

/// So many samples that the draft is there long enough to be seen.
const PLAN: &str = "plan main.task --threads 1 --rate 100000 -o out/plan.json";
/// A busy machine may still let it slip by.
const ATTEMPTS: usize = 20;

/// Sends `signal` once a draft is seen, and checks that only the whole plan is left.
fn signal_while_writing(project: &Project, command: &mut Command, signal: Signal) -> ExitStatus {
    let entries = || std::fs::read_dir(project.path("out")).unwrap().count();
    project.write("out/plan.json", "{}");

    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        if entries() > 1 {
            kill(Pid::from_raw(child.id() as i32), signal).unwrap();
            break;
        }
        std::thread::yield_now();
    }

    let status = child.wait().unwrap();
    assert_eq!(entries(), 1, "{signal} left a draft");
    assert!(project.read("out/plan.json").trim_end().ends_with('}'));
    status
}

#[test]
fn a_signal_ends_the_process_and_leaves_no_draft() {
    let project = Project::new();
    signal_while_writing(&project, &mut project.command(PLAN), Signal::SIGINT);
    signal_while_writing(&project, &mut project.command(PLAN), Signal::SIGHUP);

    // The tests themselves may run with the other two ignored.
    let mut endings =
        (0..ATTEMPTS).map(|_| signal_while_writing(&project, &mut project.command(PLAN), Signal::SIGTERM));
    assert!(endings.any(|status| status.signal() == Some(Signal::SIGTERM as i32)));
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let project = Project::new();
    let mut command = Command::new("sh");
    command.args(["-c", &format!("trap '' HUP; exec \"$0\" {PLAN}"), env!("CARGO_BIN_EXE_taskc")]);
    assert!(signal_while_writing(&project, command.current_dir(project.path("")), Signal::SIGHUP).success());
}
