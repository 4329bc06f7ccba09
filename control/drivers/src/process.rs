//! A driver in a child process, which reads and writes one JSON object a line.
//!
//! Threads do the reading and writing, so that a driver that hangs cannot hold up a stop.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use taskc_ir::{BodyId, Diagnostic, FrameId, Samples, World};

use crate::protocol::{Answer, Codec};
use crate::{Command, Driver, Fault, Reading, Traits, codes};

/// For the greeting and the first state.
const START_UP: Duration = Duration::from_secs(30);
/// A driver has this long to end after its last ramp.
const GRACE: Duration = Duration::from_secs(2);
const LONGEST_LINE: u64 = 1 << 20;

pub struct Process<'a> {
    child: Child,
    codec: Codec<'a>,
    to_child: Option<Sender<String>>,
    from_child: Receiver<Vec<u8>>,
    deadline: Duration,
    tick: u64,
    is_interrupted: &'a dyn Fn() -> bool,
}

impl<'a> Process<'a> {
    /// Runs `line` in the system's shell. The task may move the bodies `movable`.
    /// The wait for its greeting ends early once `is_interrupted`.
    pub fn spawn(
        line: &str,
        world: &'a World,
        movable: Vec<BodyId>,
        is_interrupted: &'a dyn Fn() -> bool,
    ) -> Result<Self, Fault> {
        let [shell, flag] = if cfg!(windows) { ["cmd", "/C"] } else { ["sh", "-c"] };
        let mut command = std::process::Command::new(shell);
        command.args([flag, line]).stdin(Stdio::piped()).stdout(Stdio::piped());
        // In a group of its own, Ctrl-C does not end it before the robot is at rest.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command
            .spawn()
            .map_err(|error| Diagnostic::error(codes::NO_DRIVER, format!("cannot start the driver: {error}")))?;
        let (mut input, mut output) =
            (child.stdin.take().expect("piped"), BufReader::new(child.stdout.take().expect("piped")));
        let ((to_child, outgoing), (incoming, from_child)) = (mpsc::channel::<String>(), mpsc::sync_channel(16));
        std::thread::spawn(move || outgoing.iter().try_for_each(|line| input.write_all(line.as_bytes())));
        std::thread::spawn(move || {
            let mut line = Vec::new();
            while output.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).is_ok_and(|size| size > 0) {
                // A driver that writes on after the run must not block on a full pipe, or it could not brake.
                let _ = incoming.send(std::mem::take(&mut line));
            }
        });
        Ok(Self {
            child,
            codec: Codec::new(world, movable),
            to_child: Some(to_child),
            from_child,
            deadline: START_UP,
            tick: 0,
            is_interrupted,
        })
    }

    fn send(&self, message: &serde_json::Value) {
        // A driver that has gone is noticed by its missing answer.
        let _ = self.to_child.as_ref().map(|sender| sender.send(format!("{message}\n")));
    }

    fn receive(&mut self) -> Result<Answer, String> {
        let began = Instant::now();
        let line = loop {
            let left = self.deadline.saturating_sub(began.elapsed());
            match self.from_child.recv_timeout(left.min(Duration::from_millis(100))) {
                Ok(line) if !line.trim_ascii().is_empty() => break line,
                Err(RecvTimeoutError::Disconnected) => return Err(self.ending()),
                _ if left.is_zero() => return Err(format!("it is late: no answer within {:.0?}", self.deadline)),
                _ if self.tick == 0 && (self.is_interrupted)() => {
                    return Err("interrupted while waiting for it".to_owned());
                }
                _ => {}
            }
        };
        match serde_json::from_slice(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line)) {
            Ok(Answer::Fault { message }) => Err(format!("it reports: {message}")),
            Ok(answer) => Ok(answer),
            Err(error) => {
                let shown: String = String::from_utf8_lossy(line.trim_ascii()).chars().take(80).collect();
                Err(format!("its answer is garbled ({error}): {shown}"))
            }
        }
    }

    fn wait(&mut self, longest: Duration) -> Option<std::process::ExitStatus> {
        let began = Instant::now();
        while matches!(self.child.try_wait(), Ok(None)) && began.elapsed() < longest {
            self.from_child.try_iter().take(64).for_each(drop);
            std::thread::sleep(Duration::from_millis(2));
        }
        self.child.try_wait().ok().flatten()
    }

    fn ending(&mut self) -> String {
        self.wait(Duration::from_millis(20))
            .map_or("it has closed its output".to_owned(), |status| format!("it has ended ({status})"))
    }

    fn state(&mut self) -> Result<Reading, String> {
        match self.receive()? {
            Answer::State(state) => self.codec.reading(self.tick, state),
            _ => Err("it says `hello` where a `state` is due".to_owned()),
        }
    }
}

impl Driver for Process<'_> {
    fn start(&mut self, sensors: &[FrameId]) -> Result<(Traits, Reading), Fault> {
        self.codec.sensors = sensors.to_vec();
        self.send(&self.codec.hello());
        let mut greet = || {
            let Answer::Hello(hello) = self.receive()? else { return Err("its first answer is no `hello`".to_owned()) };
            let ((traits, deadline), reading) = (hello.traits()?, self.state()?);
            self.deadline = Duration::from_secs_f64(deadline);
            Ok((traits, reading))
        };
        greet().map_err(|why| Box::new(Diagnostic::error(codes::NO_DRIVER, format!("the driver did not start: {why}"))))
    }

    fn step(&mut self, command: Command) -> Result<Reading, Fault> {
        self.tick += 1;
        self.send(&self.codec.command(self.tick, command));
        let failed =
            |tick, why| Diagnostic::error(codes::DRIVER_FAULT, format!("the driver failed at tick {tick}: {why}"));
        self.state().map_err(|why| Box::new(failed(self.tick, why)))
    }

    fn stop(&mut self, reason: &str, ramp: &Samples) {
        self.send(&self.codec.stop(reason, ramp));
        self.to_child = None;
        self.wait(GRACE + Duration::from_secs_f64(ramp.t.last().copied().unwrap_or(0.0)));
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        if self.to_child.take().is_some() {
            self.wait(GRACE);
        }
        // The shell may have left the driver itself behind.
        #[cfg(unix)]
        let _ = nix::sys::signal::killpg(nix::unistd::Pid::from_raw(self.child.id() as i32), nix::sys::signal::SIGKILL);
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
