//! Source from recordings, as `taskc learn` writes it. The recordings must name their units and their columns.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use taskc_session::learn::recordings::Reader;
use taskc_session::learn::{self, joints};
use taskc_session::{Loader, Warn};

use crate::{Error, Session, Written};

/// What `work` returns, and what it has warned of.
fn with_warnings<T>(work: impl FnOnce(Warn) -> Result<T, taskc_session::Error>) -> Result<(T, Vec<Error>), Error> {
    let warnings = RefCell::new(Vec::new());
    let result = work(&|diagnostics, sources| warnings.borrow_mut().extend(Error::all(diagnostics, sources)));
    Ok((result.map_err(Error::first)?, warnings.into_inner()))
}

fn paths(files: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    files.iter().map(|file| file.as_ref().to_owned()).collect()
}

/// A strategy called `name`, from demonstrations of one take each. The `scene` has their objects, with shapes and frames.
pub fn demos(name: &str, takes: &[impl AsRef<Path>], scene: Option<&Session>) -> Result<Written, Error> {
    let (text, warnings) = with_warnings(|warn| {
        let takes = Reader::default().read(&paths(takes), &Loader::new(Vec::new()), warn)?;
        let world = scene.map(|scene| &scene.inner.program().world);
        learn::finish(&learn::demos::learn(name, takes, world, warn)?.draft, name)
    })?;
    Ok(Written { text, warnings })
}

/// The objects with joints that `tracks` show: doors, drawers and linkages. An only one is called `name`.
pub fn joints(name: &str, tracks: &[impl AsRef<Path>]) -> Result<Written, Error> {
    let (text, warnings) = with_warnings(|warn| {
        let takes = Reader::default().for_mechanisms(false).read(&paths(tracks), &Loader::new(Vec::new()), warn)?;
        let settings = joints::Settings { name: Some(name.to_owned()), ..Default::default() };
        learn::finish(&joints::learn(&takes, &settings, warn)?.draft(), name)
    })?;
    Ok(Written { text, warnings })
}
