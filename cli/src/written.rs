//! Where learners and importers put their source: formatted, known to compile, and never over a user's edits.

use std::path::{Component, Path, PathBuf};

use clap::Args;
use taskc_session::learn::{self, Learned};
use taskc_session::loader::{self, folder_of};
use taskc_session::{Error, Loader, codes};

use crate::output;
use crate::report::Reporter;

#[derive(Args)]
pub struct SourceOutput {
    /// Where to write the source [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Overwrite the file even if it has been edited
    #[arg(long)]
    force: bool,
}

impl SourceOutput {
    pub fn file(&self) -> Option<&Path> {
        output::named_file(self.output.as_deref())
    }

    /// Whether to write at all, for a learner whose `--json` takes standard output for its findings.
    pub fn is_wanted(&self, reporter: Reporter) -> Result<bool, Error> {
        output::check_beside_json(self.output.as_deref(), reporter)?;
        Ok(!reporter.is_json() || self.file().is_some())
    }

    /// What the written strategy is named after.
    pub fn stem(&self) -> Option<String> {
        Some(self.file().filter(|file| !output::is_stream(file))?.file_stem()?.to_string_lossy().into_owned())
    }

    pub fn replaces(&self, file: &Path) -> bool {
        self.file().is_some_and(|own| taskc_compiler::is_same_file(own, file))
    }

    fn folder(&self) -> &Path {
        self.file().filter(|file| !output::is_stream(file)).map_or(Path::new("."), folder_of)
    }

    /// Refuses a target that must not be written. [`Self::write`] does too; call this before long work.
    pub fn check(&self, loader: &Loader) -> Result<(), Error> {
        let Some(file) = self.file() else { return Ok(()) };
        output::check_target(file, loader)?;
        if self.force || !file.is_file() || output::is_stream(file) {
            return Ok(());
        }
        let old = taskc_readers::decode_text(&loader::read(file)?);
        if old.is_ok_and(|old| old.trim().is_empty() || taskc_source::is_unedited(&old)) {
            return Ok(());
        }
        Err(edited(file))
    }

    /// The string literal by which the written source names `file`, as in an `import`.
    pub fn path_to(&self, file: &Path) -> String {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let from = real(self.folder());
        let to = real(folder_of(file)).join(file.file_name().unwrap_or_default());

        let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
        let up = from.components().skip(shared).map(|_| Component::ParentDir);
        // With only the root in common, the two are unlikely to be moved together.
        let path: PathBuf = if shared > 1 { up.chain(to.components().skip(shared)).collect() } else { to.clone() };
        taskc_source::quoted(&path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"))
    }

    /// Writes the files that the source names, each given by its name and text. None replaces a different one unasked.
    pub fn write_beside(&self, files: &[(String, String)], loader: &Loader) -> Result<(), Error> {
        self.check(loader)?;
        if !files.is_empty() && self.stem().is_none() {
            return Err(Error::call(
                codes::WRONG_CALL,
                "the meshes need files beside the source, so name that with `-o`",
            ));
        }

        for (name, text) in files {
            let path = self.folder().join(name);
            if !self.force && path.exists() {
                let old = loader::read(&path)?;
                if old != text.as_bytes() && !taskc_source::is_unedited(&String::from_utf8_lossy(&old)) {
                    return Err(edited(&path));
                }
            }
            output::check_target(&path, loader)?;
        }
        files.iter().try_for_each(|(name, text)| output::write(Some(&self.folder().join(name)), text))
    }

    /// Formats and compiles `draft`, and only then writes it.
    pub fn write(&self, draft: &str, loader: &Loader) -> Result<(), Error> {
        self.write_if_it_compiles(&learn::finish(draft, &self.name())?, loader)
    }

    /// Writes what a learner has found, and says so.
    pub fn deliver(&self, learned: &Learned, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
        self.write(&learned.draft, loader)?;
        self.announce(&learned.summary, reporter);
        Ok(())
    }

    pub fn announce(&self, summary: &[String], reporter: Reporter) {
        summary.iter().for_each(|line| reporter.summarise(line));
        reporter.wrote(self.file());
    }

    pub fn has_extension(&self, extension: &str) -> bool {
        self.file().and_then(Path::extension).is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    /// Writes finished text as it is.
    pub fn write_sealed(&self, text: &str, loader: &Loader) -> Result<(), Error> {
        self.check(loader)?;
        output::write(self.file(), text)
    }

    /// Writes a changed copy of `original`. If a user has edited that, the copy counts as edited too.
    pub fn rewrite(&self, original: &str, draft: &str, loader: &Loader) -> Result<(), Error> {
        if taskc_source::is_unedited(original) {
            return self.write(taskc_source::unsealed(draft), loader);
        }
        self.write_if_it_compiles(&learn::format(draft, &self.name())?, loader)
    }

    /// What messages call it.
    fn name(&self) -> String {
        self.file().map_or("<output>".to_owned(), |file| file.display().to_string())
    }

    fn write_if_it_compiles(&self, text: &str, loader: &Loader) -> Result<(), Error> {
        self.check(loader)?;
        // From the target's folder, where the paths in `text` start.
        loader.program_from_text(text, self.folder(), &format!("{} (not written)", self.name()))?;

        // It is checked again, since the source may import the very file that it would replace.
        self.write_sealed(text, loader)
    }
}

fn edited(file: &Path) -> Error {
    let message = format!("`{}` has been edited, or was not written by taskc, so it is left as it is", file.display());
    Error::call(codes::EDITED, message).help("name another file, or pass `--force` to overwrite it".to_owned())
}
