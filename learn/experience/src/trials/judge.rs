//! Plans the scenes with a subset of a strategy's lines, and says which lines a failure points at.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use taskc_compiler::{Compiled, Compiler, Disk, Files, is_same_file};
use taskc_ir::{Action, Condition, Constraint, Diagnostic, Graph, Severity, Source, Span};
use taskc_runtime::{Options, Planner};
use taskc_verify::codes;

use super::lines::{Line, Lines, Subset};

/// How much a label counts against the lines that it marks, and against the others of their statement.
const MARKED_BLAME: f64 = 1.0;
const NEIGHBOUR_BLAME: f64 = 0.2;

pub struct Trials<'a> {
    pub strategy: &'a Path,
    /// The content of that file.
    pub text: &'a str,
    /// Each imports the strategy, and all of its tasks must plan.
    pub scenes: &'a [PathBuf],
    pub package_paths: &'a [PathBuf],
    /// For each plan. Its seed also serves the search.
    pub options: Options,
}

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
        if is_same_file(path, &self.file) {
            Ok(self.text.lock().unwrap_or_else(PoisonError::into_inner).clone().into_bytes())
        } else {
            Disk.read(path)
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

        // All are compiled before any is planned, since that is the quicker way to fail.
        let compiled: Vec<Compiled> =
            order.iter().map(|&scene| self.compiler.compile(&self.trials.scenes[scene])).collect();
        for (&scene, compiled) in order.iter().zip(&compiled) {
            if let Some(error) = compiled.diagnostics.iter().find(|it| it.severity == Severity::Error) {
                return Err(self.failure(scene, kept, error.clone(), compiled));
            }
        }

        for (&scene, compiled) in order.iter().zip(&compiled) {
            let Some(program) = &compiled.program else { continue };
            for task in &program.tasks {
                if let Err(failure) = self.planner.plan(&program.world, task, &self.trials.options, &mut |_| {}) {
                    return Err(self.failure(scene, kept, *failure.diagnostic, compiled));
                }
            }
        }
        Ok(())
    }

    fn failure(&self, scene: usize, kept: &Subset, diagnostic: Diagnostic, compiled: &Compiled) -> Box<Failure> {
        let blame = self.blame(kept, &diagnostic, compiled);
        // The planner narrows a goal that it cannot meet down to the constraints that conflict.
        let marked: Subset = blame.iter().map(|&blame| blame == MARKED_BLAME).collect();
        let core = if diagnostic.code == codes::NO_GOAL && marked.contains(&true) { marked } else { kept.clone() };
        Box::new(Failure { scene, blame, core, diagnostic, sources: compiled.sources.clone() })
    }

    fn blame(&self, kept: &Subset, diagnostic: &Diagnostic, compiled: &Compiled) -> Vec<f64> {
        let strategy = compiled.sources.iter().position(|it| is_same_file(Path::new(&it.path), self.trials.strategy));
        let starts_in = |span: Span, bytes: &Range<usize>| {
            Some(span.source as usize) == strategy && bytes.contains(&(span.start as usize))
        };
        let labels = || diagnostic.labels.iter().map(|label| label.span);

        // A label may point into a definition that a line uses.
        let mut constraints = Vec::new();
        for task in compiled.program.iter().flat_map(|program| &program.tasks) {
            collect_constraints(&task.graph, &mut constraints);
        }
        let marks = |label: Span, line: &Line| {
            starts_in(label, &line.bytes)
                || constraints.iter().any(|it| starts_in(it.span, &line.bytes) && has_part_at(it, label))
        };

        let blame = |(line, &is_kept): (&Line, &bool)| {
            if is_kept && labels().any(|label| marks(label, line)) {
                MARKED_BLAME
            } else if is_kept && labels().any(|label| starts_in(label, &line.statement)) {
                NEIGHBOUR_BLAME
            } else {
                0.0
            }
        };
        self.lines.0.iter().zip(kept).map(blame).collect()
    }
}

fn collect_constraints<'a>(graph: &'a Graph, all: &mut Vec<&'a Constraint>) {
    all.extend(graph.nodes.iter().flat_map(|node| &node.constraints));
    for arc in &graph.arcs {
        all.extend(&arc.constraints);
        if let Action::Call { graph, .. } = &arc.action {
            collect_constraints(graph, all);
        }
    }
}

fn has_part_at(constraint: &Constraint, span: Span) -> bool {
    let parts = match &constraint.condition {
        Condition::All(parts) | Condition::Any(parts) => &parts[..],
        _ => &[],
    };
    constraint.span == span || parts.iter().any(|part| has_part_at(part, span))
}
