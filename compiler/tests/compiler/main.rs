//! A test is source handed to [`check`]. A line that should get a diagnostic ends in `//~ CODE fragment`, where the
//! fragment occurs in `[marked text] message [other marked text] label ... hint`.

mod constraints;
mod docs;
mod feasibility;
mod grippers;
mod limits;
mod names;
mod quantities;
mod random;
mod scene;
mod skills;
mod strategies;

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};

use taskc_compiler::{Compiled, Compiler, Files};
use taskc_ir::{Condition, Diagnostic, Program, Severity, Span, Stored};

/// A lift and two links of 0.4 m and 0.3 m that turn about z, with a wheel and a gripper at the tip.
const SCARA: &str = include_str!("scara.urdf");
const SRDF: &str = r#"<robot name="scara">
  <group name="planar"><joint name="shoulder"/><joint name="elbow"/><joint name="grip"/></group>
  <group_state name="bent" group="planar"><joint name="elbow" value="1.5"/></group_state>
  <disable_collisions link1="base" link2="fore"/>
</robot>"#;
const CELL: &str = r#"
robot arm = urdf("scara.urdf") {
    moves: [lift, shoulder, elbow, spin]
    acceleration: [1 m/s^2, 2 rad/s^2, 2 rad/s^2, 2 rad/s^2]
    gripper hand = parallel(joint: grip) at tip
}
object cup = cylinder(radius: 4 cm, length: 10 cm) at pose(xyz: (0.5, 0, 0.05) m) {
    frame rim = pose(xyz: (0, 0, 5) cm)
}"#;
const TETRAHEDRON: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n";

struct Memory(HashMap<PathBuf, String>);

impl Files for Memory {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let path = self.canonicalize(path);
        match self.0.get(&path) {
            Some(text) => Ok(text.clone().into_bytes()),
            None if path.starts_with("examples") => {
                std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path))
            }
            None => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

fn compiler(files: &[(&str, &str)]) -> Compiler {
    let standard = [
        ("millimetres.obj", "v 0 0 0\nv 80 0 0\nv 0 40 0\nf 1 2 3\n"),
        ("open_bin.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\n"),
        ("scara.urdf", SCARA),
        ("scara.srdf", SRDF),
        ("cell.task", CELL),
        ("tet.obj", TETRAHEDRON),
    ];
    let files = standard.iter().chain(files).map(|(path, text)| (PathBuf::from(path), (*text).to_owned()));
    Compiler::new(Memory(files.collect()), vec![PathBuf::from("share")])
}

/// Compiles the first file, and checks what holds for every input.
#[track_caller]
fn compile(files: &[(&str, &str)]) -> Compiled {
    let compiled = compiler(files).compile(Path::new(files[0].0));
    let has_error = compiled.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error);
    assert_eq!(compiled.program.is_none(), has_error);
    if let Some(program) = &compiled.program {
        assert_eq!(program.validate(), Ok(()), "{}", files[0].1);
    }
    compiled
}

fn text(sources: &[taskc_ir::Source], span: Span) -> &str {
    &sources[span.source as usize].text[span.start as usize..span.end as usize]
}

fn render(compiled: &Compiled, diagnostic: &Diagnostic) -> String {
    let mut labels = diagnostic.labels.iter().map(|it| (text(&compiled.sources, it.span), &it.message));
    let (marked, note) = labels.next().expect("a label");
    let others: String = labels.map(|(marked, note)| format!(" [{marked}] {note}")).collect();
    let help = diagnostic.help.as_deref().unwrap_or_default();
    format!("{} [{marked}] {} {note}{others} {help}", diagnostic.code, diagnostic.message)
}

#[track_caller]
fn check_files(files: &[(&str, &str)]) -> Option<Program> {
    let compiled = compile(files);
    let mut expected = Vec::new();
    for (source, file) in compiled.sources.iter().enumerate() {
        for (line, content) in file.text.lines().enumerate() {
            expected.extend(content.split("//~ ").skip(1).map(|it| (source, line, it.trim_end_matches("-->").trim())));
        }
    }
    let mut surprises = Vec::new();
    for diagnostic in &compiled.diagnostics {
        let (span, said) = (diagnostic.labels[0].span, render(&compiled, diagnostic));
        let line = text(&compiled.sources, Span { start: 0, end: span.start, ..span }).matches('\n').count();
        let fits = |&(source, at, wanted): &(usize, usize, &str)| {
            (source, at) == (span.source as usize, line)
                && wanted[..5] == said[..5]
                && said.contains(wanted[5..].trim())
        };
        match expected.iter().position(fits) {
            Some(index) => drop(expected.remove(index)),
            None => surprises.push(format!("line {line}: {said}")),
        }
    }
    assert!(surprises.is_empty() && expected.is_empty(), "unexpected: {surprises:#?}\nmissing: {expected:#?}");
    compiled.program
}

#[track_caller]
fn check(source: &str) -> Option<Program> {
    check_files(&[("main.task", source)])
}

/// [`check`], with `arm` and `cup` declared.
#[track_caller]
fn check_in_cell(source: &str) -> Option<Program> {
    check(&format!("import \"cell.task\"; {source}"))
}

/// Lowers a constraint in the cell, as a condition, about which no check complains.
#[track_caller]
fn lower(constraint: &str) -> Condition {
    let program = check_in_cell(&format!("task t {{ node n; start -> n when {constraint} }}")).unwrap();
    match &program.tasks[0].graph.arcs[0].action {
        taskc_ir::Action::Branch(branch) => branch.when.condition.clone(),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_near<const N: usize>(found: [f64; N], expected: [f64; N]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?} is not {expected:?}");
}
