//! Finds ROS packages by the names in their `package.xml`, as rospack and colcon do.

use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};

use crate::db::{Db, Folder};

const MANIFEST: &str = "package.xml";
/// rosbuild's, whose package has the name of its folder.
const OLD_MANIFEST: &str = "manifest.xml";
/// A folder with one of these is passed over, with all that it holds.
const IGNORE_MARKERS: [&str; 3] = ["AMENT_IGNORE", "CATKIN_IGNORE", "COLCON_IGNORE"];
const LEAF_MARKER: &str = "rospack_nosubdirs";

/// One crawl ends after this many folders, in case it starts from a whole home folder.
pub(super) const MOST_FOLDERS: usize = 10_000;
const ANY_DEPTH: usize = usize::MAX;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Crawl {
    /// Names and folders, the shallowest first and then by path.
    packages: Vec<(String, PathBuf)>,
    was_cut_short: bool,
}

/// The package that `folder` is, if it is one.
#[salsa::tracked]
pub(super) fn name_of(db: &dyn Db, folder: Folder) -> Option<String> {
    let path = folder.path(db);
    if folder.has(db, MANIFEST) {
        let text = super::text(db, db.file(&path.join(MANIFEST))).as_ref().ok();
        if let Some(name) = text.and_then(|text| taskc_readers::package_name(text).ok()) {
            return Some(name);
        }
    } else if !folder.has(db, OLD_MANIFEST) {
        return None;
    }
    Some(path.file_name()?.to_string_lossy().into_owned())
}

/// The packages at most `depth` folders below `root`. No package holds another.
#[salsa::tracked]
fn crawl(db: &dyn Db, root: Folder, depth: usize) -> Crawl {
    let mut found = Crawl::default();
    // Symbolic links may lead to a folder twice, or in a circle.
    let mut seen = HashSet::from([root]);
    let mut waiting = VecDeque::from([(root, 0)]);

    while let Some((folder, level)) = waiting.pop_front() {
        // colcon marks its own `install` folder, which a user may still name on purpose.
        if level > 0 && IGNORE_MARKERS.iter().any(|marker| folder.has(db, marker)) {
            continue;
        }
        if let Some(name) = name_of(db, folder) {
            found.packages.push((name.clone(), folder.path(db).clone()));
            continue;
        }
        if level == depth || folder.has(db, LEAF_MARKER) {
            continue;
        }

        for entry in folder.entries(db).iter().flatten().filter(|it| it.is_folder && !it.name.starts_with('.')) {
            if seen.len() == MOST_FOLDERS {
                found.was_cut_short = true;
                break;
            }
            let inner = db.folder(&folder.path(db).join(&entry.name));
            if seen.insert(inner) {
                waiting.push_back((inner, level + 1));
            }
        }
    }
    found
}

/// A place to look for packages in.
pub(super) struct Area {
    pub root: PathBuf,
    depth: usize,
}

impl Area {
    /// The folders of the packages that are called `name`.
    pub fn packages(&self, db: &dyn Db, name: &str) -> Vec<PathBuf> {
        let packages = &crawl(db, db.folder(&self.root), self.depth).packages;
        packages.iter().filter(|(own, _)| own == name).map(|(_, folder)| folder.clone()).collect()
    }

    pub fn was_cut_short(&self, db: &dyn Db) -> bool {
        crawl(db, db.folder(&self.root), self.depth).was_cut_short
    }
}

/// Where the files in `folders` find their packages, in the order to look.
pub(super) fn areas(db: &dyn Db, folders: &[&Path]) -> Vec<Area> {
    let area = |root: &Path, depth| Area { root: root.to_owned(), depth };
    let above = || folders.iter().flat_map(|folder| folder.ancestors());
    let own_packages: Vec<&Path> = above().filter(|folder| name_of(db, db.folder(folder)).is_some()).collect();

    let mut areas: Vec<Area> = own_packages.iter().map(|package| area(package, 0)).collect();
    areas.extend(db.package_paths().iter().map(|path| area(path, ANY_DEPTH)));
    areas.extend(folders.iter().map(|folder| area(folder, ANY_DEPTH)));

    // The sources of the workspace around them, and then whatever lies beside them or beside a folder above.
    areas.extend(above().filter(|folder| folder.ends_with("src")).map(|sources| area(sources, ANY_DEPTH)));
    areas.extend(above().map(|folder| area(folder, 1)));
    areas
}
