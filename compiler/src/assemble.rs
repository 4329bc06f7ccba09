//! Gathers the results of all queries into one program and one list of diagnostics.

use std::collections::HashSet;

use taskc_ir::{Diagnostic, Program, Source};

use crate::db::{Db, File, intern, origin};
use crate::eval::{MAX_WORK, scene};
use crate::fault::{any_error, error, syntax_diagnostic};
use crate::item::{CheckedItem, check_item, feasibility};
use crate::project::{Item, Project, Role, parse, project};
use crate::relocate::{Origin, Origins};
use crate::scene::Scene;
use crate::unused::unused_names;
use crate::{assets, codes};

/// Errors are reported for this many statements, which bounds the output for a file that is not source at all.
const MOST_FAULTY: usize = 500;
const TOO_MANY: &str = "there are too many errors to report from here on";
/// For all statements together.
const MAX_TOTAL_WORK: usize = 2 * MAX_WORK;

pub struct Compiled {
    /// `None` if there is any error. It has the tasks of the compiled file, not those of its imports.
    pub program: Option<Program>,
    /// In source order.
    pub diagnostics: Vec<Diagnostic>,
    /// What the spans point into. The compiled file comes first, if it could be read.
    pub sources: Vec<Source>,
}

/// When to build the program.
pub(crate) enum Linking {
    Never,
    WithoutErrors,
    /// Also if the only errors are those of the checks on whole tasks.
    EvenIfInfeasible,
}

pub(crate) fn compile(db: &dyn Db, root: File, linking: Linking) -> Compiled {
    if let Err(why) = assets::source(db, root) {
        return Compiled { program: None, diagnostics: vec![why.diagnostic(codes::UNREADABLE)], sources: Vec::new() };
    }
    let project = project(db, root);
    let scene = scene(db, root);
    let items: Vec<Item> = project.items.iter().copied().filter(|item| item.role(db) == Role::Other).collect();
    let (checked, stopped_early) = check_all(db, root, &items);

    // The faults of each statement by itself.
    let mut diagnostics = project.diagnostics.clone();
    diagnostics.extend(project.files.iter().flat_map(|&file| syntax_errors(db, file)));
    let mut used = HashSet::new();
    for findings in checked.iter().map(|item| &item.findings).chain([&scene.findings]) {
        diagnostics.extend_from_slice(&findings.diagnostics);
        used.extend(&findings.used);
    }
    diagnostics.extend(stopped_early);
    let is_well_formed = !any_error(&diagnostics);

    // The faults of tasks and strategies as a whole.
    for (&item, _) in items.iter().zip(&checked).filter(|(_, checked)| checked.task.is_some()) {
        diagnostics.extend_from_slice(feasibility(db, root, item));
    }
    for (name, faults) in checked.iter().filter_map(|item| item.unless_called.as_ref()) {
        if !used.contains(name) {
            diagnostics.extend_from_slice(faults);
        }
    }

    // An error may hide a use, and a file without a task is there to be imported.
    if !any_error(&diagnostics) && checked.iter().any(|item| item.task.is_some()) {
        diagnostics.extend(unused_names(db, &parse(db, root).items, &used));
    }

    let (sources, origins) = sources(db, project, scene);
    for diagnostic in &mut diagnostics {
        origins.relocate_diagnostic(diagnostic);
    }
    let diagnostics = distinct(diagnostics);

    let is_linked = match linking {
        Linking::Never => false,
        Linking::WithoutErrors => !any_error(&diagnostics),
        Linking::EvenIfInfeasible => is_well_formed,
    };
    let program = is_linked.then(|| link(db, scene, &checked, &origins, sources.clone()));
    Compiled { program, diagnostics, sources }
}

fn syntax_errors(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut errors = parse(db, file).errors.iter().map(|error| syntax_diagnostic(error, origin(file)));
    let mut reported: Vec<_> = errors.by_ref().take(MOST_FAULTY).collect();
    if let Some(next) = errors.next() {
        reported.push(error(codes::TOO_LARGE, TOO_MANY, next.labels[0].span));
    }
    reported
}

/// Stops, with the reason, once all together have taken too much work, or too many have errors.
fn check_all<'db>(db: &'db dyn Db, root: File, items: &[Item<'db>]) -> (Vec<&'db CheckedItem>, Option<Diagnostic>) {
    let mut checked = Vec::new();
    let mut total_work = 0;
    let mut faulty_count = 0;

    for &item in items {
        let too_large = |why| Some(error(codes::TOO_LARGE, why, item.span(item.statement(db).span)));
        if total_work > MAX_TOTAL_WORK {
            return (checked, too_large("all definitions together expand to more than the compiler will build"));
        }
        if faulty_count >= MOST_FAULTY {
            return (checked, too_large(TOO_MANY));
        }

        let result = check_item(db, root, item);
        total_work += result.work;
        faulty_count += usize::from(any_error(&result.findings.diagnostics));
        checked.push(result);
    }
    (checked, None)
}

fn sources(db: &dyn Db, project: &Project, scene: &Scene) -> (Vec<Source>, Origins) {
    let mut sources = Vec::new();
    let mut origins = Origins::default();

    for &file in project.files.iter().chain(&scene.model_files) {
        if let Ok(text) = assets::text(db, file) {
            origins.0.insert(origin(file), Origin { source: sources.len() as u32, offset: 0 });
            sources.push(Source { path: file.path(db).display().to_string(), text: text.clone() });
        }
    }
    for &item in &project.items {
        let source = origins.0[&origin(item.file(db))].source;
        origins.0.insert(origin(item), Origin { source, offset: item.range(db).start as u32 });
    }
    (sources, origins)
}

/// Each query that meets a faulty definition reports it. The report that mentions the fewest calls is kept.
fn distinct(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let main_span = |diagnostic: &Diagnostic| diagnostic.labels.first().map(|label| label.span);
    diagnostics.sort_by_key(|diagnostic| (main_span(diagnostic), diagnostic.labels.len()));

    let mut seen = HashSet::new();
    diagnostics.retain(|diagnostic| {
        // A limit is passed at a different place by each definition that builds on the large one.
        let span = if diagnostic.code == codes::TOO_LARGE { None } else { main_span(diagnostic) };
        seen.insert((diagnostic.code, span))
    });
    diagnostics
}

fn link(db: &dyn Db, scene: &Scene, items: &[&CheckedItem], origins: &Origins, sources: Vec<Source>) -> Program {
    let mut world = scene.world.clone();
    origins.relocate_world(&mut world);

    let mut mesh_files = scene.findings.meshes.clone();
    let mut tasks = Vec::new();
    for item in items {
        let Some(mut task) = item.task.clone() else { continue };
        let mesh_numbers: Vec<_> = item.findings.meshes.iter().map(|&file| intern(&mut mesh_files, file)).collect();
        origins.relocate_task(&mut task, &mesh_numbers);
        tasks.push(task);
    }

    world.meshes = mesh_files.into_iter().filter_map(|file| assets::mesh(db, file).clone().ok()).collect();
    Program { sources, world, tasks }
}
