//! Where a file that another file names may lie, as far as names alone tell.

use std::path::{Component, Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::{Error, xml};

/// One way to read the name of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reference {
    /// Absolute, or from the folder of the file that names it.
    Path(String),
    Package {
        name: String,
        inside: String,
    },
}

impl Reference {
    /// All that `written` may mean, the likeliest first.
    pub fn readings(written: &str) -> Result<Vec<Self>, Error> {
        let written = written.trim().replace('\\', "/");
        if written.is_empty() {
            return Err(Error::new("the file name is empty"));
        }

        // Exporters differ in what they escape, and a name may also hold a `%` of its own.
        let with_spaces = if written.contains("://") { written.replace("%20", " ") } else { written.clone() };
        let decoded = percent_decode_str(&written).decode_utf8_lossy().into_owned();

        let mut readings = Vec::new();
        for spelling in [with_spaces, decoded, written] {
            for reading in Self::readings_of_spelling(&spelling)? {
                if !readings.contains(&reading) {
                    readings.push(reading);
                }
            }
        }
        Ok(readings)
    }

    fn readings_of_spelling(text: &str) -> Result<Vec<Self>, Error> {
        let Some((scheme, rest)) = text.split_once(":/") else { return Ok(vec![Self::Path(text.to_owned())]) };
        let after_slashes = rest.trim_start_matches('/');

        match scheme.to_ascii_lowercase().as_str() {
            // `file://$(find P)` expands to this, with any number of slashes.
            "file" if after_slashes.starts_with("package://") => Self::readings_of_spelling(after_slashes),
            "file" => {
                let mut paths = Vec::new();
                paths.extend(rest.strip_prefix('/').map(str::to_owned));
                match after_slashes.strip_prefix("localhost/").unwrap_or(after_slashes) {
                    local if has_drive_letter(local) => paths.push(local.to_owned()),
                    local => paths.push(format!("/{local}")),
                }
                Ok(paths.into_iter().map(Self::Path).collect())
            }
            "package" | "model" => match after_slashes.split_once('/') {
                Some((name, inside)) => {
                    let inside = inside.trim_start_matches('/').to_owned();
                    Ok(vec![Self::Package { name: name.to_owned(), inside }])
                }
                // Without a package, onshape-to-robot writes the bare name of a file beside the URDF.
                None if after_slashes.contains('.') => Ok(vec![Self::Path(after_slashes.to_owned())]),
                None => Err(Error::new(format!("`{text}` names no file")).help("write `package://PACKAGE/PATH`")),
            },
            _ if has_drive_letter(text) || !rest.starts_with('/') => Ok(vec![Self::Path(text.to_owned())]),
            scheme => Err(Error::new(format!("files cannot be read from `{scheme}://`"))
                .help("keep a copy on disk, and name it by its path, `file://` or `package://`")),
        }
    }

    /// For a path on a Windows drive, its ends from the longest to the last folder with the file.
    pub fn windows_tails(&self) -> Vec<&str> {
        let Self::Path(path) = self else { return Vec::new() };
        let tails = path.match_indices('/').map(|(index, _)| &path[index + 1..]);
        tails.filter(|tail| has_drive_letter(path) && tail.contains('/') && !tail.starts_with('/')).collect()
    }
}

fn has_drive_letter(path: &str) -> bool {
    matches!(path.as_bytes(), [letter, b':', b'/', ..] if letter.is_ascii_alphabetic())
}

/// The paths that `reference` may mean, in the order to try them and each once.
///
/// `naming_file` holds the reference, and a relative path starts from its folder. A package is looked for in its
/// [`package_roots`] around `naming_file` and `nearby_files` (the URDF, or the task file).
/// Pass the files by absolute path, or the search upwards ends at the working folder.
pub fn candidate_paths(
    reference: &str,
    naming_file: &Path,
    nearby_files: &[&Path],
    package_paths: &[PathBuf],
) -> Result<Vec<PathBuf>, Error> {
    let folder = naming_file.parent().unwrap_or(Path::new(""));
    let files: Vec<PathBuf> = [naming_file].iter().chain(nearby_files).map(|file| without_dots(file)).collect();
    let folders: Vec<&Path> = files.iter().filter_map(|file| file.parent()).collect();

    let mut paths = Vec::new();
    for reading in Reference::readings(reference)? {
        match reading {
            Reference::Path(path) => paths.push(folder.join(path)),
            Reference::Package { name, inside } => {
                paths.extend(package_roots(&name, &folders, package_paths).iter().map(|root| root.join(&inside)));
            }
        }
    }
    Ok(each_once(paths))
}

/// The folders that may be `package` by their names: one of that name in or above each of `folders`, then a folder
/// above them that is the package under an archive's name (`P-main`), then one in, or as, each of `package_paths`.
pub fn package_roots(package: &str, folders: &[&Path], package_paths: &[PathBuf]) -> Vec<PathBuf> {
    let is_package = |folder: &Path| {
        let suffix = folder.file_name().and_then(|name| name.to_str()?.strip_prefix(package));
        suffix.is_some_and(|suffix| suffix.is_empty() || suffix.starts_with('-'))
    };
    let above = folders.iter().flat_map(|folder| folder.ancestors());

    let mut roots: Vec<PathBuf> = above.clone().map(|folder| folder.join(package)).collect();
    roots.extend(above.filter(|folder| is_package(folder)).map(Path::to_owned));
    for folder in package_paths {
        if is_package(folder) {
            roots.push(folder.clone());
        }
        roots.push(folder.join(package));
    }
    each_once(roots)
}

fn each_once(paths: Vec<PathBuf>) -> Vec<PathBuf> {
    let mut distinct = Vec::new();
    for path in paths {
        if !distinct.contains(&path) {
            distinct.push(path);
        }
    }
    distinct
}

/// The name that a `package.xml` gives its package.
pub fn package_name(manifest: &str) -> Result<String, Error> {
    xml::with_root(manifest, "package", |root| {
        let element = xml::required_child(root, "name")?;
        let texts = element.children().filter(|child| child.is_text()).filter_map(|child| child.text());
        Ok(texts.collect::<String>().trim().to_owned())
    })?
}

/// Folds `a/../b` to `b`, so that a path's ancestors are the folders above it.
pub fn without_dots(path: &Path) -> PathBuf {
    let mut folded = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if folded.file_name().is_some() => drop(folded.pop()),
            other => folded.push(other),
        }
    }
    folded
}
