//! The compiler's only way to the outside.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// A file or folder in a folder.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub name: String,
    /// A symbolic link counts as what it leads to.
    pub is_folder: bool,
}

pub trait Files: Send + Sync {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// What `folder` holds, in any order. Without this, packages are found only by the names of their folders.
    fn list(&self, _folder: &Path) -> io::Result<Vec<Entry>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// One spelling for all paths that lead to `folder`, which need not exist.
    fn canonicalize(&self, folder: &Path) -> PathBuf {
        taskc_readers::without_dots(folder)
    }
}

/// Whether both paths lead to one file on the disk.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// An IR file holds its meshes, so it can be far larger than any source.
const MOST_BYTES: u64 = 512 << 20;

/// The machine's file system. It reads no file of more than 512 MiB.
pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let too_large = || io::Error::other(format!("it is over {} megabytes", MOST_BYTES >> 20));
        let file = std::fs::File::open(path)?;
        if file.metadata()?.len() > MOST_BYTES {
            return Err(too_large());
        }

        // A pipe or a device has no length to ask for.
        let mut bytes = Vec::new();
        if file.take(MOST_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_BYTES {
            return Err(too_large());
        }
        Ok(bytes)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for entry in std::fs::read_dir(folder)?.flatten() {
            // No file can name what is not text.
            let Ok(name) = entry.file_name().into_string() else { continue };
            let is_folder =
                entry.file_type().is_ok_and(|kind| kind.is_dir() || kind.is_symlink() && entry.path().is_dir());
            entries.push(Entry { name, is_folder });
        }
        Ok(entries)
    }

    fn canonicalize(&self, folder: &Path) -> PathBuf {
        // Resolving as much as exists keeps the spelling the same once the rest has been created.
        let folder = Path::new(".").join(folder);
        let resolve = |known: &Path| Some(known.canonicalize().ok()?.join(folder.strip_prefix(known).ok()?));
        folder.ancestors().find_map(resolve).unwrap_or_else(|| folder.clone())
    }
}
