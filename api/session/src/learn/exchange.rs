//! Other tools' graphs, regions and scenes as source, and a strategy as a graph.

use std::path::{Path, PathBuf};

pub use taskc_exchange::schema;
use taskc_ir::{Diagnostic, Tolerance};
use taskc_source::Names;

use super::stand_in::Opened;
use crate::words::file_name;
use crate::{Error, ErrorKind, Loader, Warn, codes};

#[derive(Default)]
pub struct Imported {
    pub draft: String,
    /// The files that it names, each by its name and its text.
    pub meshes: Vec<(String, String)>,
}

enum Format {
    Graph,
    Tsr,
    Scene,
}

impl Format {
    /// By the file's extension, or else by its text.
    fn of(path: &Path, text: &str) -> Option<Self> {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "json" => Some(Self::Graph),
            "yaml" | "yml" => Some(Self::Tsr),
            "scene" => Some(Self::Scene),
            _ if text.trim_start().starts_with('{') => Some(Self::Graph),
            _ if text.contains("Bw:") => Some(Self::Tsr),
            _ if text.lines().any(|line| line.starts_with("* ")) => Some(Self::Scene),
            _ => None,
        }
    }
}

/// All of `files` as one source. The names of its meshes begin with `prefix`.
pub fn import(files: &[PathBuf], prefix: &str, loader: &Loader, warn: Warn) -> Result<Imported, Error> {
    let mut names = Names::default();
    let mut all = Imported::default();
    for path in files {
        let imported = import_one(path, prefix, &mut names, loader)?;
        let note = |note| Diagnostic::warning(codes::NOT_CARRIED, format!("`{}`: {note}", path.display()));
        warn(&imported.notes.iter().map(note).collect::<Vec<_>>(), &[]);

        all.draft += &(imported.source + "\n");
        all.meshes.extend(imported.meshes);
    }
    Ok(all)
}

fn import_one(
    path: &Path,
    prefix: &str,
    names: &mut Names,
    loader: &Loader,
) -> Result<taskc_exchange::Imported, Error> {
    let source = loader.source(path)?;
    let name = file_name(path);
    let imported = match Format::of(path, &source.text) {
        Some(Format::Graph) => taskc_exchange::import_graph(&source.text, &name, names),
        Some(Format::Tsr) => taskc_exchange::import_tsr(&source.text, &name, names),
        Some(Format::Scene) => taskc_exchange::import_scene(&source.text, &name, prefix, names),
        None => {
            let message = format!("`{}` is no strategy graph, Task Space Region or MoveIt scene", path.display());
            let help = "for recordings, use `taskc learn demos`".to_owned();
            return Err(Error::input(codes::BAD_IMPORT, message).help(help));
        }
    };

    imported.map_err(|fault| {
        let line = fault.position.map(|(line, _)| format!(", line {line}")).unwrap_or_default();
        let error = Error::input(codes::BAD_IMPORT, format!("`{}`{line}: {}", path.display(), fault.message));
        match fault.position {
            Some(position) => error.at(source, position),
            None => error,
        }
    })
}

/// A task or strategy as a graph in JSON.
pub fn export(opened: &Opened, warn: Warn) -> Result<String, Error> {
    let Opened { name, docs, program, task, parameters, .. } = opened;
    if task.tolerance != Tolerance::default() || task.clearance != 0.0 {
        let warning = Diagnostic::warning(codes::NOT_CARRIED, "a strategy graph has no `tolerance` or `clearance`");
        warn(&[warning.label(task.span, "").help("set them again in the task that calls it")], &program.sources);
    }
    if let Some(disturbance) = task.running.disturbances.first() {
        let warning = Diagnostic::warning(codes::NOT_CARRIED, "a strategy graph has no disturbances");
        warn(&[warning.label(disturbance.span, "")], &program.sources);
    }

    let given: Vec<_> = parameters.iter().flatten().map(|it| (it.name.as_str(), it.kind.as_str(), it.frame)).collect();
    taskc_exchange::export(name, docs, program, &task.graph, &given, codes::NOT_CARRIED)
        .map_err(|diagnostic| Error::new(ErrorKind::BadInput, diagnostic, &program.sources))
}
