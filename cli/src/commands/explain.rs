//! `taskc explain`: the manual's section on a diagnostic code.

use taskc_session::{Error, codes};

use crate::args::Explain;
use crate::output;

const PAGES: [&str; 8] = [
    include_str!("../../../docs/guides.md"),
    include_str!("../../../docs/diagnostics.md"),
    include_str!("../../../docs/failures.md"),
    include_str!("../../../docs/commands.md"),
    include_str!("../../../docs/running.md"),
    include_str!("../../../docs/learning.md"),
    include_str!("../../../docs/importing.md"),
    include_str!("../../../docs/mechanisms.md"),
];

pub fn run(args: &Explain) -> Result<(), Error> {
    let Some(wanted) = &args.code else {
        return output::print(&sections().flat_map(|section| section.split_inclusive('\n').next()).collect::<String>());
    };
    let heading = format!("{}: ", wanted.to_ascii_uppercase());
    let section = sections().find(|section| section.starts_with(&heading)).ok_or_else(|| {
        Error::call(codes::WRONG_CALL, format!("there is no code `{wanted}`"))
            .help("`taskc explain` lists them all".to_owned())
    })?;
    output::print(&format!("{}\n", section.trim_end()))
}

/// Each `## CODE: title` section, from its code on.
fn sections() -> impl Iterator<Item = &'static str> {
    let is_code = |code: &str| code.len() == 5 && code.bytes().skip(1).all(|byte| byte.is_ascii_digit());
    let sections = PAGES.into_iter().flat_map(|page| page.split("\n## ").skip(1));
    sections.filter(move |section| section.split_once(": ").is_some_and(|(code, _)| is_code(code)))
}
