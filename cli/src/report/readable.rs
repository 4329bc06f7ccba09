//! Diagnostics for people, drawn by miette.

use std::env;
use std::io::{IsTerminal, stderr};

use miette::{GraphicalReportHandler, GraphicalTheme, MietteDiagnostic, Report};
use taskc_ir::{Diagnostic, Severity, Source};

use super::excerpts::Excerpts;
use super::printable;

/// A message can quote input of any length.
const LONGEST_LINE: usize = 1000;

pub fn render(diagnostic: &Diagnostic, sources: &[Source]) -> String {
    let (severity, word) = match diagnostic.severity {
        Severity::Error => (miette::Severity::Error, "error"),
        Severity::Warning => (miette::Severity::Warning, "warning"),
    };
    let (excerpts, labels) = Excerpts::of(&diagnostic.labels, sources);
    let report = Report::new(MietteDiagnostic {
        message: shortened(&diagnostic.message),
        code: Some(format!("{word}[{}]", diagnostic.code)),
        severity: Some(severity),
        help: diagnostic.help.as_deref().map(shortened),
        url: None,
        labels: Some(labels),
    });

    // Lines are not wrapped, so that paths and names can be copied and searched for.
    let handler = GraphicalReportHandler::new_themed(theme()).with_wrap_lines(false).with_links(false);
    let mut text = String::new();
    match handler.render_report(&mut text, report.with_source_code(excerpts).as_ref()) {
        Ok(()) => text + "\n",
        Err(_) => format!("{word}[{}]: {}\n", diagnostic.code, shortened(&diagnostic.message)),
    }
}

fn theme() -> GraphicalTheme {
    let refused = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let dumb = env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
    if stderr().is_terminal() && !refused && !dumb {
        GraphicalTheme::unicode()
    } else {
        GraphicalTheme::unicode_nocolor()
    }
}

pub(super) fn shortened(text: &str) -> String {
    let line = |line: &str| match line.len() {
        ..=LONGEST_LINE => line.to_owned(),
        length => {
            let head = LONGEST_LINE / 2;
            let tail = length - LONGEST_LINE / 4;
            format!("{}…{}", &line[..line.floor_char_boundary(head)], &line[line.floor_char_boundary(tail)..])
        }
    };
    printable(&text.lines().map(line).collect::<Vec<_>>().join("\n"))
}

#[cfg(test)]
mod tests {
    use taskc_session::span;

    use super::*;

    fn source(path: &str, text: &str) -> Source {
        Source { path: path.into(), text: text.into() }
    }

    #[test]
    fn each_label_is_shown_in_its_own_file() {
        let sources = [source("main.task", "one\nrobot arm\n"), source("arm.urdf", "<robot>\n  <lynk/>\n</robot>")];
        let diagnostic = Diagnostic::error("E0", "bad").label(span(1, 11..15), "here").label(span(0, 10..13), "named");
        let text = render(&diagnostic, &sources);
        let order = ["arm.urdf:2:4", "<lynk/>", "here", "main.task:2:7", "robot arm", "named"].map(|x| text.find(x));
        assert!(order[0].is_some() && order.is_sorted(), "{text}");
    }

    #[test]
    fn a_huge_line_is_cut_around_the_label() {
        let text = format!("first\n{}culprit{}", "é".repeat(100_000), "y".repeat(100_000));
        let diagnostic = Diagnostic::error("E0", "x".repeat(100_000)).label(span(0, 200_006..200_013), "here");
        let text = render(&diagnostic, &[source("big.json", &text)]);
        assert!(text.contains("big.json:2:100001") && text.contains("éculprity") && text.len() < 2000, "{text}");
    }

    #[test]
    fn labels_at_the_end_and_in_empty_files_are_shown() {
        for text in ["", "task {", "task {\n", "\u{1b}[2J"] {
            let diagnostic = Diagnostic::error("E0", "bad").label(span(0, text.len()..text.len()), "here");
            let shown = render(&diagnostic, &[source("main.task", text)]);
            assert!(shown.contains("main.task:1:") && !shown.contains("\u{1b}[2J"), "{shown}");
        }
    }
}
