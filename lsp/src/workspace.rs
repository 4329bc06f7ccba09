//! The open documents, the files around them, and which file each is checked from.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use taskc_compiler::Compiler;
use taskc_compiler::ide::{Analysis, Class, LIBRARY};
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp::lsp_types::{
    Diagnostic, PublishDiagnosticsParams, TextDocumentContentChangeEvent, TextDocumentItem, Url,
};

use crate::files::{self, Overlay};
use crate::lines::Lines;
use crate::planning::Plans;
use crate::worker::{Notice, Worker};

/// What the compiler adds to the name of a xacro file to name its expansion.
const EXPANSION_MARK: &str = " (expanded";
const ROBOT_FILE_EXTENSIONS: [&str; 9] = ["urdf", "srdf", "xml", "xacro", "stl", "obj", "dae", "yaml", "yml"];

pub struct Document {
    pub url: Url,
    pub version: i32,
}

pub struct Workspace {
    pub compiler: Compiler,
    overlay: Overlay,
    /// Paths, here and below, are in the compiler's one spelling.
    pub documents: BTreeMap<PathBuf, Document>,
    pub folders: Vec<PathBuf>,
    /// The task files in the folders, as last seen.
    listed: BTreeSet<PathBuf>,
    /// The answers of [`Self::root_of`] so far.
    roots: HashMap<PathBuf, PathBuf>,
    /// Holds copies of the built-in files, since an editor can open only what is on disk.
    library: Option<tempfile::TempDir>,
    pub plans: Plans,
    pub published: BTreeMap<PathBuf, Vec<Diagnostic>>,
    /// Files whose diagnostics are to be sent even if they are the same. While it has any, all are checked.
    pub stale: BTreeSet<PathBuf>,
    notices: UnboundedSender<Notice>,
    pub worker: Worker,
}

/// A document, ready for questions.
pub struct View<'a> {
    pub path: PathBuf,
    pub lines: Lines,
    pub analysis: Analysis<'a>,
}

impl Workspace {
    pub fn new(package_paths: Vec<PathBuf>, notices: UnboundedSender<Notice>, worker: Worker) -> Self {
        let overlay = Overlay::default();
        Self {
            compiler: Compiler::new(overlay.clone(), package_paths),
            overlay,
            documents: BTreeMap::new(),
            folders: Vec::new(),
            listed: BTreeSet::new(),
            roots: HashMap::new(),
            library: None,
            plans: Plans::default(),
            published: BTreeMap::new(),
            stale: BTreeSet::new(),
            notices,
            worker,
        }
    }

    pub fn notify(&self, notice: Notice) {
        // It fails only once the client has gone.
        let _ = self.notices.send(notice);
    }

    pub fn path(&self, url: &Url) -> PathBuf {
        let path = match url.to_file_path() {
            Ok(path) if url.scheme() == "file" => path,
            _ => self.untitled_path(url),
        };
        match self.library.as_ref().and_then(|library| path.strip_prefix(library.path()).ok()) {
            Some(name) => Path::new(LIBRARY).join(name),
            None => self.compiler.key(&path),
        }
    }

    /// A document that is no file counts as lying in the first folder.
    fn untitled_path(&self, url: &Url) -> PathBuf {
        let mut hasher = DefaultHasher::new();
        url.hash(&mut hasher);
        self.folders.first().cloned().unwrap_or_default().join(format!("untitled-{:x}.task", hasher.finish()))
    }

    pub fn url(&mut self, path: &Path) -> Option<Url> {
        // Neither the library nor expanded xacro is on the disk. Only the latter can change.
        if let Ok(name) = path.strip_prefix(LIBRARY) {
            return self.url_of_copy(path, name, false);
        }
        if let Some(name) = path.file_name()
            && name.to_string_lossy().contains(EXPANSION_MARK)
            && !path.exists()
        {
            return self.url_of_copy(path, Path::new(name), true);
        }

        match self.documents.get(path) {
            Some(document) => Some(document.url.clone()),
            None => Url::from_file_path(path).ok(),
        }
    }

    /// Writes the text of `path` to a temporary file of this `name`.
    fn url_of_copy(&mut self, path: &Path, name: &Path, may_have_changed: bool) -> Option<Url> {
        if self.library.is_none() {
            self.library = tempfile::Builder::new().prefix("taskc-std-").tempdir().ok();
        }

        let copy = self.library.as_ref()?.path().join(name);
        if may_have_changed || !copy.exists() {
            std::fs::write(&copy, &*self.compiler.text(path)?).ok()?;
        }
        Url::from_file_path(copy).ok()
    }

    pub fn shut_down(&mut self) {
        self.plans.close();
        self.library = None;
    }

    pub fn lines(&self, path: &Path) -> Lines {
        Lines::new(self.compiler.text(path).unwrap_or_default())
    }

    /// Whether the editor's own text has `\r\n`, which the compiler's never has.
    pub fn has_crlf(&self, path: &Path) -> bool {
        self.overlay.contents().open.get(path).is_some_and(|text| text.contains("\r\n"))
    }

    pub fn view(&mut self, url: &Url) -> View<'_> {
        let path = self.path(url);
        let root = self.root_of(&path);
        View { lines: self.lines(&path), analysis: self.compiler.analyse(&root, &path), path }
    }

    pub fn open(&mut self, document: TextDocumentItem) {
        let path = self.path(&document.uri);
        self.overlay.contents().open.insert(path.clone(), document.text);
        self.documents.insert(path.clone(), Document { url: document.uri, version: document.version });
        self.refresh(&path);
        self.list_files();
    }

    pub fn edit(&mut self, url: &Url, version: i32, changes: Vec<TextDocumentContentChangeEvent>) {
        let path = self.path(url);
        let Some(document) = self.documents.get_mut(&path) else { return };
        document.version = version;

        if let Some(text) = self.overlay.contents().open.get_mut(&path) {
            for change in changes {
                let replaced = match change.range {
                    Some(range) => Lines::new(text.as_str().into()).offsets(range),
                    None => 0..text.len(),
                };
                text.replace_range(replaced, &change.text);
            }
        }
        self.refresh(&path);
    }

    pub fn close(&mut self, url: &Url) {
        let path = self.path(url);
        self.overlay.contents().open.remove(&path);
        self.refresh(&path);

        if let Some(document) = self.documents.remove(&path) {
            // Sent from here, while its address is still known.
            self.published.remove(&path);
            self.stale.remove(&path);
            self.notify(Notice::Diagnostics(PublishDiagnosticsParams::new(document.url, Vec::new(), None)));
        }

        // Which file is checked from which depends on what is open.
        self.stale.extend(self.documents.keys().cloned().chain(self.published.keys().cloned()));
        self.roots.clear();
    }

    /// Reads `path` again.
    pub fn refresh(&mut self, path: &Path) {
        // The roots stay right unless the file's imports change, or whether it has a task.
        let standing = |this: &Self| is_source(path).then(|| (this.compiler.project_files(path), this.has_task(path)));
        let before = standing(self);
        self.compiler.refresh(path);
        if standing(self) != before {
            self.roots.clear();
        }

        self.plans.outdate(path);
        self.stale.insert(path.to_owned());
    }

    /// Reads again what has changed on the disk.
    pub fn notice_changes(&mut self) {
        for path in self.overlay.changed() {
            self.refresh(&path);
        }

        // A package may have come or gone, or a file that a pattern matches.
        for folder in self.overlay.changed_folders() {
            self.compiler.refresh(&folder);
            self.stale.insert(folder);
        }
    }

    /// Looks for task files again, and returns them with the open ones first.
    pub fn list_files(&mut self) -> Vec<PathBuf> {
        self.listed = files::task_files(&self.folders);
        self.roots.clear();
        self.sources().cloned().collect()
    }

    fn sources(&self) -> impl Iterator<Item = &PathBuf> {
        let open = self.documents.keys().filter(|path| is_source(path));
        open.chain(self.listed.iter().filter(|path| !self.documents.contains_key(*path)))
    }

    fn has_task(&self, path: &Path) -> bool {
        self.compiler.analyse(path, path).declarations().any(|(_, class)| class == Class::Task)
    }

    /// The file from which `path` is checked. One without a task may use the names of its importers, so it is checked
    /// as a part of one.
    pub fn root_of(&mut self, path: &Path) -> PathBuf {
        if let Some(root) = self.roots.get(path) {
            return root.clone();
        }

        let importer = if self.has_task(path) { None } else { self.best_importer(path) };
        let root = importer.unwrap_or(path).to_owned();
        self.roots.insert(path.to_owned(), root.clone());
        root
    }

    /// One with a task if possible, then an open one, then the one that imports most.
    fn best_importer(&self, path: &Path) -> Option<&Path> {
        let mut best = None;
        for source in self.sources() {
            let files = self.compiler.project_files(source);
            if files.iter().any(|file| file == path) {
                let rank = (self.has_task(source), self.documents.contains_key(source), files.len());
                if best.is_none_or(|(best_rank, _)| rank > best_rank) {
                    best = Some((rank, source.as_path()));
                }
            }
        }
        best.map(|(_, importer)| importer)
    }
}

/// An editor may also hand over the files of a robot, and the built-in ones.
pub fn is_source(path: &Path) -> bool {
    let is_expansion = path.to_str().is_some_and(|name| name.contains(EXPANSION_MARK) && name.ends_with(')'));
    !path.starts_with(LIBRARY) && !files::has_extension(path, &ROBOT_FILE_EXTENSIONS) && !is_expansion
}
