//! `taskc import` and `taskc export`

use std::path::{Path, PathBuf};

use clap::Args;
use taskc_exchange::Imported;
use taskc_ir::{Diagnostic, Tolerance};
use taskc_source::Names;

use crate::input::Loader;
use crate::problem::{Problem, Status, code};
use crate::recordings::file_name;
use crate::report::Reporter;
use crate::written::SourceOutput;
use crate::{output, stand_in};

#[derive(Args)]
pub struct Import {
    /// Strategy graphs in JSON, Task Space Regions in YAML, or MoveIt scenes
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: SourceOutput,
}

#[derive(Args)]
pub struct Export {
    /// A task file
    file: PathBuf,
    /// Which task or strategy, if the file has several
    #[arg(long, value_name = "NAME")]
    task: Option<String>,
    /// Where to write the JSON [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn import(args: &Import, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let (mut names, mut source, mut meshes) = (Names::default(), String::new(), Vec::new());
    for path in &args.files {
        let imported = read(path, &args.output.stem().unwrap_or_default(), &mut names, loader)?;
        let note = |note| Diagnostic::warning(code::NOT_CARRIED, format!("`{}`: {note}", path.display()));
        reporter.report(&imported.notes.iter().map(note).collect::<Vec<_>>(), &[]);
        source += &(imported.source + "\n");
        meshes.extend(imported.meshes);
    }
    args.output.write_beside(&meshes, loader)?;
    args.output.write(&source, loader).map(|()| reporter.wrote(args.output.file()))
}

/// The format is told by the file's extension, or else by its text.
fn read(path: &Path, prefix: &str, names: &mut Names, loader: &Loader) -> Result<Imported, Problem> {
    let (source, file) = (loader.source(path)?, file_name(path));
    let (text, extension) = (&*source.text, path.extension().unwrap_or_default().to_string_lossy().to_lowercase());
    let format = match extension.as_str() {
        known @ ("json" | "yaml" | "yml" | "scene") => known,
        _ if text.trim_start().starts_with('{') => "json",
        _ if text.contains("Bw:") => "yaml",
        _ if text.lines().any(|line| line.starts_with("* ")) => "scene",
        _ => {
            let message = format!("`{}` is no strategy graph, Task Space Region or MoveIt scene", path.display());
            return Err(
                Problem::input(code::BAD_IMPORT, message).help("for recordings, use `taskc learn demos`".to_owned())
            );
        }
    };
    let imported = match format {
        "json" => taskc_exchange::import_graph(text, &file, names),
        "scene" => taskc_exchange::import_scene(text, &file, prefix, names),
        _ => taskc_exchange::import_tsr(text, &file, names),
    };
    imported.map_err(|error| {
        let line = error.position.map(|(line, _)| format!(", line {line}")).unwrap_or_default();
        let problem = Problem::input(code::BAD_IMPORT, format!("`{}`{line}: {}", path.display(), error.message));
        match error.position {
            Some(position) => problem.at(source.clone(), position),
            None => problem,
        }
    })
}

pub fn export(args: &Export, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let json = graph(&stand_in::open(&args.file, args.task.as_deref(), loader)?, reporter)?;
    let file = output::named_file(args.output.as_deref());
    file.map_or(Ok(()), |file| output::check_target(file, loader))?;
    output::write(file, &json).map(|()| reporter.wrote(file))
}

fn graph(opened: &stand_in::Opened, reporter: Reporter) -> Result<String, Problem> {
    let (program, task) = (&opened.program, &opened.task);
    if task.tolerance != Tolerance::default() || task.clearance != 0.0 {
        let warning = Diagnostic::warning(code::NOT_CARRIED, "a strategy graph has no `tolerance` or `clearance`");
        reporter
            .report(&[warning.label(task.span, "").help("set them again in the task that calls it")], &program.sources);
    }
    if let Some(disturbance) = task.running.disturbances.first() {
        let warning = Diagnostic::warning(code::NOT_CARRIED, "a strategy graph has no disturbances");
        reporter.report(&[warning.label(disturbance.span, "")], &program.sources);
    }
    let given: Vec<_> =
        opened.parameters.iter().flatten().map(|it| (it.name.as_str(), it.kind.as_str(), it.frame)).collect();
    taskc_exchange::export(&opened.name, &opened.docs, program, &task.graph, &given, code::NOT_CARRIED).map_err(
        |diagnostic| Problem {
            status: Status::BadInput,
            diagnostics: vec![diagnostic],
            sources: program.sources.clone(),
        },
    )
}
