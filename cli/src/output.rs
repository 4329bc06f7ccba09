//! Writing results: a file is replaced whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use taskc_session::loader::folder_of;
use taskc_session::words::cause;
use taskc_session::{Error, Loader, codes};

/// As many as Linux follows.
const MOST_SYMLINKS: usize = 40;

/// The file that `-o` names, or `None` for standard output.
pub fn named_file(output: Option<&Path>) -> Option<&Path> {
    output.filter(|path| *path != Path::new("-") && *path != Path::new("/dev/stdout"))
}

/// The same, once it has passed [`check_target`].
pub fn target<'a>(output: Option<&'a Path>, loader: &Loader) -> Result<Option<&'a Path>, Error> {
    let file = named_file(output);
    if let Some(file) = file {
        check_target(file, loader)?;
    }
    Ok(file)
}

/// Refuses what is sure to go wrong, before the work rather than after it.
pub fn check_target(path: &Path, loader: &Loader) -> Result<(), Error> {
    if loader.has_read(path) {
        let message = format!("`{}` is an input, so it will not be overwritten", path.display());
        return Err(Error::call(codes::WRONG_CALL, message));
    }
    if path.is_dir() {
        return Err(unwritable(path, "it is a folder"));
    }
    if !folder_of(path).is_dir() {
        return Err(unwritable(path, &format!("there is no folder `{}`", folder_of(path).display())));
    }
    Ok(())
}

pub fn write(file: Option<&Path>, content: &(impl AsRef<[u8]> + ?Sized)) -> Result<(), Error> {
    let content = content.as_ref();
    let Some(path) = file else { return print(content) };
    let result = if is_stream(path) { append(path, content) } else { replace(path, content) };
    unless_reader_left(result).map_err(|error| unwritable(path, &cause(&error)))
}

pub fn print(content: &(impl AsRef<[u8]> + ?Sized)) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    unless_reader_left(stdout.write_all(content.as_ref()).and_then(|()| stdout.flush()))
        .map_err(|error| Error::input(codes::UNWRITABLE, format!("cannot write to standard output: {}", cause(&error))))
}

pub fn unwritable(path: &Path, cause: &str) -> Error {
    Error::input(codes::UNWRITABLE, format!("cannot write `{}`: {cause}", path.display()))
}

/// A reader such as `head` may stop early; that is its choice and no fault.
fn unless_reader_left(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

/// A device, a pipe, or a descriptor that the shell opened, none of which a rename may replace.
pub fn is_stream(path: &Path) -> bool {
    ["/dev/fd", "/dev/stderr", "/proc"].iter().any(|folder| path.starts_with(folder))
        || path.metadata().is_ok_and(|metadata| !metadata.is_file())
}

fn append(path: &Path, content: &[u8]) -> io::Result<()> {
    OpenOptions::new().append(true).open(path)?.write_all(content)
}

fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let target = behind_symlinks(path)?;
    let permissions = target.metadata().ok().map(|metadata| metadata.permissions());
    if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
        return Err(io::Error::other("it is read-only"));
    }

    let _postponed = crate::interrupt::postpone();
    // Made like any new file, so that the umask sets its permissions and not tempfile's 0600.
    let mut draft =
        tempfile::Builder::new().prefix(".taskc-").make_in(folder_of(&target), |path| fs::File::create_new(path))?;
    if let Some(permissions) = permissions {
        draft.as_file().set_permissions(permissions)?;
    }
    draft.as_file_mut().write_all(content)?;
    draft.as_file().sync_all()?;
    draft.persist(target)?;
    Ok(())
}

/// Unlike `canonicalize`, this also follows a link to a file that is yet to be made.
fn behind_symlinks(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_SYMLINKS {
        match fs::read_link(&path) {
            Ok(target) => path = folder_of(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// For a command whose `--json` prints findings.
pub fn check_beside_json(output: Option<&Path>, reporter: crate::report::Reporter) -> Result<(), Error> {
    if reporter.is_json() && output.is_some() && named_file(output).is_none() {
        return Err(Error::call(codes::WRONG_CALL, "`--json` and `-o -` would both write to standard output"));
    }
    Ok(())
}
