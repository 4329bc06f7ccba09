//! Where a file that another file names may lie.

use std::path::{Component, Path, PathBuf};

use crate::Error;

/// The paths that `reference` may mean, in the order to try them and each once.
///
/// `naming_file` holds the reference, and a relative path starts from its folder. `package://P/` is looked for beside
/// and above `naming_file`, then beside and above each of `nearby_files` (the URDF, or the task file), then in a
/// folder above them that is the package under an archive's name (`P-main`), then in `package_paths`.
/// Pass the files by absolute path, or the search upwards ends at the working folder.
pub fn candidate_paths(
    reference: &str,
    naming_file: &Path,
    nearby_files: &[&Path],
    package_paths: &[PathBuf],
) -> Result<Vec<PathBuf>, Error> {
    let reference = reference.trim().replace('\\', "/");
    let folder = naming_file.parent().unwrap_or(Path::new(""));
    let (scheme, rest) = match reference.split_once("://") {
        None if reference.is_empty() => return Err(Error::new("the file name is empty")),
        None => return Ok(vec![folder.join(reference)]),
        Some((scheme, rest)) => (scheme.to_ascii_lowercase(), rest.replace("%20", " ")),
    };
    match scheme.as_str() {
        "file" => Ok(vec![folder.join(rest)]),
        "package" | "model" => {
            let Some((package, inside)) = rest.trim_start_matches('/').split_once('/') else {
                return Err(Error::new(format!("`{reference}` names no file")).help("write `package://PACKAGE/PATH`"));
            };
            let files = std::iter::once(naming_file).chain(nearby_files.iter().copied());
            let roots = package_roots(package, &files.map(without_dots).collect::<Vec<_>>(), package_paths);
            Ok(roots.iter().map(|root| root.join(inside.trim_start_matches('/'))).collect())
        }
        _ => Err(Error::new(format!("files cannot be read from `{scheme}://`"))
            .help("keep a copy on disk, and name it by its path, `file://` or `package://`")),
    }
}

fn package_roots(package: &str, files: &[PathBuf], package_paths: &[PathBuf]) -> Vec<PathBuf> {
    let is_package = |folder: &&Path| {
        let suffix = folder.file_name().and_then(|name| name.to_str()?.strip_prefix(package));
        suffix.is_some_and(|suffix| suffix.is_empty() || suffix.starts_with('-'))
    };
    let above = files.iter().flat_map(|file| file.ancestors().skip(1));
    let beside = above.clone().map(|folder| folder.join(package));
    let itself = above.filter(is_package).map(Path::to_owned);
    let listed = package_paths.iter().flat_map(|folder| {
        Some(folder.as_path()).filter(is_package).map(Path::to_owned).into_iter().chain([folder.join(package)])
    });
    let mut roots = Vec::new();
    for root in beside.chain(itself).chain(listed) {
        if !roots.contains(&root) {
            roots.push(root);
        }
    }
    roots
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
