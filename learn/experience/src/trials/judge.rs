//! Plans the scenes with a subset of a strategy's lines, and says which lines a failure points at.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use taskc_compiler::{Compiled, Compiler, Disk, Files, is_same_file};
use taskc_ir::{Action, Condition, Constraint, Diagnostic, Graph, Severity, Source, Span};
use taskc_runtime::Planner;
use taskc_verify::codes;

use super::Trials;
use super::lines::{Lines, Subset};

/// How much a label counts against the lines that it marks, and against the others of their statement.
const BLAME: [f64; 2] = [1.0, 0.2];

#[derive(Clone)]
pub struct Failure {
    pub scene: usize,
    /// For each line.
    pub blame: Vec<f64>,
    /// Lines that fail together whatever else is kept.
    pub core: Subset,
    pub diagnostic: Diagnostic,
    pub sources: Vec<Source>,
}

/// The disk, but for one file.
#[derive(Clone)]
struct Overlay {
    file: PathBuf,
    text: Arc<Mutex<String>>,
}

impl Files for Overlay {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match is_same_file(path, &self.file) {
            true => Ok(self.text.lock().unwrap_or_else(PoisonError::into_inner).clone().into_bytes()),
            false => Disk.read(path),
        }
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<taskc_compiler::Entry>> {
        Disk.list(folder)
    }

    fn canonicalize(&self, folder: &Path) -> PathBuf {
        Disk.canonicalize(folder)
    }
}

/// The compiler refuses some conflicts before any planning, so a subset is tried as source.
pub struct Judge<'a> {
    trials: &'a Trials<'a>,
    lines: &'a Lines,
    overlay: Overlay,
    compiler: Compiler,
    planner: Planner,
}

impl<'a> Judge<'a> {
    pub fn new(trials: &'a Trials, lines: &'a Lines) -> Self {
        let overlay = Overlay { file: trials.strategy.to_owned(), text: Arc::default() };
        let compiler = Compiler::new(overlay.clone(), trials.package_paths.to_vec());
        Self { trials, lines, overlay, compiler, planner: Planner::default() }
    }

    /// Tries the scenes in `order`, up to the first failure.
    pub fn judge(&mut self, kept: &Subset, order: &[usize]) -> Result<(), Box<Failure>> {
        *self.overlay.text.lock().unwrap_or_else(PoisonError::into_inner) = self.lines.blanked(self.trials.text, kept);
        self.compiler.refresh(self.trials.strategy);
        let compiled: Vec<Compiled> =
            order.iter().map(|&scene| self.compiler.compile(&self.trials.scenes[scene])).collect();
        for (&scene, compiled) in order.iter().zip(&compiled) {
            if let Some(error) = compiled.diagnostics.iter().find(|it| it.severity == Severity::Error) {
                return Err(self.failure(scene, kept, error.clone(), compiled));
            }
        }
        for (&scene, compiled) in order.iter().zip(&compiled) {
            for (program, task) in compiled.program.iter().flat_map(|it| it.tasks.iter().map(move |task| (it, task))) {
                if let Err(failure) = self.planner.plan(&program.world, task, &self.trials.options, &mut |_| {}) {
                    return Err(self.failure(scene, kept, *failure.diagnostic, compiled));
                }
            }
        }
        Ok(())
    }

    fn failure(&self, scene: usize, kept: &Subset, diagnostic: Diagnostic, compiled: &Compiled) -> Box<Failure> {
        let source =
            compiled.sources.iter().position(|source| is_same_file(Path::new(&source.path), self.trials.strategy));
        let is_in = |span: Span, bytes: &Range<usize>| {
            Some(span.source as usize) == source && bytes.contains(&(span.start as usize))
        };
        // A label may point into a definition that a line uses.
        let mut roots = Vec::new();
        compiled.program.iter().flat_map(|it| &it.tasks).for_each(|task| constraints(&task.graph, &mut roots));
        let labels = || diagnostic.labels.iter().map(|label| label.span);
        let blame = |(line, &kept): (&super::lines::Line, &bool)| {
            let uses = |span: Span| roots.iter().any(|root| is_in(root.span, &line.bytes) && contains(root, span));
            match kept {
                true if labels().any(|span| is_in(span, &line.bytes) || uses(span)) => BLAME[0],
                true if labels().any(|span| is_in(span, &line.statement)) => BLAME[1],
                _ => 0.0,
            }
        };
        let blame: Vec<f64> = self.lines.0.iter().zip(kept).map(blame).collect();
        // The planner narrows a goal that it cannot meet down to the constraints that conflict.
        let marked: Subset = blame.iter().map(|&blame| blame == BLAME[0]).collect();
        let core = if diagnostic.code == codes::NO_GOAL && marked.contains(&true) { marked } else { kept.clone() };
        Box::new(Failure { scene, blame, core, diagnostic, sources: compiled.sources.clone() })
    }
}

fn constraints<'a>(graph: &'a Graph, all: &mut Vec<&'a Constraint>) {
    all.extend(graph.nodes.iter().flat_map(|node| &node.constraints));
    for arc in &graph.arcs {
        all.extend(&arc.constraints);
        if let Action::Call { graph, .. } = &arc.action {
            constraints(graph, all);
        }
    }
}

fn contains(constraint: &Constraint, span: Span) -> bool {
    constraint.span == span
        || matches!(&constraint.condition, Condition::All(parts) | Condition::Any(parts) if parts.iter().any(|part| contains(part, span)))
}
