//! The compiler's only way to the outside.

use std::io;
use std::path::{Component, Path, PathBuf};

pub trait Files: Send + Sync {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// One spelling for all paths that lead to `folder`, which need not exist.
    fn canonicalize(&self, folder: &Path) -> PathBuf {
        let mut canonical = PathBuf::new();
        for component in folder.components().filter(|component| *component != Component::CurDir) {
            if component == Component::ParentDir && canonical.file_name().is_some() {
                canonical.pop();
            } else {
                canonical.push(component);
            }
        }
        canonical
    }
}

/// The machine's file system.
pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        std::fs::read(path)
    }

    fn canonicalize(&self, folder: &Path) -> PathBuf {
        // Resolving as much as exists keeps the spelling the same once the rest has been created.
        let folder = Path::new(".").join(folder);
        let resolve = |known: &Path| Some(known.canonicalize().ok()?.join(folder.strip_prefix(known).ok()?));
        folder.ancestors().find_map(resolve).unwrap_or_else(|| folder.clone())
    }
}
