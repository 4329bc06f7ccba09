//! Other files: includes and `load_yaml`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::python::Value;
use super::scope::ScopeKind;
use super::tree::{Child, Element};
use super::{Expander, Fault, Outcome, yaml};
use crate::Error;

/// The files around a xacro file. Each has a number, and the first file is 0.
pub trait XacroFiles {
    /// The number and text of the file that `path` means in the file `from`.
    fn open(&mut self, path: &str, from: usize) -> Result<(usize, Arc<str>), Error>;

    /// The files that a pattern with `*`, `?` or `[...]` means in the file `from`, sorted, as `open` takes them.
    fn glob(&mut self, pattern: &str, _from: usize) -> Result<Vec<String>, Error> {
        Err(Error::new(format!("no folder can be searched for `{pattern}` here")))
    }

    /// The folder that a file lies in.
    fn folder(&self, _file: usize) -> PathBuf {
        PathBuf::from(".")
    }

    fn working_folder(&self) -> PathBuf {
        PathBuf::from(".")
    }
}

/// Files without folders, such as texts in memory.
impl<F: FnMut(&str, usize) -> Result<(usize, Arc<str>), Error>> XacroFiles for F {
    fn open(&mut self, path: &str, from: usize) -> Result<(usize, Arc<str>), Error> {
        self(path, from)
    }
}

impl Expander<'_> {
    pub(super) fn include(&mut self, element: &Element, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        let written = self.required(element, "filename", scope)?;
        let is_optional = self.flag(element, "optional", scope)? == Some(true);

        let mut inner = scope;
        if element.attribute("ns").is_some_and(|(name, _)| !name.is_empty()) {
            let name = self.required(element, "ns", scope)?;
            inner = self.new_scope(scope, ScopeKind::Namespace);
            self.bind(scope, &name, Value::Namespace(inner));
        }

        for path in self.paths_of(written, is_optional)? {
            let (file, text) = match self.files.open(&path, self.file) {
                Ok(opened) => opened,
                Err(_) if is_optional => continue,
                Err(error) => return Err(self.unopened(&path, error)),
            };
            self.spend(text.len())?;
            let root = Element::parse(&text, file).map_err(|error| Fault { file, error })?;

            let outer = std::mem::replace(&mut self.file, file);
            self.children(&root, inner, out)?;
            self.file = outer;
        }
        Ok(())
    }

    fn paths_of(&mut self, written: String, is_optional: bool) -> Outcome<Vec<String>> {
        if !written.contains(['*', '?', '[']) {
            return Ok(vec![written]);
        }

        let matches = self.files.glob(&written, self.file);
        // The brackets may be part of a name.
        if !matches.as_ref().is_ok_and(|paths| !paths.is_empty()) && self.files.open(&written, self.file).is_ok() {
            return Ok(vec![written]);
        }

        let matches = matches.map_err(|error| self.unopened(&written, error))?;
        if matches.is_empty() && !is_optional {
            self.warn(format!("no file matches `{written}`"))?;
        }
        Ok(matches)
    }

    pub(super) fn load_yaml(&mut self, path: &str) -> Outcome<Value> {
        let (file, text) = self.files.open(path, self.file).map_err(|error| self.unopened(path, error))?;
        self.spend(text.len())?;
        yaml::load(&text).map_err(|error| Fault { file, error })
    }

    /// As `xacro.abs_filename`.
    pub(super) fn absolute(&self, path: &str) -> String {
        if path.contains("://") || Path::new(path).is_absolute() {
            return path.to_owned();
        }
        self.files.folder(self.file).join(path).display().to_string()
    }

    fn unopened(&self, path: &str, error: Error) -> Fault {
        // Vendors give an argument that must be chosen a default that leads nowhere.
        let inside_package = || path.split('/').skip(3);
        let argument = self.arguments.iter().find(|(_, value)| inside_package().any(|part| part == *value));
        let hint = argument
            .map(|(name, value)| format!("the argument `{name}` is `{value}`; set it with `args: \"{name}:=VALUE\"`"));

        let error = Error { range: Some(self.here.1.clone()), help: hint.or(error.help), ..error };
        Fault { file: self.here.0, error }
    }
}
