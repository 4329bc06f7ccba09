//! Diagnostics and summaries on standard error, for people or for tools.

mod excerpts;
mod json;
mod readable;

use std::io::{Write, stderr};

pub use json::json_lines;
use taskc_ir::{Diagnostic, Source};

/// More would push the first, which is the one to mend, off the screen.
const MOST_SHOWN: usize = 50;

#[derive(Clone, Copy)]
pub struct Reporter {
    json: bool,
}

impl Reporter {
    pub fn new(json: bool) -> Self {
        Self { json }
    }

    pub fn is_json(self) -> bool {
        self.json
    }

    /// For the library to report through.
    pub fn warn(self) -> impl Fn(&[Diagnostic], &[Source]) {
        move |diagnostics, sources| self.report(diagnostics, sources)
    }

    pub fn report(self, diagnostics: &[Diagnostic], sources: &[Source]) {
        if self.json {
            return tell(&json_lines(diagnostics, sources));
        }
        // Errors last, where the eye lands, and never crowded out by warnings.
        let (errors, warnings): (Vec<_>, Vec<_>) =
            diagnostics.iter().partition(|diagnostic| diagnostic.severity == taskc_ir::Severity::Error);
        for (kind, plural) in [(warnings, "warnings"), (errors, "errors")] {
            for diagnostic in kind.iter().take(MOST_SHOWN) {
                tell(&readable::render(diagnostic, sources));
            }
            if kind.len() > MOST_SHOWN {
                self.summarise(&format!("and {} more {plural}", kind.len() - MOST_SHOWN));
            }
        }
    }

    /// Nothing is said of standard output.
    pub fn wrote(self, file: Option<&std::path::Path>) {
        file.inspect(|file| self.summarise(&format!("wrote {}", file.display())));
    }

    pub fn summarise(self, text: &str) {
        if !self.json {
            tell(&format!("{}\n", printable(text)));
        }
    }
}

/// If standard error is gone, there is nowhere left to say so.
fn tell(text: &str) {
    stderr().write_all(text.as_bytes()).ok();
}

/// Keeps control characters in a file from steering the terminal. Every other byte stays in its place.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_ascii_control() && c != '\n' && c != '\t', "?")
}

/// The line, and the column in characters, both from 0.
fn position(text: &str, offset: usize) -> (usize, usize) {
    let before = &text[..text.floor_char_boundary(offset)];
    (before.matches('\n').count(), before.chars().rev().take_while(|&c| c != '\n').count())
}
