//! The disk, behind the editor's unsaved texts.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;
use std::{fs, io};

use taskc_compiler::{Disk, Entry, Files};

/// The search for task files stops after this many entries, in case the workspace is a whole home folder.
const MOST_ENTRIES: usize = 100_000;
const SKIPPED_FOLDERS: [&str; 2] = ["target", "node_modules"];

/// When a file was last changed, and its length. `None` if it is not there.
type Stamp = Option<(SystemTime, u64)>;

#[derive(Default)]
pub struct Contents {
    /// By the one spelling of their paths.
    pub open: HashMap<PathBuf, String>,
    /// What was looked for on disk, whether or not it was there.
    stamps: HashMap<PathBuf, Stamp>,
    /// The same for the folders that were listed.
    folder_stamps: HashMap<PathBuf, Stamp>,
}

#[derive(Clone, Default)]
pub struct Overlay(Arc<Mutex<Contents>>);

fn stamp(path: &Path) -> Stamp {
    path.metadata().and_then(|metadata| Ok((metadata.modified()?, metadata.len()))).ok()
}

impl Overlay {
    pub fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The files that are not as they were when they were read.
    pub fn changed(&self) -> Vec<PathBuf> {
        self.contents().stamps.extract_if(|path, known| stamp(path) != *known).map(|(path, _)| path).collect()
    }

    /// The folders that have gained or lost an entry since they were listed.
    pub fn changed_folders(&self) -> Vec<PathBuf> {
        self.contents().folder_stamps.extract_if(|path, known| stamp(path) != *known).map(|(path, _)| path).collect()
    }
}

impl Files for Overlay {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let key = self.canonicalize(path.parent().unwrap_or(path)).join(path.file_name().unwrap_or_default());
        let mut contents = self.contents();
        if let Some(text) = contents.open.get(&key) {
            return Ok(text.clone().into_bytes());
        }
        contents.stamps.insert(key, stamp(path));

        // Reading a pipe or a device may never end.
        match path.metadata()? {
            metadata if metadata.is_file() || metadata.is_dir() => Disk.read(path),
            _ => Err(io::Error::other("it is not a regular file")),
        }
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        self.contents().folder_stamps.insert(folder.to_owned(), stamp(folder));
        Disk.list(folder)
    }

    fn canonicalize(&self, folder: &Path) -> PathBuf {
        Disk.canonicalize(folder)
    }
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

/// The entries of `folder` that are not hidden.
pub fn entries(folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
    let readable = fs::read_dir(folder).into_iter().flatten().flatten();
    readable.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'))
}

/// The task files in and below `folders`, the nearest first if there are too many entries.
pub fn task_files(folders: &[PathBuf]) -> BTreeSet<PathBuf> {
    let mut found = BTreeSet::new();
    let mut waiting = VecDeque::from(folders.to_vec());
    let mut budget = MOST_ENTRIES;

    while let Some(folder) = waiting.pop_front() {
        for entry in entries(&folder).take(budget) {
            budget -= 1;
            let path = entry.path();
            let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
            if is_folder && SKIPPED_FOLDERS.iter().all(|name| entry.file_name() != *name) {
                waiting.push_back(path);
            } else if !is_folder && has_extension(&path, &["task"]) {
                found.insert(path);
            }
        }
    }
    found
}
