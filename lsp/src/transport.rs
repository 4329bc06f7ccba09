//! Standard input and output, and the end of the process.

use std::io;
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, ReadBuf, Stdin};
use tower_lsp::jsonrpc::{Error, Request, Response};
use tower_lsp::lsp_types::notification::{Notification, WorkDoneProgressCancel};
use tower_lsp::{LspService, Server};
use tower_service::Service;

use crate::server::Backend;
use crate::worker::Worker;

/// Requests that wait for a plan must leave room for all others.
const OPEN_REQUESTS: usize = 256;

#[derive(Default)]
struct Ending {
    is_shut_down: AtomicBool,
    has_exited: AtomicBool,
}

/// Serves until `exit` or the end of standard input. Returns whether the client had asked to shut down before.
pub fn serve(package_paths: Vec<PathBuf>) -> io::Result<bool> {
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    let (worker, notices) = Worker::start(package_paths)?;
    let (service, socket) = LspService::build(|client| Backend::new(client, worker.clone()))
        .custom_method(WorkDoneProgressCancel::METHOD, Backend::cancel_progress)
        .finish();
    runtime.spawn(service.inner().forward(notices));

    let ending = Arc::new(Ending::default());
    let input = Input { stdin: tokio::io::stdin(), ending: ending.clone(), worker };
    let server = Server::new(input, tokio::io::stdout(), socket).concurrency_level(OPEN_REQUESTS);
    runtime.block_on(server.serve(Lifecycle { service, ending: ending.clone() }));

    // A read of standard input may still be blocked.
    runtime.shutdown_background();
    Ok(ending.is_shut_down.load(Ordering::Relaxed))
}

/// Ends at `exit`, after which tower-lsp would wait for standard input to close. Open requests still get their answers.
struct Input {
    stdin: Stdin,
    ending: Arc<Ending>,
    worker: Worker,
}

impl AsyncRead for Input {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let filled_before = buffer.filled().len();
        let polled = if self.ending.has_exited.load(Ordering::Relaxed) {
            Poll::Ready(Ok(()))
        } else {
            Pin::new(&mut self.stdin).poll_read(context, buffer)
        };

        // At the end of the input, a search that goes on would keep its request open.
        if polled.is_ready() && buffer.filled().len() == filled_before {
            self.worker.tell(|workspace| workspace.plans.close());
        }
        polled
    }
}

/// Takes over the few messages that tower-lsp does not treat as clients expect.
struct Lifecycle {
    service: LspService<Backend>,
    ending: Arc<Ending>,
}

impl Service<Request> for Lifecycle {
    type Response = <LspService<Backend> as Service<Request>>::Response;
    type Error = <LspService<Backend> as Service<Request>>::Error;
    type Future = <LspService<Backend> as Service<Request>>::Future;

    fn poll_ready(&mut self, context: &mut Context) -> Poll<Result<(), Self::Error>> {
        self.service.poll_ready(context)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        match (request.method(), request.id()) {
            ("exit", _) => {
                self.ending.has_exited.store(true, Ordering::Relaxed);
                Box::pin(async { Ok(None) })
            }
            // Some clients send `"params": null`, which tower-lsp refuses.
            ("shutdown", Some(id)) => {
                self.ending.is_shut_down.store(true, Ordering::Relaxed);
                self.service.call(Request::build("shutdown").id(id.clone()).finish())
            }
            // Only a notification of this form may be dropped, but tower-lsp leaves such a request unanswered too.
            (method, Some(id)) if method.starts_with("$/") => {
                let response = Response::from_error(id.clone(), Error::method_not_found());
                Box::pin(async { Ok(Some(response)) })
            }
            _ => self.service.call(request),
        }
    }
}
