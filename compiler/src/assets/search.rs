//! Which file a path, a URI or a pattern means.
//!
//! Each way of looking is tried only if all before it have failed, so a looser one never hides an exact one.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use taskc_readers::Reference;

use super::Unavailable;
use super::packages::{self, MOST_FOLDERS};
use crate::db::{Db, File, ReadFailure};
use crate::fault::listed;
use crate::library;

const PACKAGE_SCHEME: &str = "package://";

/// The file that `reference` means in `naming`. A package is also looked for around `nearby`.
pub(crate) fn find<'db>(
    db: &'db dyn Db,
    reference: &str,
    naming: File,
    nearby: Option<File>,
) -> Result<File, &'db Unavailable> {
    // Keyed by folders, so that the files of one folder share each search.
    let folder = match naming.path(db).parent() {
        Some(spelled) if !reference.contains(":/") && !reference.contains(":\\") => spelled,
        _ => naming.folder(db),
    };
    let nearby_folder = nearby.map(|file| file.folder(db).clone());

    match search(db, reference.to_owned(), folder.to_owned(), nearby_folder) {
        Ok(file) => Ok(*file),
        Err(why) => nearby.and_then(|nearby| in_moved_export(db, reference, naming, nearby)).ok_or(why),
    }
}

#[salsa::tracked]
fn search(db: &dyn Db, reference: String, folder: PathBuf, nearby: Option<PathBuf>) -> Result<File, Unavailable> {
    if let Some(module) = reference.strip_prefix("std:") {
        let help = Some(format!("it has {}", listed(library::modules().map(|name| format!("std.{name}")))));
        let unknown = Unavailable { message: format!("the standard library has no `{module}`"), help };
        let path = Path::new(library::FOLDER).join(format!("{module}.task"));
        return library::modules().any(|known| known == module).then(|| db.file(&path)).ok_or(unknown);
    }

    let nearby_file = nearby.as_ref().map(|folder| folder.join("file"));
    let naming_file = folder.join("file");
    let mut tried = taskc_readers::candidate_paths(
        &reference,
        &naming_file,
        nearby_file.as_deref().as_slice(),
        db.package_paths(),
    )?;
    if let Some(file) = first_present(db, &tried) {
        return Ok(file);
    }

    let folders: Vec<&Path> = [Some(&*folder), nearby.as_deref()].into_iter().flatten().collect();
    let mut hints = BTreeSet::new();
    for reading in Reference::readings(&reference)? {
        let Reference::Package { name, inside } = reading else { continue };
        hints.insert("name the folder that holds the package with `--package-path`".to_owned());

        for area in packages::areas(db, &folders) {
            let mut paths: Vec<PathBuf> = area.packages(db, &name).iter().map(|root| root.join(&inside)).collect();
            if let Some(file) = first_present(db, &paths) {
                return Ok(file);
            }

            paths.retain(|path| !tried.contains(path));
            tried.extend(paths);
            if area.was_cut_short(db) {
                hints.insert(format!("the search below {} ended after {MOST_FOLDERS} folders", area.root.display()));
            }
        }
    }

    // An import is written for this language, and not by a tool on Windows.
    if !reference.ends_with(".task")
        && let Some(file) = first_in_any_case(db, &tried)
    {
        return Ok(file);
    }

    let mut help = vec!["looked for it at:".to_owned()];
    help.extend(tried.iter().map(|path| format!("  {}", path.display())));
    help.extend(hints);
    Err(Unavailable { message: format!("cannot find `{reference}`"), help: Some(help.join("\n")) })
}

fn first_present(db: &dyn Db, paths: &[PathBuf]) -> Option<File> {
    paths.iter().map(|path| db.file(path)).find(|file| !matches!(file.bytes(db), Err(ReadFailure::Missing)))
}

fn first_in_any_case(db: &dyn Db, paths: &[PathBuf]) -> Option<File> {
    paths.iter().find_map(|path| first_present(db, &[as_on_disk(db, path)?]))
}

/// `path` in the letter case that the disk has it in, if there is only one such.
fn as_on_disk(db: &dyn Db, path: &Path) -> Option<PathBuf> {
    let name = path.file_name()?.to_str()?.to_lowercase();
    let mut parent = path.parent()?.to_owned();
    if db.folder(&parent).entries(db).is_none() {
        parent = as_on_disk(db, &parent)?;
    }

    let mut alike = db.folder(&parent).entries(db).iter().flatten().filter(|it| it.name.to_lowercase() == name);
    match (alike.next(), alike.next()) {
        (Some(only), None) => Some(parent.join(&only.name)),
        _ => None,
    }
}

/// A CAD export keeps its meshes beside its URDF or one folder up, but names them by where it was first written: a
/// package that it no longer is, or a Windows drive.
fn in_moved_export(db: &dyn Db, reference: &str, naming: File, nearby: File) -> Option<File> {
    // A task file is no export.
    if naming.path(db).extension().is_some_and(|extension| extension == "task") {
        return None;
    }

    let mut paths = Vec::new();
    for reading in Reference::readings(reference).ok()? {
        for folder in naming.folder(db).ancestors().take(2) {
            paths.extend(reading.windows_tails().iter().map(|tail| folder.join(tail)));

            // With a second package in play, `meshes/base_link.stl` here may well be another robot's base.
            if let Reference::Package { name, inside } = &reading
                && only_package(db, naming).as_ref() == Some(name)
                && packages::name_of(db, db.folder(folder)).is_none()
                && !is_package_somewhere(db, name, &[naming.folder(db), nearby.folder(db)])
            {
                paths.push(folder.join(inside));
            }
        }
    }
    first_present(db, &paths).or_else(|| first_in_any_case(db, &paths))
}

fn is_package_somewhere(db: &dyn Db, name: &str, folders: &[&Path]) -> bool {
    let by_name = taskc_readers::package_roots(name, folders, db.package_paths());
    by_name.iter().any(|root| db.folder(root).entries(db).is_some())
        || packages::areas(db, folders).iter().any(|area| !area.packages(db, name).is_empty())
}

/// The package that `file` names, if it names exactly one.
#[salsa::tracked]
fn only_package(db: &dyn Db, file: File) -> Option<String> {
    let text = super::text(db, file).as_ref().ok()?.replace('\\', "/").replace("%20", " ");
    let uris = text.split(PACKAGE_SCHEME).skip(1);
    let mut names: BTreeSet<&str> = uris.filter_map(|uri| uri.trim_start_matches('/').split('/').next()).collect();
    names.pop_first().filter(|_| names.is_empty()).map(str::to_owned)
}

/// The files that `pattern` means in `naming`, as absolute paths in the order of Python's `sorted(glob(...))`.
pub(super) fn glob(db: &dyn Db, pattern: &str, naming: File, nearby: File) -> Result<Vec<String>, Unavailable> {
    let folders = [naming.folder(db).as_path(), nearby.folder(db)];
    let (name, inside) = match Reference::readings(pattern)?.swap_remove(0) {
        Reference::Path(path) => return matches(db, naming.folder(db), &path),
        Reference::Package { name, inside } => (name, inside),
    };

    let by_name = taskc_readers::package_roots(&name, &folders, db.package_paths());
    let by_manifest = packages::areas(db, &folders).into_iter().flat_map(|area| area.packages(db, &name));
    let mut is_package_found = false;
    for root in by_name.into_iter().chain(by_manifest).filter(|root| db.folder(root).entries(db).is_some()) {
        is_package_found = true;
        let found = matches(db, &root, &inside)?;
        if !found.is_empty() {
            return Ok(found);
        }
    }

    if is_package_found {
        return Ok(Vec::new());
    }
    let help = Some("name the folder that holds it with `--package-path`".to_owned());
    Err(Unavailable { message: format!("cannot find the package `{name}`"), help })
}

fn matches(db: &dyn Db, start: &Path, pattern: &str) -> Result<Vec<String>, Unavailable> {
    let options = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };

    let mut paths = vec![start.to_owned()];
    for component in Path::new(pattern).iter().map(|component| component.to_string_lossy()) {
        let Some(wildcard) = wildcard(&component) else {
            paths = paths.iter().map(|path| path.join(&*component)).collect();
            continue;
        };

        let mut deeper = Vec::new();
        for path in paths {
            let entries = db.folder(&path).entries(db).iter().flatten();
            deeper.extend(entries.filter(|it| wildcard.matches_with(&it.name, options)).map(|it| path.join(&it.name)));
            if deeper.len() > MOST_FOLDERS {
                return Err(Unavailable { message: format!("`{pattern}` matches too many files"), help: None });
            }
        }
        paths = deeper;
    }

    paths.retain(|path| !matches!(db.file(path).bytes(db), Err(ReadFailure::Missing)));
    let mut names: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
    names.sort();
    Ok(names)
}

/// `None` for a plain name. To xacro, `**` is no more than `*`, and a bracket that is never closed is a letter.
fn wildcard(component: &str) -> Option<Pattern> {
    let mut letters: Vec<char> = component.chars().collect();
    letters.dedup_by(|a, b| *a == '*' && *b == '*');
    Pattern::new(&String::from_iter(letters)).ok().filter(|_| component.contains(['*', '?', '[']))
}
