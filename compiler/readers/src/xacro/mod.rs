//! Expands xacro as the ROS tool of that name does, without running Python. What it cannot expand is an error.
//!
//! `$(find P)` becomes `package://P`, which is looked up like any other path.

mod elements;
mod include;
mod macros;
mod python;
mod scope;
mod substitution;
mod tree;
mod yaml;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use self::include::XacroFiles;
pub(crate) use self::python::Value;
use self::scope::{GLOBAL, Scope};
use self::tree::{Element, Origin};
pub(crate) use self::yaml::read_yaml;
use crate::Error;

/// Of elements, macros, includes and expressions inside each other.
const DEEPEST: usize = 256;
/// Each element and operation counts as a `STEP`, and each byte as 1.
const MOST_WORK: usize = 64 << 20;
const STEP: usize = 64;
/// A macro that warns may be called any number of times.
const MOST_WARNINGS: usize = 16;

/// An error in the file with this number. The first file is 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub file: usize,
    pub error: Error,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expanded {
    pub text: Arc<str>,
    /// The names of the arguments that were declared or read.
    pub arguments: BTreeSet<String>,
    pub warnings: Vec<Fault>,
}

type Outcome<T> = Result<T, Fault>;

struct Expander<'a> {
    files: &'a mut dyn XacroFiles,
    arguments: BTreeMap<String, String>,
    taken_arguments: BTreeSet<String>,
    scopes: Vec<Scope>,
    warnings: Vec<Fault>,
    here: Origin,
    /// The file that is being included, from which relative paths start, even in a macro of another.
    file: usize,
    depth: usize,
    work: usize,
}

/// Whether `text` has a xacro element outside its comments.
pub fn is_xacro(text: &str) -> bool {
    let after_comments = text.split("<!--").skip(1).map(|part| part.split_once("-->").map_or("", |(_, after)| after));
    text.split("<!--").take(1).chain(after_comments).any(|part| part.contains("<xacro:"))
}

pub fn expand_xacro(text: &str, arguments: &[(String, String)], files: &mut dyn XacroFiles) -> Outcome<Expanded> {
    let root = Element::parse(text, 0).map_err(|error| Fault { file: 0, error })?;
    let mut expander = Expander {
        files,
        arguments: arguments.iter().cloned().collect(),
        taken_arguments: BTreeSet::new(),
        scopes: vec![Scope::default()],
        warnings: Vec::new(),
        here: root.origin.clone(),
        file: 0,
        depth: 0,
        work: 0,
    };

    let mut text = String::new();
    expander.root(&root, GLOBAL)?.write(0, &mut text);
    Ok(Expanded { text: text.into(), arguments: expander.taken_arguments, warnings: expander.warnings })
}

impl Expander<'_> {
    fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { file: self.here.0, error: Error::at(self.here.1.clone(), message) }
    }

    fn unsupported(&self, message: impl Into<String>) -> Fault {
        Fault { file: self.here.0, error: self.fault(message).error.help(crate::xml::EXPAND_IT) }
    }

    /// Gives an error its place.
    fn check<T>(&self, result: Result<T, String>) -> Outcome<T> {
        result.map_err(|why| self.fault(why))
    }

    fn warn(&mut self, message: String) -> Outcome<()> {
        self.spend(message.len())?;
        let warning = self.fault(message);
        if self.warnings.len() < MOST_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
        Ok(())
    }

    /// Faults of `work` point at `origin`.
    fn at<T>(&mut self, origin: &Origin, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outer = std::mem::replace(&mut self.here, origin.clone());
        let result = self.deeper(work);
        self.here = outer;
        result
    }

    fn spend(&mut self, work: usize) -> Outcome<()> {
        self.work = self.work.saturating_add(work);
        if self.work > MOST_WORK {
            return Err(self.fault("this xacro expands to more than will be built"));
        }
        Ok(())
    }

    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.spend(STEP)?;
        if self.depth == DEEPEST {
            return Err(self.fault("macros, includes or properties are nested too deeply here; does one use itself?"));
        }

        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }
}
