//! Reading tasks, IR files and plans, from the disk or from memory.

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use taskc_compiler::{Compiled, Compiler, Disk, Entry, Files};
use taskc_ir::{Diagnostic, Program, Source, Stored, Task};

use crate::words::{cause, hint, listed};
use crate::{Error, ErrorKind, codes};

/// Compiles tasks. It reads each file once, so files that share a robot share the work. It also remembers every file
/// that it has read, so that no output need overwrite one.
pub struct Loader {
    compiler: Compiler,
    files: RecordedFiles,
    package_paths: Vec<PathBuf>,
    /// How many texts it has been given.
    texts: AtomicUsize,
}

/// A program with its warnings.
pub struct Loaded {
    pub program: Program,
    pub diagnostics: Vec<Diagnostic>,
}

/// The disk, with some files from memory on top, and a record of what was read.
#[derive(Clone, Default)]
struct RecordedFiles {
    read: Arc<Mutex<BTreeSet<PathBuf>>>,
    in_memory: Arc<Mutex<BTreeMap<PathBuf, Vec<u8>>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One spelling for all paths to a file that need not exist.
fn key(path: &Path) -> PathBuf {
    Disk.canonicalize(folder_of(path)).join(path.file_name().unwrap_or_default())
}

impl RecordedFiles {
    fn record(&self, path: &Path) {
        locked(&self.read).extend(path.canonicalize());
    }
}

impl Files for RecordedFiles {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let in_memory = locked(&self.in_memory);
        if !in_memory.is_empty()
            && let Some(bytes) = in_memory.get(&key(path))
        {
            return Ok(bytes.clone());
        }
        self.record(path);
        Disk.read(path)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        Disk.list(folder)
    }

    fn canonicalize(&self, folder: &Path) -> PathBuf {
        Disk.canonicalize(folder)
    }
}

/// The `given` folders, then those in which ROS's environment variables say that packages lie.
pub fn package_paths(mut given: Vec<PathBuf>) -> Vec<PathBuf> {
    let folders_in = |variable: &str| {
        let value = env::var_os(variable).unwrap_or_default();
        env::split_paths(&value).filter(|path| !path.as_os_str().is_empty()).collect::<Vec<_>>()
    };
    given.extend(folders_in("ROS_PACKAGE_PATH"));
    given.extend(folders_in("AMENT_PREFIX_PATH").iter().map(|prefix| prefix.join("share")));
    given
}

impl Loader {
    pub fn new(package_paths: Vec<PathBuf>) -> Self {
        let files = RecordedFiles::default();
        let compiler = Compiler::new(files.clone(), package_paths.clone());
        Self { compiler, files, package_paths, texts: AtomicUsize::new(0) }
    }

    pub fn package_paths(&self) -> &[PathBuf] {
        &self.package_paths
    }

    /// Compiles a task file, or opens an IR file.
    pub fn program(&self, path: &Path) -> Result<Loaded, Error> {
        self.open(path, Compiler::compile)
    }

    /// The same, but the diagnostics may also be errors that only say that a task cannot be done.
    pub fn program_even_if_infeasible(&self, path: &Path) -> Result<Loaded, Error> {
        self.open(path, Compiler::compile_even_if_infeasible)
    }

    /// Compiles `text` as if it were a file in `folder`. Messages call it `name`.
    pub fn program_from_text(&self, text: &str, folder: &Path, name: &str) -> Result<Loaded, Error> {
        let path = self.add_text(folder, "task", text);
        let mut compiled = self.compiler.compile(&path);

        let program_sources = compiled.program.as_mut().map(|program| &mut program.sources);
        for sources in program_sources.into_iter().chain([&mut compiled.sources]) {
            if let Some(own) = sources.first_mut() {
                own.path = name.to_owned();
            }
        }
        loaded(compiled)
    }

    /// Lets the compiler read `text` as a file in `folder`. It gets a new name, since the compiler reads no file twice.
    pub(crate) fn add_text(&self, folder: &Path, extension: &str, text: &str) -> PathBuf {
        let number = self.texts.fetch_add(1, Ordering::Relaxed);
        let path = folder.join(format!(".taskc-text-{number}.{extension}"));
        locked(&self.files.in_memory).insert(key(&path), text.into());
        path
    }

    fn open(&self, path: &Path, compile: fn(&Compiler, &Path) -> Compiled) -> Result<Loaded, Error> {
        if is_json(path) {
            return Ok(Loaded { program: stored(self.source(path)?, "an IR file")?, diagnostics: Vec::new() });
        }
        loaded(compile(&self.compiler, path))
    }

    pub fn source(&self, path: &Path) -> Result<Source, Error> {
        self.files.record(path);
        decode(path, &read(path)?)
    }

    pub fn has_read(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| path.is_file() && locked(&self.files.read).contains(&path))
    }
}

fn loaded(Compiled { program, diagnostics, sources }: Compiled) -> Result<Loaded, Error> {
    match program {
        Some(program) => Ok(Loaded { program, diagnostics }),
        None => Err(Error { kind: ErrorKind::BadInput, diagnostics, sources }),
    }
}

/// `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// By its name, or else by its first character. A pipe can be read only once, so it is not looked into.
pub fn is_json(path: &Path) -> bool {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        return true;
    }
    let mut first = [0];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut first)).is_ok()
        && first == *b"{"
}

pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
    Disk.read(path).map_err(|error| unreadable(path, &cause(&error)))
}

pub fn decode(path: &Path, bytes: &[u8]) -> Result<Source, Error> {
    let text = taskc_readers::decode_text(bytes).map_err(|error| unreadable(path, &error.message).help(error.help))?;
    Ok(Source { path: path.display().to_string(), text: text.into() })
}

fn unreadable(path: &Path, cause: &str) -> Error {
    Error::input(codes::UNREADABLE, format!("cannot read `{}`: {cause}", path.display()))
}

/// `what` names the format in a sentence: `a plan`.
pub fn stored<T: Stored>(source: Source, what: &str) -> Result<T, Error> {
    T::from_json(&source.text).map_err(|fault| {
        let error = Error::input(codes::DAMAGED, format!("cannot open `{}` as {what}: {}", source.path, fault.message));
        match fault.position {
            Some(position) => error.at(source, position),
            None => error,
        }
    })
}

/// The task called `name`, or the only one. `file` is what messages call the program.
pub fn task<'a>(program: &'a Program, file: &Path, name: Option<&str>) -> Result<&'a Task, Error> {
    let names = || program.tasks.iter().map(|task| task.name.as_str()).collect::<Vec<_>>();
    let file = file.display();
    match (name, &program.tasks[..]) {
        (_, []) => {
            let help = "add one: `task main { reach { ... } }`".to_owned();
            Err(Error::input(codes::WHICH_TASK, format!("`{file}` has no task")).help(help))
        }
        (None, [only]) => Ok(only),
        (None, [first, ..]) => {
            let help = format!("choose one, as in `--task {}`", first.name);
            Err(Error::call(codes::WHICH_TASK, format!("`{file}` has several tasks: {}", listed(names()))).help(help))
        }
        (Some(name), tasks) => tasks.iter().find(|task| task.name == name).ok_or_else(|| {
            Error::call(codes::WHICH_TASK, format!("`{file}` has no task `{name}`")).help(hint(name, "tasks", &names()))
        }),
    }
}
