//! `taskc fmt`

use std::path::Path;

use taskc_session::{Error, ErrorKind, codes, learn, loader};

use crate::args::Fmt;
use crate::output;
use crate::report::Reporter;

pub fn run(args: &Fmt, reporter: Reporter) -> Result<(), Error> {
    let mut kinds: Vec<ErrorKind> = Vec::new();
    for error in args.files.iter().filter_map(|file| format(file, args.check).err()) {
        reporter.report(&error.diagnostics, &error.sources);
        kinds.push(error.kind);
    }
    kinds.into_iter().min().map_or(Ok(()), |kind| Err(Error::reported(kind)))
}

fn format(file: &Path, only_checks: bool) -> Result<(), Error> {
    if loader::is_json(file) {
        let message = format!("`{}` is JSON, and only task sources can be formatted", file.display());
        return Err(Error::input(codes::UNREADABLE, message));
    }
    let bytes = loader::read(file)?;
    let source = loader::decode(file, &bytes)?;
    let formatted = learn::format(&source.text, &source.path)?;
    if formatted == *source.text {
        return Ok(());
    }

    if only_checks {
        let same = formatted.bytes().zip(source.text.bytes()).take_while(|(new, old)| new == old).count();
        let error = Error::input(codes::UNFORMATTED, format!("`{}` is not formatted", source.path));
        return Err(error.help(format!("run `taskc fmt {}`", source.path)).at(source, (1, same + 1)));
    }

    // A checkout with Windows line ends would otherwise change on every line.
    let has_crlf = bytes.windows(2).any(|pair| pair == b"\r\n");
    output::write(Some(file), &if has_crlf { formatted.replace('\n', "\r\n") } else { formatted })
}
