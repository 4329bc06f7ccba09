//! Sends what the client is told without having asked.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tower_lsp::Client;
use tower_lsp::lsp_types::{
    ProgressParams, ProgressParamsValue, ProgressToken, WorkDoneProgress, WorkDoneProgressCreateParams, notification,
    request,
};

use crate::support::Support;
use crate::worker::Notice;

/// Sends the worker's notices in their order. It never waits for an answer, which a client may not give.
pub async fn forward(client: Client, support: Arc<OnceLock<Support>>, mut notices: UnboundedReceiver<Notice>) {
    let (progress, reports) = unbounded_channel();
    tokio::spawn(report_progress(client.clone(), reports));

    while let Some(notice) = notices.recv().await {
        // The worker has nothing to tell before the client has introduced itself.
        let Some(support) = support.get() else { continue };

        match notice {
            Notice::Diagnostics(published) => {
                let published = support.diagnostics(published);
                client.publish_diagnostics(published.uri, published.diagnostics, published.version).await;
            }
            Notice::Message(kind, message) => client.show_message(kind, message).await,
            Notice::LensesChanged if support.has_lens_refresh() => {
                let client = client.clone();
                tokio::spawn(async move { client.code_lens_refresh().await });
            }
            Notice::Progress(token, step) if support.has_progress() => {
                let _ = progress.send((ProgressToken::String(token), step));
            }
            Notice::LensesChanged | Notice::Progress(..) => {}
        }
    }
}

/// A token may be used only from when the client has accepted it until its end.
async fn report_progress(client: Client, mut reports: UnboundedReceiver<(ProgressToken, WorkDoneProgress)>) {
    let mut accepted = HashSet::new();

    while let Some((token, step)) = reports.recv().await {
        let is_allowed = match step {
            WorkDoneProgress::Begin(_) => {
                let create = WorkDoneProgressCreateParams { token: token.clone() };
                let answer = client.send_request::<request::WorkDoneProgressCreate>(create).await;
                answer.is_ok() && accepted.insert(token.clone())
            }
            WorkDoneProgress::Report(_) => accepted.contains(&token),
            WorkDoneProgress::End(_) => accepted.remove(&token),
        };

        if is_allowed {
            let value = ProgressParamsValue::WorkDone(step);
            client.send_notification::<notification::Progress>(ProgressParams { token, value }).await;
        }
    }
}
