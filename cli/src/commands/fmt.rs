//! `taskc fmt`

use std::path::Path;

use crate::args::Fmt;
use crate::problem::{Problem, Status, code};
use crate::report::Reporter;
use crate::{input, output};

pub fn run(args: &Fmt, reporter: Reporter) -> Result<(), Problem> {
    let problems = args.files.iter().filter_map(|file| format(file, args.check).err());
    let reported = problems.inspect(|problem| reporter.report(&problem.diagnostics, &problem.sources));
    reported.map(|problem| problem.status).min().map_or(Ok(()), |status| Err(Problem::reported(status)))
}

fn format(file: &Path, check: bool) -> Result<(), Problem> {
    if input::is_json(file) {
        let message = format!("`{}` is JSON, and only task sources can be formatted", file.display());
        return Err(Problem::input(code::UNREADABLE, message));
    }
    let bytes = input::read(file)?;
    let source = input::decode(file, &bytes)?;
    let formatted = taskc_grammar::format(&source.text).map_err(|errors| Problem {
        status: Status::BadInput,
        diagnostics: errors.iter().map(|error| taskc_compiler::syntax_diagnostic(error, 0)).collect(),
        sources: vec![source.clone()],
    })?;
    if formatted == *source.text {
        return Ok(());
    }
    if check {
        let same = formatted.bytes().zip(source.text.bytes()).take_while(|(new, old)| new == old).count();
        let path = source.path.clone();
        return Err(Problem::input(code::UNFORMATTED, format!("`{path}` is not formatted"))
            .help(format!("run `taskc fmt {path}`"))
            .at(source, (1, same + 1)));
    }
    // A checkout with Windows line ends would otherwise change on every line.
    let crlf = bytes.windows(2).any(|pair| pair == b"\r\n");
    output::write(Some(file), &if crlf { formatted.replace('\n', "\r\n") } else { formatted })
}
