//! The protocol's methods. Each hands its work to the worker before it awaits anything, which keeps their order.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use serde_json::Value;
use taskc_session::Interrupt;
use tokio::sync::mpsc::UnboundedReceiver;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer};

use crate::actions::APPLY;
use crate::planning::{CANCEL, PLAN};
use crate::support::Support;
use crate::worker::{Notice, Worker};
use crate::workspace::Workspace;

/// The protocol's code for a request that is valid but cannot be done.
const REQUEST_FAILED: i64 = -32803;

pub struct Backend {
    client: Client,
    worker: Worker,
    support: Arc<OnceLock<Support>>,
}

/// Stops a search when its request is dropped, as it is if the client cancels it.
struct InterruptOnDrop(Interrupt);

impl Drop for InterruptOnDrop {
    fn drop(&mut self) {
        self.0.request();
    }
}

fn refused(message: String) -> Error {
    Error { code: ErrorCode::ServerError(REQUEST_FAILED), message: message.into(), data: None }
}

/// In the compiler's one spelling, which it gives for the folder of a file.
fn folder_paths<'a>(workspace: &Workspace, urls: impl IntoIterator<Item = &'a Url>) -> Vec<PathBuf> {
    let paths = urls.into_iter().filter_map(|url| url.to_file_path().ok());
    paths.filter_map(|path| Some(workspace.compiler.key(&path.join("file")).parent()?.to_owned())).collect()
}

fn capabilities(support: &Support) -> ServerCapabilities {
    let texts = |texts: &[&str]| texts.iter().map(|&text| text.to_owned()).collect::<Vec<_>>();
    let tokens = SemanticTokensOptions {
        legend: support.legend(),
        range: Some(true),
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    let folders =
        WorkspaceFoldersServerCapabilities { supported: Some(true), change_notifications: Some(OneOf::Left(true)) };
    let rename = RenameOptions { prepare_provider: Some(true), work_done_progress_options: Default::default() };

    let mut commands = texts(&[PLAN, CANCEL]);
    if support.has_apply_edit() && !support.has_action_literals() {
        commands.push(APPLY.to_owned());
    }

    ServerCapabilities {
        text_document_sync: Some(TextDocumentSyncKind::INCREMENTAL.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(texts(&[".", "\"", "/", "("])),
            ..Default::default()
        }),
        signature_help_provider: Some(SignatureHelpOptions {
            trigger_characters: Some(texts(&["(", ",", ":"])),
            ..Default::default()
        }),
        hover_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        rename_provider: Some(if support.has_prepare_rename() { OneOf::Right(rename) } else { OneOf::Left(true) }),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        semantic_tokens_provider: Some(tokens.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        folding_range_provider: Some(true.into()),
        document_formatting_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(true.into()),
        code_lens_provider: Some(CodeLensOptions { resolve_provider: Some(false) }),
        execute_command_provider: Some(ExecuteCommandOptions { commands, ..Default::default() }),
        workspace: Some(WorkspaceServerCapabilities { workspace_folders: Some(folders), file_operations: None }),
        ..Default::default()
    }
}

impl Backend {
    pub fn new(client: Client, worker: Worker) -> Self {
        Self { client, worker, support: Arc::default() }
    }

    pub async fn cancel_progress(&self, params: WorkDoneProgressCancelParams) {
        if let NumberOrString::String(token) = params.token {
            self.worker.tell(move |workspace| workspace.plans.cancel_progress(&token));
        }
    }

    pub fn forward(&self, notices: UnboundedReceiver<Notice>) -> impl Future<Output = ()> + use<> {
        crate::notices::forward(self.client.clone(), self.support.clone(), notices)
    }

    /// tower-lsp lets no request through before `initialize`.
    fn support(&self) -> &Support {
        self.support.get_or_init(Support::default)
    }

    async fn apply(&self, arguments: Vec<Value>) -> Result<Option<Value>> {
        let [edit]: [WorkspaceEdit; 1] = serde_json::from_value(arguments.into())
            .map_err(|_| Error::invalid_params("the argument is an edit of the workspace"))?;

        let answer = self.client.apply_edit(edit).await?;
        if !answer.applied {
            return Err(refused(answer.failure_reason.unwrap_or("the editor did not apply the fix".to_owned())));
        }
        Ok(None)
    }

    /// Answers when the search has ended.
    async fn plan(&self, url: Url, task: String) -> Result<Option<Value>> {
        let (reply, outcome) = tokio::sync::oneshot::channel();
        let guard = InterruptOnDrop(Interrupt::default());
        let interrupt = guard.0.clone();

        self.worker.tell(move |workspace| workspace.plan(&url, task, interrupt, reply));
        outcome.await.map(Some).map_err(|_| Error::internal_error())
    }

    async fn answer<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Workspace) -> T + Send + 'static,
    ) -> Result<Option<T>> {
        self.worker.ask(job).await.map(Some)
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let folders = params.workspace_folders.unwrap_or_default().into_iter().map(|folder| folder.uri);
        let mut urls: Vec<Url> = folders.collect();
        if urls.is_empty() {
            urls.extend(params.root_uri);
        }
        self.worker.tell(move |workspace| workspace.folders = folder_paths(workspace, &urls));

        let support = self.support.get_or_init(|| Support::new(params.capabilities));
        let server_info = Some(ServerInfo { name: "taskc".into(), version: Some(env!("CARGO_PKG_VERSION").into()) });
        Ok(InitializeResult { capabilities: capabilities(support), server_info })
    }

    async fn shutdown(&self) -> Result<()> {
        self.worker.ask(Workspace::shut_down).await
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.worker.tell(|workspace| workspace.open(params.text_document));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let DidChangeTextDocumentParams { text_document, content_changes } = params;
        self.worker.tell(move |workspace| workspace.edit(&text_document.uri, text_document.version, content_changes));
    }

    async fn did_save(&self, _: DidSaveTextDocumentParams) {}

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.worker.tell(move |workspace| workspace.close(&params.text_document.uri));
    }

    async fn did_change_configuration(&self, _: DidChangeConfigurationParams) {}

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        self.worker.tell(move |workspace| {
            let mut paths: Vec<_> = params.changes.iter().map(|change| workspace.path(&change.uri)).collect();
            // The editor's text of an open document counts, whatever the disk has.
            paths.retain(|path| !workspace.documents.contains_key(path));
            for path in &paths {
                workspace.refresh(path);
            }
            workspace.list_files();
        });
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        self.worker.tell(move |workspace| {
            let added = folder_paths(workspace, params.event.added.iter().map(|folder| &folder.uri));
            let removed = folder_paths(workspace, params.event.removed.iter().map(|folder| &folder.uri));
            workspace.folders.retain(|folder| !removed.contains(folder));
            workspace.folders.extend(added);

            // An open document may have gained or lost an importer.
            workspace.stale =
                workspace.list_files().into_iter().filter(|path| workspace.documents.contains_key(path)).collect();
        });
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        let list = self.worker.ask(move |workspace| workspace.complete(&params.text_document_position)).await?;
        Ok(Some(self.support().completions(list).into()))
    }

    async fn signature_help(&self, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        let help = self.worker.ask(move |workspace| workspace.signature(&params.text_document_position_params)).await?;
        Ok(help.map(|help| self.support().signature(help)))
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let hover = self.worker.ask(move |workspace| workspace.hover(&params.text_document_position_params)).await?;
        Ok(hover.map(|hover| self.support().hover(hover)))
    }

    async fn goto_definition(&self, params: GotoDefinitionParams) -> Result<Option<GotoDefinitionResponse>> {
        self.answer(move |workspace| workspace.definition(&params.text_document_position_params).into()).await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        let with_declarations = params.context.include_declaration;
        self.answer(move |workspace| workspace.references(&params.text_document_position, with_declarations)).await
    }

    async fn document_highlight(&self, params: DocumentHighlightParams) -> Result<Option<Vec<DocumentHighlight>>> {
        self.answer(move |workspace| workspace.highlights(&params.text_document_position_params)).await
    }

    async fn prepare_rename(&self, params: TextDocumentPositionParams) -> Result<Option<PrepareRenameResponse>> {
        let range = self.worker.ask(move |workspace| workspace.prepare_rename(&params)).await?;
        range.map(|range| Some(PrepareRenameResponse::Range(range))).map_err(refused)
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        let edit = self.worker.ask(move |workspace| workspace.rename(&params.text_document_position, &params.new_name));
        edit.await?.map(Some).map_err(refused)
    }

    async fn document_symbol(&self, params: DocumentSymbolParams) -> Result<Option<DocumentSymbolResponse>> {
        let url = params.text_document.uri.clone();
        let symbols = self.worker.ask(move |workspace| workspace.symbols(&url)).await?;
        Ok(Some(self.support().document_symbols(&params.text_document.uri, symbols)))
    }

    async fn symbol(&self, params: WorkspaceSymbolParams) -> Result<Option<Vec<SymbolInformation>>> {
        let symbols = self.worker.ask(move |workspace| workspace.search_symbols(&params.query)).await?;
        Ok(Some(self.support().workspace_symbols(symbols)))
    }

    async fn semantic_tokens_full(&self, params: SemanticTokensParams) -> Result<Option<SemanticTokensResult>> {
        let legend = self.support().legend();
        self.answer(move |workspace| workspace.tokens(&params.text_document.uri, None, &legend).into()).await
    }

    async fn semantic_tokens_range(
        &self,
        params: SemanticTokensRangeParams,
    ) -> Result<Option<SemanticTokensRangeResult>> {
        let legend = self.support().legend();
        self.answer(move |workspace| workspace.tokens(&params.text_document.uri, Some(params.range), &legend).into())
            .await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        self.answer(move |workspace| workspace.hints(&params)).await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        let folds = self.worker.ask(move |workspace| workspace.folds(&params.text_document.uri)).await?;
        Ok(Some(self.support().folds(folds)))
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        self.worker.ask(move |workspace| workspace.format(&params.text_document.uri)).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let fixes = self.worker.ask(move |workspace| workspace.quick_fixes(&params)).await?;
        Ok(Some(fixes.into_iter().filter_map(|fix| self.support().action(fix)).collect()))
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.answer(move |workspace| workspace.lenses(&params.text_document.uri)).await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        if params.command == APPLY && self.support().has_apply_edit() {
            return self.apply(params.arguments).await;
        }

        let (url, task): (Url, String) = serde_json::from_value(params.arguments.into())
            .map_err(|_| Error::invalid_params("the arguments are a document's URI and the name of a task"))?;
        match params.command.as_str() {
            PLAN => self.plan(url, task).await,
            CANCEL => {
                self.worker.ask(move |workspace| workspace.plans.cancel(&(workspace.path(&url), task))).await?;
                Ok(None)
            }
            other => Err(Error::invalid_params(format!("there is no command `{other}`"))),
        }
    }
}
