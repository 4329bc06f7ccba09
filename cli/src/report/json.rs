//! Diagnostics for tools, one JSON object a line.

use serde::Serialize;
use taskc_ir::{Diagnostic, Severity, Source};

#[derive(Serialize)]
struct Line<'a> {
    code: &'a str,
    severity: &'a str,
    message: &'a str,
    help: Option<&'a str>,
    labels: Vec<Label<'a>>,
}

#[derive(Serialize)]
struct Label<'a> {
    file: &'a str,
    line: usize,
    column: usize,
    start: u32,
    end: u32,
    message: &'a str,
}

pub fn json_lines(diagnostics: &[Diagnostic], sources: &[Source]) -> String {
    let line = |diagnostic: &Diagnostic| {
        let line = Line {
            code: diagnostic.code,
            severity: if diagnostic.severity == Severity::Error { "error" } else { "warning" },
            message: &diagnostic.message,
            help: diagnostic.help.as_deref(),
            labels: diagnostic.labels.iter().filter_map(|found| label(found, sources)).collect(),
        };
        serde_json::to_string(&line).expect("plain data") + "\n"
    };
    diagnostics.iter().map(line).collect()
}

fn label<'a>(taskc_ir::Label { span, message }: &'a taskc_ir::Label, sources: &'a [Source]) -> Option<Label<'a>> {
    let source = sources.get(span.source as usize)?;
    let (line, column) = super::position(&source.text, span.start as usize);
    Some(Label { file: &source.path, line: line + 1, column: column + 1, start: span.start, end: span.end, message })
}
