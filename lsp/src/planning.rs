//! The "Plan" lens: plans a task in the background, and keeps what went wrong until the text changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use taskc_compiler::ide::Class;
use taskc_ir::Source;
use taskc_session::{Error, Interrupt, Options, Session, Solution};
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
        let Some(program) = self.compiler.compile(&path).program else {
            return self.conclude(reply, "refused", format!("cannot plan `{name}`: its file has errors"));
        };
        let session = Session::new(program, &path);
        if session.known_task(&name).is_none() || self.plans.is_closed {
            return self.conclude(reply, "refused", format!("cannot plan `{name}`: there is no such task"));
        }

        let subject = (path, name);
        let token = self.begin(&subject, &session.program().sources, &interrupt);

        // One core stays free for the editor.
        let threads = std::thread::available_parallelism().map_or(1, |cores| (cores.get() - 1).max(1));
        let options = Options { threads, interrupt, ..Options::default() };
        let worker = self.worker.clone();
        let search = move || {
            let problem = session.problem(Some(&subject.1), &session.state());
            let outcome = problem.and_then(|problem| problem.plan(&options, &mut |_| {}));
            let outcome = (!options.interrupt.is_requested()).then_some(outcome);

            let sources = session.program().sources.clone();
            worker.tell(move |workspace| workspace.finish(subject, token, outcome, &sources, reply));
        };
        // If no thread can be had, the dropped `reply` fails the request.
        let _ = std::thread::Builder::new().stack_size(STACK).spawn(search);
    }

    /// Notes a new run in place of any earlier one, and tells the editor. Returns its progress token.
    fn begin(&mut self, subject: &Subject, sources: &[Source], interrupt: &Interrupt) -> String {
        self.plans.started += 1;
        let token = format!("taskc-plan-{}", self.plans.started);

        self.plans.drop_runs(|own, _| own == subject);
        let files = sources.iter().map(|source| self.compiler.key(Path::new(&source.path))).collect();
        let run = Run { token: token.clone(), interrupt: interrupt.clone(), files, findings: None };
        self.plans.runs.insert(subject.clone(), run);

        let title = format!("Planning {}", subject.1);
        let begin = WorkDoneProgressBegin { title, cancellable: Some(true), ..Default::default() };
        self.notify(Notice::Progress(token.clone(), WorkDoneProgress::Begin(begin)));
        self.notify(Notice::LensesChanged);
        token
    }

    /// `outcome` is `None` if the run was cancelled.
    fn finish(
        &mut self,
        subject: Subject,
        token: String,
        outcome: Option<Result<Solution, Error>>,
        sources: &[Source],
        reply: oneshot::Sender<Value>,
    ) {
        let (path, name) = &subject;
        let is_wanted = self.plans.runs.get(&subject).is_some_and(|run| run.token == token);
        let (status, message, diagnostics) = match outcome.filter(|_| is_wanted) {
            None => ("cancelled", format!("planning `{name}` was cancelled"), Vec::new()),
            Some(Ok(Solution { plan, stats, warnings, .. })) => {
                let motion = format!("{:.2} s of motion", plan.duration());
                ("planned", format!("planned and verified `{name}` in {:.1?}: {motion}", stats.total), warnings)
            }
            Some(Err(Error { diagnostics, .. })) => {
                ("failed", format!("no plan for `{name}`: {}", diagnostics[0].message), diagnostics)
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
