//! `taskc view`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use taskc_ir::{Plan, Severity, Source};
use taskc_session::view::{self, Picture, Request};
use taskc_session::{Error, ErrorKind, Loader, Session, codes, instruction_set};

use super::verify::{Motion, read_motion};
use crate::progress::Progress;
use crate::recordings::RecordingFlags;
use crate::report::Reporter;
use crate::{args, output};

#[derive(Args)]
pub struct View {
    #[command(flatten)]
    subject: args::Subject,
    /// A plan in JSON, or recordings [default: plan the task]
    #[arg(value_name = "MOTION", conflicts_with_all = ["seed", "timeout", "rate", "optimize", "threads", "speed"])]
    motions: Vec<PathBuf>,
    #[command(flatten)]
    planning: args::Planning,
    /// Where to write the picture [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The picture's format [default: by the extension of -o, else html]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    #[command(flatten)]
    recordings: RecordingFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// One page that works offline
    #[value(alias = "htm")]
    Html,
    /// Animated binary glTF
    Glb,
    /// The strategy graph, for Graphviz
    #[value(alias = "gv")]
    Dot,
}

fn format_of(args: &View) -> Result<view::Format, Error> {
    let extension = output::named_file(args.output.as_deref()).and_then(Path::extension);
    let format = match (args.format, extension.map(|extension| extension.to_string_lossy())) {
        (Some(format), _) => format,
        (None, None) => Format::Html,
        (None, Some(extension)) => Format::from_str(&extension, true).map_err(|_| {
            Error::call(codes::WRONG_CALL, format!("there is no picture with the extension `.{extension}`"))
                .help("use `.html`, `.glb` or `.dot`, or name one with `--format`".to_owned())
        })?,
    };
    Ok(match format {
        Format::Html => view::Format::Html,
        Format::Glb => view::Format::Glb,
        Format::Dot => view::Format::Dot,
    })
}

pub fn run(args: &View, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    instruction_set()?;
    let format = format_of(args)?;

    let mut plan = None;
    let mut takes = Vec::new();
    for path in &args.motions {
        match read_motion(path, loader)? {
            Motion::Plan(own) => plan = Some(*own),
            Motion::Recording(source) => takes.push(source),
        }
    }
    if plan.is_some() && args.motions.len() > 1 {
        return Err(Error::call(codes::WRONG_CALL, "a picture shows one plan, or any number of recordings"));
    }

    let Picture { bytes, failure } = if takes.is_empty() {
        draw_plan(args, plan, format, loader, reporter)?
    } else {
        draw_takes(args, takes, format, loader, reporter)?
    };
    let file = output::target(args.output.as_deref(), loader)?;
    output::write(file, &bytes)?;
    reporter.wrote(file);
    failure.map_or(Ok(()), Err)
}

fn draw_plan(
    args: &View,
    plan: Option<Plan>,
    format: view::Format,
    loader: &Loader,
    reporter: Reporter,
) -> Result<Picture, Error> {
    if args.recordings != RecordingFlags::default() {
        return Err(Error::call(codes::WRONG_CALL, "the flags for recordings need a recording"));
    }
    let loaded = loader.program_even_if_infeasible(&args.subject.file)?;
    reporter.report(&loaded.diagnostics, &loaded.program.sources);
    let session = Session::new(loaded.program, &args.subject.file);
    let state = session.state_from(args.subject.start.as_deref(), loader, &reporter.warn())?;
    // Planning may take a while.
    output::target(args.output.as_deref(), loader)?;

    let impossible = loaded.diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error);
    let task = args.subject.task.as_deref();
    let request = Request { task, state: &state, format, plan, options: args.planning.options(), impossible };
    let progress = Progress::new(None, !reporter.is_json());
    let mut picture = view::draw(&session, request, &mut progress.stages())?;

    if impossible.is_some() {
        picture.failure = Some(Error::reported(ErrorKind::BadInput));
    }
    Ok(picture)
}

fn draw_takes(
    args: &View,
    takes: Vec<Source>,
    format: view::Format,
    loader: &Loader,
    reporter: Reporter,
) -> Result<Picture, Error> {
    if args.subject.start.is_some() || format != view::Format::Html {
        return Err(Error::call(codes::WRONG_CALL, "recordings are drawn as a web page, and have their own start"));
    }
    let takes = args.recordings.reader().read_sources(takes.into_iter().map(Ok), loader, &reporter.warn())?;
    view::draw_takes(&args.subject.file, args.subject.task.as_deref(), &takes, loader)
}
