//! Task source, through the formatter, the compiler and the editor's queries.

use std::io;
use std::path::Path;

use taskc_compiler::{Compiled, Compiler, Files};
use taskc_ir::{Program, Severity, Stored};

const MAIN: &str = "main.task";

/// Every URDF is the given one.
struct Project {
    main: Vec<u8>,
    urdf: Vec<u8>,
}

impl Files for Project {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match path.extension().and_then(|extension| extension.to_str()) {
            _ if path == Path::new(MAIN) => Ok(self.main.clone()),
            Some("urdf") => Ok(self.urdf.clone()),
            Some("obj") => Ok(include_bytes!("../../tests/frozen/1/wedge.obj").into()),
            _ => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

/// It gives either errors that point into their sources, or an IR that opens again.
pub(crate) fn compile(main: &[u8], urdf: &[u8]) -> Compiler {
    let compiler = Compiler::new(Project { main: main.into(), urdf: urdf.into() }, Vec::new());
    let Compiled { program, diagnostics, sources } = compiler.compile(Path::new(MAIN));
    for span in diagnostics.iter().flat_map(|diagnostic| &diagnostic.labels).map(|label| label.span) {
        assert!(sources[span.source as usize].text.get(span.start as usize..span.end as usize).is_some());
    }
    assert_eq!(program.is_none(), diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error));
    if let Some(program) = program {
        Program::from_json(&program.to_json()).expect("the compiler's own IR");
    }
    compiler
}

pub(crate) fn check(bytes: &[u8]) {
    let (compiler, path) = (compile(bytes, crate::GANTRY.as_bytes()), Path::new(MAIN));
    let Some(text) = compiler.text(path) else { return };
    if let Ok(formatted) = taskc_grammar::format(&text) {
        assert_eq!(taskc_grammar::format(&formatted).as_ref(), Ok(&formatted));
    }
    let analysis = compiler.analyse(path, path);
    analysis.symbols();
    analysis.hints(0..text.len());
    analysis.occurrences(0..text.len());
    for offset in [text.len() / 3, text.len() / 2, text.len()].map(|offset| text.floor_char_boundary(offset)) {
        analysis.complete(offset);
        analysis.hover(offset);
        analysis.signature(offset);
    }
}
