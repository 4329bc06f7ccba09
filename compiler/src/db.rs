//! The salsa database, whose inputs are files and folders, each read when it is first wanted.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use salsa::Setter;
use salsa::plumbing::AsId;
use taskc_grammar::Parser;

use crate::files::{Entry, Files};

/// A path, whether or not a file is there.
#[salsa::input(debug)]
pub(crate) struct File {
    /// As it was first spelled.
    pub path: PathBuf,
    /// The canonical folder that it lies in.
    pub folder: PathBuf,
    pub bytes: Result<Vec<u8>, ReadFailure>,
    /// If it is no file but what another expands to.
    pub expands: Option<(File, XacroArguments)>,
}

/// A path, whether or not a folder is there.
#[salsa::input(debug)]
pub(crate) struct Folder {
    /// In its one spelling.
    pub path: PathBuf,
    /// Sorted by name. `None` if it cannot be listed.
    pub entries: Option<Vec<Entry>>,
}

impl Folder {
    pub fn has(self, db: &dyn Db, name: &str) -> bool {
        let Some(entries) = self.entries(db) else { return false };
        entries.binary_search_by(|entry| entry.name.as_str().cmp(name)).is_ok()
    }
}

pub(crate) type XacroArguments = Vec<(String, String)>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ReadFailure {
    Missing,
    Other(String),
}

impl File {
    pub fn is_built_in(self, db: &dyn Db) -> bool {
        self.folder(db) == Path::new(crate::library::FOLDER)
    }

    /// The one spelling of its path.
    pub fn key(self, db: &dyn Db) -> PathBuf {
        self.folder(db).join(self.path(db).file_name().unwrap_or_default())
    }
}

/// The index of `file` in `files`, to which it is added if it is new.
pub(crate) fn intern(files: &mut Vec<File>, file: File) -> usize {
    files.iter().position(|&known| known == file).unwrap_or_else(|| {
        files.push(file);
        files.len() - 1
    })
}

/// What a span's `source` holds until the final assembly: a number for a file or for one of its items.
pub(crate) fn origin(file_or_item: impl AsId) -> u32 {
    file_or_item.as_id().index()
}

#[salsa::db]
pub(crate) trait Db: salsa::Database {
    fn file(&self, path: &Path) -> File;
    fn folder(&self, path: &Path) -> Folder;
    /// The file that stands for what `xacro` expands to.
    fn expansion(&self, xacro: File, arguments: XacroArguments) -> File;
    fn package_paths(&self) -> &[PathBuf];
    /// What they remember changes no result, so salsa need not know of it.
    fn parsers(&self) -> MutexGuard<'_, HashMap<File, Parser>>;
}

#[salsa::db]
pub(crate) struct Database {
    storage: salsa::Storage<Self>,
    files: Box<dyn Files>,
    package_paths: Vec<PathBuf>,
    /// By the one spelling of their path.
    known_files: Mutex<HashMap<PathBuf, File>>,
    known_folders: Mutex<HashMap<PathBuf, Folder>>,
    parsers: Mutex<HashMap<File, Parser>>,
}

impl Database {
    pub fn new(files: Box<dyn Files>, package_paths: Vec<PathBuf>, storage: salsa::Storage<Self>) -> Self {
        Self {
            storage,
            files,
            package_paths,
            known_files: Mutex::default(),
            known_folders: Mutex::default(),
            parsers: Mutex::default(),
        }
    }

    pub fn refresh(&mut self, path: &Path) {
        let key = self.key(path);
        let known = self.known_files.get_mut().unwrap_or_else(PoisonError::into_inner).get(&key).copied();
        if let Some(file) = known {
            let bytes = self.read(path);
            if *file.bytes(self) != bytes {
                let _old = file.set_bytes(self).to(bytes);
            }
        }

        // A new file may have come with the folders around it.
        for folder in self.files.canonicalize(path).ancestors().take(1).chain(key.ancestors().skip(1)) {
            self.refresh_folder(folder);
        }
    }

    fn refresh_folder(&mut self, path: &Path) {
        let known = self.known_folders.get_mut().unwrap_or_else(PoisonError::into_inner).get(path).copied();
        if let Some(folder) = known {
            let entries = self.list(path);
            if *folder.entries(self) != entries {
                let _old = folder.set_entries(self).to(entries);
            }
        }
    }

    fn list(&self, folder: &Path) -> Option<Vec<Entry>> {
        let mut entries = self.files.list(folder).ok()?;
        entries.sort();
        Some(entries)
    }

    pub fn key(&self, path: &Path) -> PathBuf {
        self.folder_of(path).join(path.file_name().unwrap_or_default())
    }

    fn folder_of(&self, path: &Path) -> PathBuf {
        let folder = path.parent().unwrap_or(path);
        if folder == Path::new(crate::library::FOLDER) { folder.to_owned() } else { self.files.canonicalize(folder) }
    }

    fn read(&self, path: &Path) -> Result<Vec<u8>, ReadFailure> {
        if let Some(text) = crate::library::text(path) {
            return Ok(text.into());
        }
        self.files.read(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => ReadFailure::Missing,
            ErrorKind::IsADirectory => ReadFailure::Other("it is a folder".to_owned()),
            _ => ReadFailure::Other(error.to_string().to_lowercase()),
        })
    }
}

#[salsa::db]
impl salsa::Database for Database {}

#[salsa::db]
impl Db for Database {
    fn file(&self, path: &Path) -> File {
        let folder = self.folder_of(path);
        let key = folder.join(path.file_name().unwrap_or_default());
        let mut known = self.known_files.lock().unwrap_or_else(PoisonError::into_inner);
        *known.entry(key).or_insert_with(|| File::new(self, path.to_owned(), folder, self.read(path), None))
    }

    fn folder(&self, path: &Path) -> Folder {
        let mut folders = self.known_folders.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = folders.entry(self.files.canonicalize(path));
        *entry.or_insert_with_key(|path| Folder::new(self, path.clone(), self.list(path)))
    }

    fn expansion(&self, xacro: File, arguments: XacroArguments) -> File {
        // The arguments become a part of the file's name, in which a slash would begin another folder.
        let given: String =
            arguments.iter().map(|(name, value)| format!(" {name}={}", value.replace(['/', '\\'], "|"))).collect();
        let path = PathBuf::from(format!("{} (expanded{given})", xacro.path(self).display()));
        let folder = xacro.folder(self).clone();

        let mut known = self.known_files.lock().unwrap_or_else(PoisonError::into_inner);
        let key = folder.join(path.file_name().unwrap_or_default());
        *known.entry(key).or_insert_with(|| File::new(self, path, folder, Ok(Vec::new()), Some((xacro, arguments))))
    }

    fn package_paths(&self) -> &[PathBuf] {
        &self.package_paths
    }

    fn parsers(&self) -> MutexGuard<'_, HashMap<File, Parser>> {
        self.parsers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
