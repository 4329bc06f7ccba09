//! Compile and plan tasks from Rust. This is the only Rust interface that later releases keep.
//!
//! ```
//! let program = taskc::Program::compile("examples/shelf.task")?;
//! let plan = program.plan("shelve", &taskc::Options::default())?;
//! let samples = plan.samples().expect("a plan without guards or branches");
//! assert_eq!(samples.positions[0].len(), plan.joints().count());
//!
//! let stored = plan.to_json();
//! program.verify(&taskc::Plan::from_json(&stored)?)?;
//!
//! let error = program.plan("shelf", &taskc::Options::default()).unwrap_err();
//! assert_eq!(error.code(), "C0003");
//! # Ok::<(), taskc::Error>(())
//! ```

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use taskc_compiler::{Compiler, Disk};
use taskc_ir::{Diagnostic, Severity, Source, Stored};

/// Why something failed. It displays as the code, the message, and each place at fault as `file:line:column`.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    code: &'static str,
    text: String,
}

impl Error {
    fn new(code: &'static str, message: String) -> Self {
        Self::of(&Diagnostic::error(code, message), &[])
    }

    fn of(Diagnostic { code, message, labels, help, .. }: &Diagnostic, sources: &[Source]) -> Self {
        let places = labels.iter().filter_map(|label| {
            let Source { path, text } = sources.get(label.span.source as usize)?;
            let before = text.get(..label.span.start as usize)?;
            let (line, column) = (
                before.matches('\n').count() + 1,
                before.chars().rev().take_while(|&letter| letter != '\n').count() + 1,
            );
            Some(format!("\n  {path}:{line}:{column} {}", label.message).trim_end().to_owned())
        });
        let help = help.iter().map(|help| format!("\n  help: {help}"));
        Self { code, text: format!("{code}: {message}{}", places.chain(help).collect::<String>()) }
    }

    /// As `taskc explain` knows it.
    pub fn code(&self) -> &str {
        self.code
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl std::error::Error for Error {}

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
}

impl Default for Options {
    fn default() -> Self {
        let taskc_runtime::Options { seed, timeout, rate, speed, .. } = Default::default();
        Self { seed, timeout, rate, speed, optimize: None }
    }
}

/// A compiled task file, with its robots and objects.
#[derive(Clone, Debug)]
pub struct Program {
    program: taskc_ir::Program,
    warnings: Vec<Error>,
}

impl Program {
    /// Fails with the first error.
    pub fn compile(file: impl AsRef<Path>) -> Result<Self, Error> {
        Self::compile_with_packages(file, &[])
    }

    /// `package://` files are also looked for in `folders`.
    pub fn compile_with_packages(file: impl AsRef<Path>, folders: &[PathBuf]) -> Result<Self, Error> {
        let compiled = Compiler::new(Disk, folders.to_vec()).compile(file.as_ref());
        let mut all = compiled.diagnostics.iter().map(|it| (it.severity, Error::of(it, &compiled.sources)));
        match compiled.program {
            Some(program) => Ok(Self { program, warnings: all.map(|(_, warning)| warning).collect() }),
            None => Err(all.find(|(severity, _)| *severity == Severity::Error).expect("a program or an error").1),
        }
    }

    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// Their names.
    pub fn tasks(&self) -> impl Iterator<Item = &str> {
        self.program.tasks.iter().map(|task| task.name.as_str())
    }

    fn task(&self, name: &str) -> Result<&taskc_ir::Task, Error> {
        self.program
            .tasks
            .iter()
            .find(|task| task.name == name)
            .ok_or_else(|| Error::new("C0003", format!("there is no task `{name}`")))
    }

    /// The plan has been verified.
    pub fn plan(&self, task: &str, options: &Options) -> Result<Plan, Error> {
        let &Options { seed, timeout, rate, speed, optimize } = options;
        if !(rate > 0.0 && rate.is_finite() && speed > 0.0 && speed <= 1.0) {
            return Err(Error::new("C0006", "`rate` must be above 0, and `speed` above 0 and at most 1".to_owned()));
        }
        let options = taskc_runtime::Options {
            seed,
            timeout,
            rate,
            speed,
            optimize: optimize.map(taskc_runtime::Effort::Time),
            ..Default::default()
        };
        let solution =
            taskc_runtime::Planner::default().plan(&self.program.world, self.task(task)?, &options, &mut |_| {});
        let show = |diagnostic: &Diagnostic| Error::of(diagnostic, &self.program.sources);
        let solution = solution.map_err(|failure| show(&failure.diagnostic))?;
        Ok(Plan { plan: solution.plan, warnings: solution.warnings.iter().map(show).collect() })
    }

    /// Proves that `plan` satisfies the task that it names.
    pub fn verify(&self, plan: &Plan) -> Result<(), Error> {
        taskc_runtime::verify(&self.program.world, self.task(&plan.plan.task)?, &plan.plan)
            .map_err(|failure| Error::of(&failure.diagnostic, &self.program.sources))
    }
}

/// A timed motion. Its JSON form has the nodes, events, guards and branches too.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    plan: taskc_ir::Plan,
    warnings: Vec<Error>,
}

/// In SI units, with a row for each time and a column for each of [`Plan::joints`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Samples<'a> {
    pub times: &'a [f64],
    pub positions: &'a [Vec<f64>],
    pub velocities: &'a [Vec<f64>],
    pub accelerations: &'a [Vec<f64>],
}

impl Plan {
    pub fn from_json(text: &str) -> Result<Self, Error> {
        taskc_ir::Plan::from_json(text)
            .map(|plan| Self { plan, warnings: Vec::new() })
            .map_err(|error| Error::new("C0002", format!("this is no plan: {}", error.message)))
    }

    /// What the planner had to say, such as that it slowed the motion. These are not stored.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    pub fn to_json(&self) -> String {
        self.plan.to_json()
    }

    /// In seconds, along the longest way through its branches.
    pub fn duration(&self) -> f64 {
        self.plan.duration()
    }

    /// Each as the name of its robot and its own.
    pub fn joints(&self) -> impl Iterator<Item = (&str, &str)> {
        self.plan.joints.iter().map(|joint| (joint.robot.as_str(), joint.name.as_str()))
    }

    /// `None` if it has guards, set points or branches, without which the samples are unsafe to follow.
    pub fn samples(&self) -> Option<Samples<'_>> {
        let taskc_ir::Samples { t, q, v, a } = &self.plan.segments[0].trajectory;
        self.plan.requires().is_empty().then_some(Samples { times: t, positions: q, velocities: v, accelerations: a })
    }
}
