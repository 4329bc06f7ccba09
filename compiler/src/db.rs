//! The salsa database, whose inputs are files, each read when it is first wanted.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use salsa::Setter;
use salsa::plumbing::AsId;

use crate::Files;

/// A path, whether or not a file is there.
#[salsa::input(debug)]
pub(crate) struct File {
    /// As it was first spelled.
    pub path: PathBuf,
    /// The canonical folder that it lies in.
    pub folder: PathBuf,
    pub bytes: Result<Vec<u8>, ReadFailure>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ReadFailure {
    Missing,
    Other(String),
}

/// What a span's `source` holds until the final assembly: a number for a file or for one of its items.
pub(crate) fn origin(file_or_item: impl AsId) -> u32 {
    file_or_item.as_id().index()
}

#[salsa::db]
pub(crate) trait Db: salsa::Database {
    fn file(&self, path: &Path) -> File;
    fn package_paths(&self) -> &[PathBuf];
}

#[salsa::db]
pub(crate) struct Database {
    storage: salsa::Storage<Self>,
    files: Box<dyn Files>,
    package_paths: Vec<PathBuf>,
    known: Mutex<HashMap<PathBuf, File>>,
}

impl Database {
    pub fn new(files: Box<dyn Files>, package_paths: Vec<PathBuf>, storage: salsa::Storage<Self>) -> Self {
        Self { storage, files, package_paths, known: Mutex::default() }
    }

    pub fn refresh(&mut self, path: &Path) {
        let key = self.folder(path).join(path.file_name().unwrap_or_default());
        let known = self.known.get_mut().unwrap_or_else(PoisonError::into_inner).get(&key).copied();
        if let Some(file) = known {
            let bytes = self.read(path);
            if *file.bytes(self) != bytes {
                let _old = file.set_bytes(self).to(bytes);
            }
        }
    }

    fn folder(&self, path: &Path) -> PathBuf {
        self.files.canonicalize(path.parent().unwrap_or(path))
    }

    fn read(&self, path: &Path) -> Result<Vec<u8>, ReadFailure> {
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
        let folder = self.folder(path);
        let key = folder.join(path.file_name().unwrap_or_default());
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        *known.entry(key).or_insert_with(|| File::new(self, path.to_owned(), folder, self.read(path)))
    }

    fn package_paths(&self) -> &[PathBuf] {
        &self.package_paths
    }
}
