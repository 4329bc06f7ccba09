//! Runs taskc as a process.

use std::io::{self, Read};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use serde_json::Value;

use crate::model::Case;
use crate::write::TASK_FILE;

/// Where standard error goes, in the case's folder.
const DIAGNOSTICS_FILE: &str = "diagnostics.jsonl";

const PAST_A_SOFT_LIMIT: &str = "P0310";

pub struct Finished {
    /// `None` if the process had to be killed.
    pub status: Option<ExitStatus>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Finished {
    fn diagnostics(&self, severity: &str) -> impl Iterator<Item = Value> {
        let lines = self.stderr.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        lines.filter(move |diagnostic| diagnostic["severity"] == severity)
    }

    pub fn error_code(&self) -> Option<String> {
        self.diagnostics("error").find_map(|error| error["code"].as_str().map(String::from))
    }

    pub fn warned_of_soft_limits(&self) -> bool {
        self.diagnostics("warning").any(|warning| warning["code"] == PAST_A_SOFT_LIMIT)
    }
}

/// The arguments that plan a case from within its folder.
pub fn arguments(case: &Case, timeout: Duration) -> Vec<String> {
    let line = format!(
        "plan {TASK_FILE} --json --threads 1 --timeout {}ms --rate {} --speed {}",
        timeout.as_millis(),
        case.rate,
        case.speed
    );
    line.split(' ').map(String::from).collect()
}

/// Runs the program in the folder, and kills it if it has not ended in time.
pub fn run(program: &Path, arguments: &[String], folder: &Path, patience: Duration) -> io::Result<Finished> {
    let diagnostics = folder.join(DIAGNOSTICS_FILE);
    let mut child = Command::new(program)
        .args(arguments)
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(fs::File::create(&diagnostics)?)
        .spawn()?;

    // The pipe closes when the process ends, so a reader can be waited for with a time limit and without polling.
    let mut pipe = child.stdout.take().expect("standard output is piped");
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut bytes = Vec::new();
        sender.send(pipe.read_to_end(&mut bytes).map(|_| bytes))
    });

    let output = receiver.recv_timeout(patience).ok();
    if output.is_none() {
        child.kill()?;
    }
    let status = child.wait()?;

    Ok(Finished {
        status: output.is_some().then_some(status),
        stdout: output.transpose()?.unwrap_or_default(),
        stderr: String::from_utf8_lossy(&fs::read(diagnostics)?).into_owned(),
    })
}
