//! Reading tasks, IR files and plans.

use std::collections::BTreeSet;
use std::env;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use taskc_compiler::{Compiled, Compiler, Disk, Files};
use taskc_ir::{Diagnostic, Program, Source, Stored, Task};

use crate::problem::{Problem, Status, cause, code, hint, listed};

/// Opens tasks, and remembers every file that went into them so that no output overwrites one.
pub struct Loader {
    compiler: Compiler,
    inputs: Inputs,
    pub package_paths: Vec<PathBuf>,
}

/// The disk, with a record of what was read from it.
#[derive(Clone, Default)]
struct Inputs(Arc<Mutex<BTreeSet<PathBuf>>>);

impl Inputs {
    fn paths(&self) -> MutexGuard<'_, BTreeSet<PathBuf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn record(&self, path: &Path) {
        self.paths().extend(path.canonicalize());
    }
}

impl Files for Inputs {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.record(path);
        Disk.read(path)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<taskc_compiler::Entry>> {
        Disk.list(folder)
    }

    fn canonicalize(&self, folder: &Path) -> PathBuf {
        Disk.canonicalize(folder)
    }
}

/// The folders of `--package-path`, then those that the environment lists.
pub fn package_paths(mut given: Vec<PathBuf>) -> Vec<PathBuf> {
    let listed = |variable| {
        let paths = env::var_os(variable).unwrap_or_default();
        env::split_paths(&paths).filter(|path| !path.as_os_str().is_empty()).collect::<Vec<_>>()
    };
    given.extend(listed("ROS_PACKAGE_PATH"));
    given.extend(listed("AMENT_PREFIX_PATH").iter().map(|prefix| prefix.join("share")));
    given
}

impl Loader {
    pub fn new(package_paths: Vec<PathBuf>) -> Self {
        let inputs = Inputs::default();
        Self { compiler: Compiler::new(inputs.clone(), package_paths.clone()), inputs, package_paths }
    }

    /// Compiles a task file or opens an IR file. The diagnostics are warnings.
    pub fn program(&self, path: &Path) -> Result<(Program, Vec<Diagnostic>), Problem> {
        self.open(path, Compiler::compile)
    }

    /// The same, but the diagnostics may also be errors that only say that a task cannot be done.
    pub fn program_even_if_infeasible(&self, path: &Path) -> Result<(Program, Vec<Diagnostic>), Problem> {
        self.open(path, Compiler::compile_even_if_infeasible)
    }

    fn open(
        &self,
        path: &Path,
        compile: fn(&Compiler, &Path) -> Compiled,
    ) -> Result<(Program, Vec<Diagnostic>), Problem> {
        if is_json(path) {
            return Ok((stored(self.source(path)?, "an IR file")?, Vec::new()));
        }
        match compile(&self.compiler, path) {
            Compiled { program: Some(program), diagnostics, .. } => Ok((program, diagnostics)),
            Compiled { diagnostics, sources, .. } => Err(Problem { status: Status::BadInput, diagnostics, sources }),
        }
    }

    pub fn source(&self, path: &Path) -> Result<Source, Problem> {
        self.inputs.record(path);
        decode(path, &read(path)?)
    }

    pub fn has_read(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| path.is_file() && self.inputs.paths().contains(&path))
    }
}

/// By its name, or else by its first character. A pipe can be read only once, so it is not looked into.
pub fn is_json(path: &Path) -> bool {
    match path.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "json" => true,
        _ if !path.is_file() => false,
        _ => {
            let mut first = [0];
            std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut first)).is_ok() && first == *b"{"
        }
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    Disk.read(path).map_err(|error| unreadable(path, &cause(&error)))
}

pub fn decode(path: &Path, bytes: &[u8]) -> Result<Source, Problem> {
    let text = taskc_readers::decode_text(bytes).map_err(|error| unreadable(path, &error.message).help(error.help))?;
    Ok(Source { path: path.display().to_string(), text: text.into() })
}

fn unreadable(path: &Path, cause: &str) -> Problem {
    Problem::input(code::UNREADABLE, format!("cannot read `{}`: {cause}", path.display()))
}

/// `what` names the format in a sentence: `a plan`.
pub fn stored<T: Stored>(source: Source, what: &str) -> Result<T, Problem> {
    T::from_json(&source.text).map_err(|error| {
        let message = format!("cannot open `{}` as {what}: {}", source.path, error.message);
        let problem = Problem::input(code::DAMAGED, message);
        match error.position {
            Some(position) => problem.at(source, position),
            None => problem,
        }
    })
}

/// The task called `name`, or the only one.
pub fn task<'a>(program: &'a Program, file: &Path, name: Option<&str>) -> Result<&'a Task, Problem> {
    let names: Vec<_> = program.tasks.iter().map(|task| task.name.as_str()).collect();
    let file = file.display();
    match (name, &program.tasks[..]) {
        (_, []) => Err(Problem::input(code::WHICH_TASK, format!("`{file}` has no task"))
            .help("add one: `task main { reach { ... } }`".to_owned())),
        (None, [only]) => Ok(only),
        (None, _) => Err(Problem::call(code::WHICH_TASK, format!("`{file}` has several tasks: {}", listed(&names)))
            .help(format!("choose one, as in `--task {}`", names[0]))),
        (Some(name), tasks) => tasks.iter().find(|task| task.name == name).ok_or_else(|| {
            Problem::call(code::WHICH_TASK, format!("`{file}` has no task `{name}`")).help(hint(name, "tasks", &names))
        }),
    }
}
