//! Checks task sources and lowers them to the planning IR.

use std::path::{Path, PathBuf};

use taskc_ir::{Diagnostic, Program, Source, Span};

pub const CODES: &[&str] = &["E0001"];

pub trait Files: Send + Sync {
    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>>;
}

pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        std::fs::read(path)
    }
}

pub struct Compiled {
    pub program: Option<Program>,
    pub diagnostics: Vec<Diagnostic>,
    pub sources: Vec<Source>,
}

pub struct Compiler;

impl Compiler {
    pub fn new(_files: impl Files + 'static, _package_paths: Vec<PathBuf>) -> Self {
        Self
    }

    pub fn compile(&self, _path: &Path) -> Compiled {
        Compiled { program: None, diagnostics: Vec::new(), sources: Vec::new() }
    }

    pub fn refresh(&mut self, _path: &Path) {}
}

pub fn syntax_diagnostic(error: &taskc_grammar::SyntaxError, source: u32) -> Diagnostic {
    let span = Span { source, start: error.span.start as u32, end: error.span.end as u32 };
    Diagnostic { help: error.help.clone(), ..Diagnostic::error("E0001", &error.message).label(span, "") }
}
