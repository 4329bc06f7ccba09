//! Gathers the results of all queries into one program and one list of diagnostics.

use std::collections::{HashMap, HashSet};

use taskc_ir::{Diagnostic, Program, Source};

use crate::db::{Db, File, origin};
use crate::eval::MAX_WORK;
use crate::fault::{any_error, error};
use crate::item::{CheckedItem, check_item, feasibility};
use crate::project::{Item, Project, Role, parse, project};
use crate::relocate::Origins;
use crate::scene::{Scene, index_of, scene};
use crate::{Compiled, assets, checks, codes, syntax_diagnostic};

const MOST_FAULTY: usize = 500;
const TOO_MANY: &str = "there are too many errors to report from here on";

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
    let (project, scene) = (project(db, root), scene(db, root));
    let others = project.items.iter().filter(|item| item.role(db) == Role::Other);
    let (items, excess) = check_all(db, root, others.clone());
    let findings = || items.iter().map(|item| &item.findings).chain([&scene.findings]);

    let mut diagnostics = project.diagnostics.clone();
    for &file in &project.files {
        let mut errors = parse(db, file).errors.iter().map(|error| syntax_diagnostic(error, origin(file)));
        diagnostics.extend(errors.by_ref().take(MOST_FAULTY));
        diagnostics.extend(errors.next().map(|next| error(codes::TOO_LARGE, TOO_MANY, next.labels[0].span)));
    }
    diagnostics.extend(findings().flat_map(|findings| findings.diagnostics.iter().cloned()));
    diagnostics.extend(excess);
    let is_well_formed = !any_error(&diagnostics);
    let tasks = others.zip(&items).filter(|(_, checked)| checked.task.is_some());
    diagnostics.extend(tasks.flat_map(|(&item, _)| feasibility(db, root, item).iter().cloned()));
    let used: HashSet<_> = findings().flat_map(|findings| findings.used.iter().copied()).collect();
    let uncalled = items.iter().flat_map(|item| &item.unless_called).filter(|(name, _)| !used.contains(name));
    diagnostics.extend(uncalled.flat_map(|(_, faults)| faults.iter().cloned()));
    if !any_error(&diagnostics) && items.iter().any(|item| item.task.is_some()) {
        diagnostics.extend(checks::unused(db, &parse(db, root).items, &used));
    }

    let (sources, origins) = sources(db, project, scene);
    diagnostics.iter_mut().for_each(|diagnostic| origins.diagnostic(diagnostic));
    let diagnostics = distinct(diagnostics);
    let is_linked = match linking {
        Linking::Never => false,
        Linking::WithoutErrors => !any_error(&diagnostics),
        Linking::EvenIfInfeasible => is_well_formed,
    };
    let program = is_linked.then(|| link(db, scene, &items, &origins, sources.clone()));
    Compiled { program, diagnostics, sources }
}

/// Stops, with the reason, once all together have taken twice the work that one may, or too many have errors.
fn check_all<'db>(
    db: &'db dyn Db,
    root: File,
    items: impl Iterator<Item = &'db Item<'db>>,
) -> (Vec<&'db CheckedItem>, Option<Diagnostic>) {
    let (mut checked, mut work, mut faulty) = (Vec::<&CheckedItem>::new(), 0, 0);
    for &item in items {
        let why = match () {
            () if work > 2 * MAX_WORK => Some("all definitions together expand to more than the compiler will build"),
            () if faulty >= MOST_FAULTY => Some(TOO_MANY),
            () => None,
        };
        if let Some(why) = why {
            return (checked, Some(error(codes::TOO_LARGE, why, item.span(item.statement(db).span))));
        }
        let own = check_item(db, root, item);
        (work, faulty) = (work + own.work, faulty + usize::from(any_error(&own.findings.diagnostics)));
        checked.push(own);
    }
    (checked, None)
}

fn sources(db: &dyn Db, project: &Project, scene: &Scene) -> (Vec<Source>, Origins) {
    let (mut sources, mut origins) = (Vec::new(), HashMap::new());
    for &file in project.files.iter().chain(&scene.model_files) {
        if let Ok(text) = assets::text(db, file) {
            origins.insert(origin(file), (sources.len() as u32, 0));
            sources.push(Source { path: file.path(db).display().to_string(), text: text.clone() });
        }
    }
    for &item in &project.items {
        origins.insert(origin(item), (origins[&origin(item.file(db))].0, item.range(db).start as u32));
    }
    (sources, Origins(origins))
}

/// Each query that meets a faulty definition reports it. The report that mentions the fewest calls is kept.
fn distinct(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let place = |diagnostic: &Diagnostic| diagnostic.labels.first().map(|label| label.span);
    diagnostics.sort_by_key(|diagnostic| (place(diagnostic), diagnostic.labels.len()));
    let mut seen = HashSet::new();
    // A limit is passed at a different place by each definition that builds on the large one.
    diagnostics.retain(|it| seen.insert((it.code, place(it).filter(|_| it.code != codes::TOO_LARGE))));
    diagnostics
}

fn link(db: &dyn Db, scene: &Scene, items: &[&CheckedItem], origins: &Origins, sources: Vec<Source>) -> Program {
    let (mut world, mut meshes, mut tasks) = (scene.world.clone(), scene.findings.meshes.clone(), Vec::new());
    origins.world(&mut world);
    for item in items {
        let Some(mut task) = item.task.clone() else { continue };
        let numbers: Vec<_> = item.findings.meshes.iter().map(|&file| index_of(&mut meshes, file)).collect();
        origins.task(&mut task, &numbers);
        tasks.push(task);
    }
    world.meshes = meshes.into_iter().filter_map(|file| assets::mesh(db, file).clone().ok()).collect();
    Program { sources, world, tasks }
}
