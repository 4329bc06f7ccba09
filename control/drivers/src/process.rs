//! A driver in a child process, which reads and writes one JSON object a line.
//!
//! Threads do the reading and writing, so that a driver that hangs cannot hold up a stop.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use taskc_ir::{BodyId, Diagnostic, FrameId, Samples, World};

use crate::codes;
use crate::driver::{Command, Driver, DriverInfo, Fault, Reading};
use crate::protocol::{Answer, Codec, parse_answer};

/// For the greeting and the first state.
const START_UP: Duration = Duration::from_secs(30);
/// A driver has this long to end after its last ramp.
const GRACE: Duration = Duration::from_secs(2);
/// A driver that has closed its output gets this long to end, so that the message can give its exit status.
const STATUS_WAIT: Duration = Duration::from_millis(20);
const INTERRUPT_POLL: Duration = Duration::from_millis(100);
const EXIT_POLL: Duration = Duration::from_millis(2);
/// In bytes. With the next, this bounds the memory that a driver can fill.
const LONGEST_LINE: u64 = 1 << 20;
const QUEUED_LINES: usize = 16;
/// At most so many lines are discarded between two looks at the clock, since a driver may write without end.
const DISCARDED_LINES: usize = 64;

pub struct Process<'a> {
    child: Child,
    codec: Codec<'a>,
    /// Dropping it closes the child's input.
    to_child: Option<Sender<String>>,
    from_child: Receiver<Vec<u8>>,
    /// How long an answer may take.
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
        let mut command = std::process::Command::new(if cfg!(windows) { "cmd" } else { "sh" });
        command.arg(if cfg!(windows) { "/C" } else { "-c" }).arg(line);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        // In a group of its own, Ctrl-C does not end it before the robot is at rest.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);

        let mut child = command
            .spawn()
            .map_err(|error| Diagnostic::error(codes::NO_DRIVER, format!("cannot start the driver: {error}")))?;
        Ok(Self {
            to_child: Some(spawn_writer(child.stdin.take().expect("piped"))),
            from_child: spawn_reader(child.stdout.take().expect("piped")),
            child,
            codec: Codec::new(world, movable),
            deadline: START_UP,
            tick: 0,
            is_interrupted,
        })
    }

    fn send(&self, message: &serde_json::Value) {
        if let Some(sender) = &self.to_child {
            // A driver that has gone is noticed by its missing answer.
            let _ = sender.send(format!("{message}\n"));
        }
    }

    /// The next line that is not blank.
    fn receive_line(&mut self) -> Result<Vec<u8>, String> {
        let began = Instant::now();
        loop {
            let time_left = self.deadline.saturating_sub(began.elapsed());
            match self.from_child.recv_timeout(time_left.min(INTERRUPT_POLL)) {
                Ok(line) if !line.trim_ascii().is_empty() => return Ok(line),
                Err(RecvTimeoutError::Disconnected) => return Err(self.describe_exit()),
                Ok(_) | Err(RecvTimeoutError::Timeout) => {}
            }

            if time_left.is_zero() {
                return Err(format!("it is late: no answer within {:.0?}", self.deadline));
            }
            // Once the robot may be moving, an interrupt must brake it, which needs the driver.
            if self.tick == 0 && (self.is_interrupted)() {
                return Err("interrupted while waiting for it".to_owned());
            }
        }
    }

    fn receive(&mut self) -> Result<Answer, String> {
        match parse_answer(&self.receive_line()?)? {
            Answer::Fault { message } => Err(format!("it reports: {message}")),
            answer => Ok(answer),
        }
    }

    fn receive_state(&mut self) -> Result<Reading, String> {
        match self.receive()? {
            Answer::State(state) => self.codec.reading(self.tick, state),
            _ => Err("it says `hello` where a `state` is due".to_owned()),
        }
    }

    fn handshake(&mut self) -> Result<(DriverInfo, Reading), String> {
        self.send(&self.codec.hello());
        let Answer::Hello(hello) = self.receive()? else { return Err("its first answer is no `hello`".to_owned()) };
        let info = hello.info()?;
        let deadline = hello.deadline()?;

        let reading = self.receive_state()?;
        self.deadline = deadline;
        Ok((info, reading))
    }

    fn wait_for_exit(&mut self, longest: Duration) -> Option<ExitStatus> {
        let began = Instant::now();
        while matches!(self.child.try_wait(), Ok(None)) && began.elapsed() < longest {
            self.from_child.try_iter().take(DISCARDED_LINES).for_each(drop);
            std::thread::sleep(EXIT_POLL);
        }
        self.child.try_wait().ok().flatten()
    }

    fn describe_exit(&mut self) -> String {
        match self.wait_for_exit(STATUS_WAIT) {
            Some(status) => format!("it has ended ({status})"),
            None => "it has closed its output".to_owned(),
        }
    }
}

fn spawn_writer(mut input: ChildStdin) -> Sender<String> {
    let (sender, lines) = mpsc::channel::<String>();
    std::thread::spawn(move || lines.iter().try_for_each(|line| input.write_all(line.as_bytes())));
    sender
}

fn spawn_reader(output: ChildStdout) -> Receiver<Vec<u8>> {
    let (sender, lines) = mpsc::sync_channel(QUEUED_LINES);
    std::thread::spawn(move || {
        let mut output = BufReader::new(output);
        let mut line = Vec::new();
        while output.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).is_ok_and(|size| size > 0) {
            // A driver that writes on after the run must not block on a full pipe, or it could not brake.
            let _ = sender.send(std::mem::take(&mut line));
        }
    });
    lines
}

impl Driver for Process<'_> {
    fn start(&mut self, sensors: &[FrameId]) -> Result<(DriverInfo, Reading), Fault> {
        self.codec.sensors = sensors.to_vec();
        self.handshake()
            .map_err(|why| Box::new(Diagnostic::error(codes::NO_DRIVER, format!("the driver did not start: {why}"))))
    }

    fn step(&mut self, command: Command) -> Result<Reading, Fault> {
        self.tick += 1;
        self.send(&self.codec.command(self.tick, command));
        self.receive_state().map_err(|why| {
            let message = format!("the driver failed at tick {}: {why}", self.tick);
            Box::new(Diagnostic::error(codes::DRIVER_FAULT, message))
        })
    }

    fn stop(&mut self, reason: &str, ramp: &Samples) {
        self.send(&self.codec.stop(reason, ramp));
        self.to_child = None;

        let braking = Duration::from_secs_f64(ramp.t.last().copied().unwrap_or(0.0));
        self.wait_for_exit(braking + GRACE);
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        if self.to_child.take().is_some() {
            self.wait_for_exit(GRACE);
        }

        // The shell may have left the driver itself behind.
        #[cfg(unix)]
        let _ = nix::sys::signal::killpg(nix::unistd::Pid::from_raw(self.child.id() as i32), nix::sys::signal::SIGKILL);
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
