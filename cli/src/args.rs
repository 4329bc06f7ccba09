//! The command line's grammar and help.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use taskc_session::units::quantity;
use taskc_session::{Effort, Options, export};

const LONGEST_TIMEOUT: Duration = Duration::from_secs(7 * 24 * 3600);
const HIGHEST_RATE: f64 = 100_000.0;

/// A language and planner for robot manipulation tasks
#[derive(Parser)]
#[command(
    name = "taskc",
    version,
    after_help = "Example:
  taskc plan serve.task -o serve.plan.json

Exit status:
  0 done, 1 the input is wrong, 2 the call is wrong, 3 no plan was found or the motion fails the task"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// A folder to search for `package://` files, before ROS_PACKAGE_PATH and AMENT_PREFIX_PATH; may be repeated
    #[arg(long, global = true, value_name = "DIR", value_parser = folder, display_order = 100)]
    pub package_path: Vec<PathBuf>,
    /// For tools: diagnostics as one JSON object a line, and no summary; `run`, `bench` and some learners add findings
    #[arg(long, global = true, display_order = 101)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a starter task, with its robot, into a folder
    #[command(after_help = "Example:\n  taskc new cell")]
    New {
        /// It is created if need be
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Report errors and warnings without planning
    #[command(after_help = "Example:\n  taskc check serve.task kitchen.task")]
    Check(Check),
    /// Compile a task file to the self-contained planning IR
    #[command(after_help = "Example:\n  taskc build serve.task -o serve.ir.json")]
    Build(Build),
    /// Compile, plan, verify and write a timed trajectory
    #[command(after_help = "Example:\n  taskc plan serve.task --speed 0.25 --start ready -o serve.csv")]
    Plan(Plan),
    /// Execute a task in closed loop, in a simulator or on a robot
    #[command(after_help = "Example:\n  taskc run serve.task --sim physics -o serve.run.json")]
    Run(crate::commands::run::Run),
    /// Check that a plan or a recording satisfies a task
    #[command(after_help = "Example:\n  taskc verify serve.task serve.plan.json")]
    Verify(Verify),
    /// Draw a task and its motion, as a web page, glTF or DOT
    #[command(after_help = "Example:\n  taskc view serve.task -o serve.html")]
    View(crate::commands::view::View),
    /// Write source from recordings and experience
    #[command(subcommand)]
    Learn(crate::commands::learn::Learn),
    /// Write source from a strategy graph, Task Space Regions or a MoveIt scene
    #[command(after_help = "Example:\n  taskc import kitchen.scene -o kitchen.task")]
    Import(crate::commands::exchange::Import),
    /// Write a task or strategy as a graph in JSON
    #[command(after_help = "Example:\n  taskc export pour.task --task pour -o pour.json")]
    Export(crate::commands::exchange::Export),
    /// Time the planner on one thread
    #[command(after_help = "Example:\n  taskc bench shelf.task table.task --repeats 5 --json")]
    Bench(Bench),
    /// Lay task files out in the standard style, in place
    #[command(after_help = "Example:\n  taskc fmt --check serve.task")]
    Fmt(Fmt),
    /// Explain a diagnostic code, or list them all
    #[command(after_help = "Example:\n  taskc explain E0001")]
    Explain(Explain),
    /// Print the JSON Schema of a stored format
    #[command(after_help = "Example:\n  taskc schema plan")]
    Schema { format: crate::commands::schema::Format },
    /// Print a script that lets a shell complete taskc's commands and flags
    #[command(after_help = "Example:\n  taskc completions bash > ~/.local/share/bash-completion/completions/taskc")]
    Completions { shell: clap_complete::Shell },
    /// Serve an editor, over standard input and output
    #[command(after_help = "Example:\n  taskc lsp --package-path ~/ros_ws/src")]
    Lsp {
        /// Changes nothing; some editors pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
}

#[derive(Args)]
pub struct Check {
    /// Task or IR files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Build {
    /// A task or IR file
    pub file: PathBuf,
    /// Where to write the IR [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

/// One task, and where its robots start.
#[derive(Args)]
pub struct Subject {
    /// A task or IR file
    pub file: PathBuf,
    /// Which task, if the file has several
    #[arg(long, value_name = "NAME")]
    pub task: Option<String>,
    /// The measured joints: an SRDF state, `0,-0.5,1.2` in SI, `elbow=30deg,...`, or a JSON or YAML file
    #[arg(long, value_name = "STATE", allow_hyphen_values = true)]
    pub start: Option<String>,
}

/// What every command that plans tells the planner, which has one thread.
#[derive(Args)]
pub struct Search {
    /// The same seed gives the same plan
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    seed: u64,
    /// When to give up, in ms, s or min
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = timeout, allow_hyphen_values = true)]
    timeout: Duration,
    /// Samples a second in the plan
    #[arg(long, value_name = "HZ", default_value = "100", value_parser = rate, allow_negative_numbers = true)]
    rate: f64,
    /// Improve on the first plan for a time, as in 5s, or as in 2000tries, which gives the same plan every time
    #[arg(long, value_name = "EFFORT", value_parser = effort, allow_hyphen_values = true)]
    optimize: Option<Effort>,
}

impl Search {
    pub fn options(&self) -> Options {
        Options {
            seed: self.seed,
            timeout: self.timeout,
            rate: self.rate,
            threads: 1,
            optimize: self.optimize,
            ..Options::default()
        }
    }
}

/// What the commands that make one motion tell the planner.
#[derive(Args)]
pub struct Planning {
    #[command(flatten)]
    search: Search,
    /// How many threads to use; the plan does not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024), allow_negative_numbers = true)]
    threads: Option<u16>,
    /// Scale the joints' limits by this, above 0 and at most 1
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = speed, allow_negative_numbers = true)]
    speed: f64,
}

impl Planning {
    pub fn options(&self) -> Options {
        Options { threads: self.threads.map_or(0, usize::from), speed: self.speed, ..self.search.options() }
    }
}

#[derive(Args)]
pub struct Plan {
    #[command(flatten)]
    pub subject: Subject,
    #[command(flatten)]
    pub planning: Planning,
    /// For a goal with one gripper and one object: use this roadmap, or make it if there is no such file
    #[arg(long, value_name = "FILE")]
    pub roadmap: Option<PathBuf>,
    /// Where to write the plan [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The plan's format [default: by the extension of -o, else json]
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,
    /// For CSV and YAML: write only this robot's `moves`, or this SRDF group or gripper
    #[arg(long, value_name = "NAME")]
    pub joints: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Json,
    Csv,
    #[value(alias = "yml")]
    Yaml,
}

impl From<Format> for export::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Json => Self::Json,
            Format::Csv => Self::Csv,
            Format::Yaml => Self::Yaml,
        }
    }
}

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub subject: Subject,
    /// A plan in JSON, as `taskc plan` writes it, or a recording
    pub motion: PathBuf,
    #[command(flatten)]
    pub recordings: crate::recordings::RecordingFlags,
}

#[derive(Args)]
pub struct Bench {
    /// Task or IR files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Which task, in files that have several
    #[arg(long, value_name = "NAME")]
    pub task: Option<String>,
    #[command(flatten)]
    pub search: Search,
    /// Go over the files this many times, and report the least time of each stage
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    pub repeats: u32,
    /// Plan on this roadmap, as `plan` does
    #[arg(long, value_name = "FILE")]
    pub roadmap: Option<PathBuf>,
    /// Plan goals with the tree alone, even where a roadmap would serve
    #[arg(long, conflicts_with = "roadmap")]
    pub tree: bool,
    /// Write each plan to this folder, as STEM.plan.json
    #[arg(long, value_name = "DIR")]
    pub plans: Option<PathBuf>,
}

#[derive(Args)]
pub struct Fmt {
    /// Task files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Change nothing, and exit with 1 if a file would change
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub struct Explain {
    /// A code from a diagnostic, such as E0001
    pub code: Option<String>,
}

fn timeout(text: &str) -> Result<Duration, &'static str> {
    let seconds = match quantity(text) {
        Some((number, "ms")) => number / 1000.0,
        Some((number, "s")) => number,
        Some((number, "min")) => number * 60.0,
        _ => return Err("write a number and one of the units ms, s and min, as in 10s"),
    };
    let timeout = Duration::try_from_secs_f64(seconds).ok();
    timeout
        .filter(|timeout| !timeout.is_zero() && *timeout <= LONGEST_TIMEOUT)
        .ok_or("it must be above 0 and at most a week")
}

fn effort(text: &str) -> Result<Effort, &'static str> {
    match quantity(text) {
        Some((tries, "tries")) if tries >= 1.0 && tries.fract() == 0.0 => Ok(Effort::Tries(tries as u64)),
        Some((_, "ms" | "s" | "min")) => timeout(text).map(Effort::Time),
        _ => Err("write a time, as in 5s, or a whole number of tries, as in 2000tries"),
    }
}

fn rate(text: &str) -> Result<f64, String> {
    match quantity(text) {
        Some((rate, "" | "Hz")) if rate > 0.0 && rate <= HIGHEST_RATE => Ok(rate),
        _ => Err(format!("write a number above 0 and at most {HIGHEST_RATE}")),
    }
}

fn speed(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&speed| speed > 0.0 && speed <= 1.0).ok_or("write a number above 0 and at most 1")
}

fn folder(text: &str) -> Result<PathBuf, &'static str> {
    Some(PathBuf::from(text)).filter(|path| path.is_dir()).ok_or("there is no such folder")
}
