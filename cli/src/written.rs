//! Where learners and importers put their source: formatted, known to compile, and never over a user's edits.

use std::io::Write;
use std::path::{Component, Path, PathBuf};

use clap::Args;
use taskc_grammar::SyntaxError;
use taskc_ir::Source;

use crate::input::{self, Loader};
use crate::output;
use crate::problem::{Problem, Status, cause, code};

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
    pub fn is_wanted(&self, reporter: crate::report::Reporter) -> Result<bool, Problem> {
        output::check_beside_json(self.output.as_deref(), reporter)
            .map(|()| !reporter.is_json() || self.file().is_some())
    }

    /// What the written strategy is named after.
    pub fn stem(&self) -> Option<String> {
        Some(self.file().filter(|file| !output::is_stream(file))?.file_stem()?.to_string_lossy().into_owned())
    }

    pub fn replaces(&self, file: &Path) -> bool {
        self.file().is_some_and(|own| taskc_compiler::is_same_file(own, file))
    }

    fn folder(&self) -> &Path {
        self.file().filter(|file| !output::is_stream(file)).map_or(Path::new("."), output::folder_of)
    }

    /// Refuses a target that must not be written. [`Self::write`] does too; call this before long work.
    pub fn check(&self, loader: &Loader) -> Result<(), Problem> {
        let Some(file) = self.file() else { return Ok(()) };
        output::check_target(file, loader)?;
        if self.force || !file.is_file() || output::is_stream(file) {
            return Ok(());
        }
        let old = taskc_readers::decode_text(&input::read(file)?);
        if old.is_ok_and(|old| old.trim().is_empty() || taskc_source::is_unedited(&old)) {
            return Ok(());
        }
        Err(edited(file))
    }

    /// The string literal by which the written source names `file`, as in an `import`.
    pub fn path_to(&self, file: &Path) -> String {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let (from, to) =
            (real(self.folder()), real(output::folder_of(file)).join(file.file_name().unwrap_or_default()));
        let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
        let up = from.components().skip(shared).map(|_| Component::ParentDir);
        // With only the root in common, the two are unlikely to be moved together.
        let path: PathBuf = if shared > 1 { up.chain(to.components().skip(shared)).collect() } else { to.clone() };
        taskc_source::quoted(&path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"))
    }

    /// Writes the files that the source names, each given by its name and text. None replaces a different one unasked.
    pub fn write_beside(&self, files: &[(String, String)], loader: &Loader) -> Result<(), Problem> {
        self.check(loader)?;
        for (name, text) in files {
            let path = self.folder().join(name);
            if self.stem().is_none() {
                return Err(Problem::call(
                    code::WRONG_CALL,
                    "the meshes need files beside the source, so name that with `-o`",
                ));
            }
            let old = (!self.force && path.exists()).then(|| input::read(&path)).transpose()?;
            if old
                .is_some_and(|old| old != text.as_bytes() && !taskc_source::is_unedited(&String::from_utf8_lossy(&old)))
            {
                return Err(edited(&path));
            }
            output::check_target(&path, loader)?;
        }
        files.iter().try_for_each(|(name, text)| output::write(Some(&self.folder().join(name)), text))
    }

    /// Formats and compiles `draft`, and only then writes it.
    pub fn write(&self, draft: &str, loader: &Loader) -> Result<(), Problem> {
        self.write_as(taskc_source::finish, draft, loader)
    }

    pub fn has_extension(&self, extension: &str) -> bool {
        self.file().and_then(Path::extension).is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    /// Writes text that is sealed already, and no source.
    pub fn write_sealed(&self, text: &str, loader: &Loader) -> Result<(), Problem> {
        self.check(loader)?;
        output::write(self.file(), text)
    }

    /// Writes a changed copy of `original`. If a user has edited that, the copy counts as edited too.
    pub fn rewrite(&self, original: &str, draft: &str, loader: &Loader) -> Result<(), Problem> {
        if taskc_source::is_unedited(original) {
            return self.write(taskc_source::unsealed(draft), loader);
        }
        self.write_as(taskc_grammar::format, draft, loader)
    }

    fn write_as(
        &self,
        finish: fn(&str) -> Result<String, Vec<SyntaxError>>,
        draft: &str,
        loader: &Loader,
    ) -> Result<(), Problem> {
        let name = self.file().map_or("<output>".to_owned(), |file| file.display().to_string());
        let text = finish(draft).map_err(|errors| Problem {
            status: Status::BadInput,
            diagnostics: errors.iter().map(|error| taskc_compiler::syntax_diagnostic(error, 0)).collect(),
            sources: vec![Source { path: name.clone(), text: draft.into() }],
        })?;
        self.check(loader)?;
        self.compile(&text, loader).map_err(|mut problem| {
            problem.sources.iter_mut().take(1).for_each(|source| source.path = format!("{name} (not written)"));
            problem
        })?;
        // Again, since the source may import the very file that it would replace.
        self.check(loader)?;
        output::write(self.file(), &text)
    }

    /// From the target's folder, where the paths in `text` start.
    fn compile(&self, text: &str, loader: &Loader) -> Result<(), Problem> {
        let _postponed = crate::interrupt::postpone();
        let mut builder = tempfile::Builder::new();
        builder.prefix(".taskc-").suffix(".task");
        let trial = builder
            .tempfile_in(self.folder())
            .or_else(|error| if self.file().is_none() { builder.tempfile() } else { Err(error) });
        let trial = trial.and_then(|mut trial| trial.write_all(text.as_bytes()).map(|()| trial));
        let trial = trial.map_err(|error| output::unwritable(self.file().unwrap_or(self.folder()), &cause(&error)))?;
        loader.program(trial.path()).map(drop)
    }
}

fn edited(file: &Path) -> Problem {
    let message = format!("`{}` has been edited, or was not written by taskc, so it is left as it is", file.display());
    Problem::call(code::EDITED, message).help("name another file, or pass `--force` to overwrite it".to_owned())
}
