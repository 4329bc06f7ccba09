//! The "Plan" lens: plans a task in the background, and keeps what went wrong until the text changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use taskc_compiler::ide::Class;
use taskc_ir::{Program, Source};
use taskc_runtime::{Failure, Interrupt, Options, Planner, Solution};
use tokio::sync::oneshot;
use tower_lsp::lsp_types::{
    self as lsp, CodeLens, Command, MessageType, Url, WorkDoneProgress, WorkDoneProgressBegin, WorkDoneProgressEnd,
};

use crate::diagnostics::Marks;
use crate::worker::{Notice, STACK};
use crate::workspace::{View, Workspace};

pub const PLAN: &str = "taskc.plan";
pub const CANCEL: &str = "taskc.cancel";

/// A file and one of its tasks.
type Subject = (PathBuf, String);

struct Run {
    token: String,
    interrupt: Interrupt,
    /// The texts that it was compiled from.
    files: BTreeSet<PathBuf>,
    /// `None` while it runs.
    findings: Option<Vec<(PathBuf, lsp::Diagnostic)>>,
}

#[derive(Default)]
pub struct Plans {
    runs: BTreeMap<Subject, Run>,
    started: u64,
    is_closed: bool,
}

impl Plans {
    fn drop_runs(&mut self, is_dropped: impl Fn(&Subject, &Run) -> bool) {
        self.runs.extract_if(.., |subject, run| is_dropped(subject, run)).for_each(|(_, run)| run.interrupt.request());
    }

    /// Stops and forgets what was planned from `path`, or from any mesh.
    pub fn outdate(&mut self, path: &Path) {
        let is_mesh = crate::files::has_extension(path, &["stl", "obj", "dae"]);
        self.drop_runs(|_, run| is_mesh || run.files.contains(path));
    }

    pub fn cancel_progress(&mut self, token: &str) {
        self.drop_runs(|_, run| run.token == token && run.findings.is_none());
    }

    pub fn cancel(&mut self, subject: &Subject) {
        self.drop_runs(|own, run| own == subject && run.findings.is_none());
    }

    /// Stops every run, now and from now on.
    pub fn close(&mut self) {
        self.is_closed = true;
        self.drop_runs(|_, _| true);
    }

    pub fn findings(&self, root: &Path) -> impl Iterator<Item = (PathBuf, lsp::Diagnostic)> {
        self.runs
            .iter()
            .filter(move |(subject, _)| subject.0 == root)
            .flat_map(|(_, run)| run.findings.clone())
            .flatten()
    }
}

impl Workspace {
    pub fn lenses(&mut self, url: &Url) -> Vec<CodeLens> {
        let View { path, lines, analysis } = self.view(url);
        let tasks = analysis.symbols().into_iter().filter(|symbol| symbol.class == Class::Task);
        let lens = |task: taskc_compiler::ide::Symbol| {
            let is_running =
                self.plans.runs.get(&(path.clone(), task.name.clone())).is_some_and(|run| run.findings.is_none());
            let (title, command) = if is_running { ("Cancel planning", CANCEL) } else { ("Plan", PLAN) };
            let command = Command::new(title.into(), command.into(), Some(vec![json!(url), json!(task.name)]));
            CodeLens { range: lines.range(task.name_range), command: Some(command), data: None }
        };
        tasks.map(lens).collect()
    }

    /// `reply` gets the outcome. The run stops early if `interrupt` asks for it.
    pub fn plan(&mut self, url: &Url, name: String, interrupt: Interrupt, reply: oneshot::Sender<Value>) {
        let path = self.path(url);
        let program = self.compiler.compile(&path).program;
        let task = program.as_ref().map(|program| program.tasks.iter().position(|task| task.name == name));
        let (Some(program), Some(Some(task)), false) = (program, task, self.plans.is_closed) else {
            let why = if task.is_none() { "its file has errors" } else { "there is no such task" };
            return self.conclude(reply, "refused", format!("cannot plan `{name}`: {why}"));
        };
        self.plans.started += 1;
        let (subject, token) = ((path, name), format!("taskc-plan-{}", self.plans.started));
        self.plans.drop_runs(|own, _| *own == subject);
        let files = program.sources.iter().map(|source| self.compiler.key(Path::new(&source.path))).collect();
        let run = Run { token: token.clone(), interrupt: interrupt.clone(), files, findings: None };
        self.plans.runs.insert(subject.clone(), run);
        let title = format!("Planning {}", subject.1);
        let begin = WorkDoneProgressBegin { title, cancellable: Some(true), ..Default::default() };
        self.notify(Notice::Progress(token.clone(), WorkDoneProgress::Begin(begin)));
        self.notify(Notice::LensesChanged);

        // One core stays free for the editor.
        let threads = std::thread::available_parallelism().map_or(1, |cores| (cores.get() - 1).max(1));
        let (worker, options) = (self.worker.clone(), Options { threads, interrupt, ..Options::default() });
        let search = move || {
            let Program { world, tasks, sources } = program;
            let outcome = Planner::default().plan(&world, &tasks[task], &options, &mut |_| {});
            let outcome = (!options.interrupt.is_requested()).then_some(outcome);
            worker.tell(move |workspace| workspace.finish(subject, token, outcome, &sources, reply));
        };
        // If no thread can be had, the dropped `reply` fails the request.
        let _ = std::thread::Builder::new().stack_size(STACK).spawn(search);
    }

    fn finish(
        &mut self,
        subject: Subject,
        token: String,
        outcome: Option<Result<Solution, Failure>>,
        sources: &[Source],
        reply: oneshot::Sender<Value>,
    ) {
        let ((path, name), is_wanted) = (&subject, self.plans.runs.get(&subject).is_some_and(|run| run.token == token));
        let (status, message, diagnostics) = match outcome.filter(|_| is_wanted) {
            None => ("cancelled", format!("planning `{name}` was cancelled"), Vec::new()),
            Some(Ok(Solution { plan, stats, warnings })) => {
                let (took, lasts) = (stats.total, plan.duration());
                ("planned", format!("planned and verified `{name}` in {took:.1?}: {lasts:.2} s of motion"), warnings)
            }
            Some(Err(Failure { diagnostic, .. })) => {
                ("failed", format!("no plan for `{name}`: {}", diagnostic.message), vec![*diagnostic])
            }
        };
        let findings = self.convert(path, &diagnostics, sources, Marks::All);
        if let Some(run) = self.plans.runs.get_mut(&subject).filter(|_| is_wanted) {
            run.findings = Some(findings);
            self.stale.insert(path.clone());
            self.publish();
        }
        self.notify(Notice::Progress(token, WorkDoneProgress::End(WorkDoneProgressEnd::default())));
        self.notify(Notice::LensesChanged);
        self.conclude(reply, status, message);
    }

    fn conclude(&self, reply: oneshot::Sender<Value>, status: &str, message: String) {
        let kind = if ["planned", "cancelled"].contains(&status) { MessageType::INFO } else { MessageType::WARNING };
        self.notify(Notice::Message(kind, message.clone()));
        // The request may have been cancelled.
        let _ = reply.send(json!({ "status": status, "message": message }));
    }
}
