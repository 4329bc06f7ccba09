//! The thread that owns the workspace.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::sync::oneshot;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::{MessageType, PublishDiagnosticsParams, WorkDoneProgress};

use crate::workspace::Workspace;

/// How often the files that were read are looked at again. Not every editor can watch files.
const POLL: Duration = Duration::from_millis(400);
/// As much as the command line's main thread has.
pub const STACK: usize = 8 << 20;

type Job = Box<dyn FnOnce(&mut Workspace) + Send>;

/// What the client is told without having asked.
pub enum Notice {
    Diagnostics(PublishDiagnosticsParams),
    Message(MessageType, String),
    Progress(String, WorkDoneProgress),
    LensesChanged,
}

#[derive(Clone)]
pub struct Worker(mpsc::Sender<Job>);

impl Worker {
    pub fn start(package_paths: Vec<PathBuf>) -> std::io::Result<(Self, UnboundedReceiver<Notice>)> {
        let (jobs, queue) = mpsc::channel();
        let (notices, outbox) = unbounded_channel();
        let own = Self(jobs.clone());

        std::thread::Builder::new()
            .stack_size(STACK)
            .spawn(move || work(Workspace::new(package_paths, notices, own), &queue))?;
        Ok((Self(jobs), outbox))
    }

    pub fn tell(&self, job: impl FnOnce(&mut Workspace) + Send + 'static) {
        // The thread ends only with the process.
        let _ = self.0.send(Box::new(job));
    }

    /// The job takes its place in the queue at once, not when the future is first polled.
    pub fn ask<T: Send + 'static, F: FnOnce(&mut Workspace) -> T + Send + 'static>(
        &self,
        job: F,
    ) -> impl Future<Output = Result<T>> + use<T, F> {
        let (answer, answered) = oneshot::channel();
        self.tell(move |workspace| {
            // Nobody waits for a request that was cancelled.
            if !answer.is_closed() {
                let _ = answer.send(job(workspace));
            }
        });
        async { answered.await.map_err(|_| Error::internal_error()) }
    }
}

fn work(mut workspace: Workspace, queue: &Receiver<Job>) {
    let mut polled = Instant::now();
    // A bug in one answer must not end the editing session. The panic's message goes to the editor's log.
    let mut guarded = |job: Job| drop(catch_unwind(AssertUnwindSafe(|| job(&mut workspace))));

    loop {
        // All jobs that are waiting come first, so that a burst of edits is checked once.
        match queue.recv_timeout(POLL.saturating_sub(polled.elapsed())) {
            Ok(job) => [job].into_iter().chain(queue.try_iter()).for_each(&mut guarded),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }

        if polled.elapsed() >= POLL {
            guarded(Box::new(Workspace::notice_changes));
            polled = Instant::now();
        }
        guarded(Box::new(Workspace::publish));
    }
}
