//! A strategy by itself is no task. This compiles one with a stand-in for each of its parameters.
//!
//! A stand-in is a small robot that can be anywhere, so that no check takes it for something that cannot move.

use std::fs;
use std::path::Path;

use taskc_grammar::ast::{Action, ExprKind, Statement, StatementKind, Strategy, StrategyWord};
use taskc_ir::{FrameId, Program, Task};
use taskc_source::{Names, quoted};

use crate::input::{self, Loader};
use crate::output;
use crate::problem::{Problem, cause, code, hint, listed};

/// A task of a file, or one of its strategies.
pub struct Opened {
    pub name: String,
    /// The `///` lines above it.
    pub docs: String,
    pub program: Program,
    pub task: Task,
    /// Which of the program's sources the file is.
    pub source: usize,
    /// `None` for a task.
    pub parameters: Option<Vec<StandIn>>,
}

pub struct StandIn {
    pub name: String,
    pub kind: String,
    pub frame: FrameId,
}

/// The task or strategy called `name`; or else the only task; or else the only strategy that no other calls.
pub fn open(file: &Path, name: Option<&str>, loader: &Loader) -> Result<Opened, Problem> {
    let (program, _) = loader.program(file)?;
    let tree = taskc_grammar::parse(
        program.sources.first().filter(|_| !input::is_json(file)).map_or("", |source| &source.text),
    )
    .0;
    let strategies: Vec<_> = (tree.items.iter())
        .filter_map(
            |item| if let StatementKind::Strategy(strategy) = &item.statement.kind { Some(strategy) } else { None },
        )
        .filter(|strategy| strategy.word != StrategyWord::Task)
        .collect();
    let is_outermost = |strategy: &&&Strategy| {
        !strategies.iter().flat_map(|other| &other.block).any(|step| calls(step, &strategy.name.text))
    };
    let wanted: Vec<_> = match name {
        Some(name) => strategies.iter().filter(|strategy| strategy.name.text == name).collect(),
        None => strategies.iter().filter(is_outermost).filter(|_| program.tasks.is_empty()).collect(),
    };
    let docs = |name: &str| {
        let mut statements = tree.items.iter().map(|item| &item.statement);
        statements
            .find(|it| it.name().is_some_and(|own| own.text == name))
            .map(|it| it.docs.clone())
            .unwrap_or_default()
    };
    match (&wanted[..], name) {
        ([strategy], _) => with_stand_ins(file, strategy, docs(&strategy.name.text), loader),
        ([], Some(name)) if program.tasks.iter().all(|task| task.name != name) => {
            let known: Vec<_> =
                program.tasks.iter().map(|task| &task.name).chain(strategies.iter().map(|it| &it.name.text)).collect();
            Err(Problem::call(code::WHICH_TASK, format!("`{}` has no task or strategy `{name}`", file.display()))
                .help(hint(name, "names", &known)))
        }
        ([], _) => {
            let task = input::task(&program, file, name)?.clone();
            Ok(Opened { name: task.name.clone(), docs: docs(&task.name), task, program, source: 0, parameters: None })
        }
        (several, _) => {
            let names = listed(several.iter().map(|strategy| &strategy.name.text));
            Err(Problem::call(code::WHICH_TASK, format!("`{}` has several strategies: {names}", file.display()))
                .help(format!("choose one, as in `--task {}`", several[0].name.text)))
        }
    }
}

/// Whether the file has a task or a strategy.
pub fn has_motion(program: &Program) -> bool {
    let tree = taskc_grammar::parse(program.sources.first().map_or("", |source| &source.text)).0;
    !program.tasks.is_empty() || tree.items.iter().any(|item| matches!(item.statement.kind, StatementKind::Strategy(_)))
}

fn calls(statement: &Statement, name: &str) -> bool {
    let step = match &statement.kind {
        StatementKind::Step(step) => &**step,
        StatementKind::Arc(arc) => &arc.step,
        _ => return false,
    };
    let Action::Do(call) = &step.action else { return false };
    let callee = if let ExprKind::Call(callee, _) = &call.kind { &**callee } else { call };
    matches!(&callee.kind, ExprKind::Name(callee) if callee == name)
}

fn with_stand_ins(file: &Path, strategy: &Strategy, docs: String, loader: &Loader) -> Result<Opened, Problem> {
    let name = strategy.name.text.clone();
    let real = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let (mut text, mut arguments, mut frames) =
        (format!("import {}\n", quoted(&real.to_string_lossy())), Vec::new(), Vec::new());
    let mut names = Names::default();
    for parameter in &strategy.parameters {
        let robot = names.fresh(&format!("stand_in_{}", parameter.name.text));
        text += &format!(
            "robot {robot} = urdf(\"free.urdf\") {{\nacceleration: [1 m/s^2, 1 m/s^2, 1 m/s^2, 1 rad/s^2, 1 rad/s^2, 1 rad/s^2]\n\
             gripper jaws = parallel(joint: finger) at link6\n}}\n"
        );
        let (argument, frame) = match parameter.type_name.text.as_str() {
            "Frame" | "Body" => (format!("{robot}.link6"), format!("{robot}.link6")),
            "Gripper" => (format!("{robot}.jaws"), format!("{robot}.link6")),
            "Object" => {
                let object = names.fresh(&format!("{robot}_object"));
                text += &format!("object {object} = sphere(radius: 1 mm) at {robot}.link6\n");
                (object.clone(), object)
            }
            other => {
                let message = format!(
                    "`{name}` has the parameter `{}: {other}`, for which nothing can stand in",
                    parameter.name.text
                );
                return Err(Problem::input(code::WHICH_TASK, message)
                    .help(format!("write a task that calls `{name}`, and name that")));
            }
        };
        arguments.push(argument);
        frames.push(frame);
    }
    text += &format!("task {} {{ do {name}({}) }}\n", names.fresh("stand_in"), arguments.join(", "));

    let _postponed = crate::interrupt::postpone();
    let folder = tempfile::tempdir().and_then(|folder| {
        fs::write(folder.path().join("free.urdf"), free_urdf())?;
        fs::write(folder.path().join("stand-ins.task"), text).map(|()| folder)
    });
    let folder = folder.map_err(|error| output::unwritable(&std::env::temp_dir(), &cause(&error)))?;
    let (mut program, _) = loader.program(&folder.path().join("stand-ins.task"))?;
    let is_file = |path: &str| Path::new(path).canonicalize().is_ok_and(|path| path == real);
    let source = program.sources.iter().position(|source| is_file(&source.path)).unwrap_or_default();
    program.sources[source].path = file.display().to_string();

    let stand_in = |(parameter, frame): (&taskc_grammar::ast::Parameter, &String)| {
        let frame = program.world.frames.iter().position(|known| known.name == *frame)?;
        Some(StandIn { name: parameter.name.text.clone(), kind: parameter.type_name.text.clone(), frame })
    };
    let parameters = Some(strategy.parameters.iter().zip(&frames).filter_map(stand_in).collect());
    let mut task = program.tasks[0].clone();
    if let Some(taskc_ir::Action::Call { graph, .. }) = task.graph.arcs.pop().map(|arc| arc.action) {
        task.graph = graph;
    }
    Ok(Opened { name, docs, program, task, source, parameters })
}

/// Three slides, three hinges and a finger.
fn free_urdf() -> String {
    let mut urdf = String::from(r#"<robot name="free"><link name="link0"/>"#);
    for (index, axis) in ["1 0 0", "0 1 0", "0 0 1", "0 0 1", "0 1 0", "1 0 0", "0 1 0"].into_iter().enumerate() {
        let (name, kind, lower, upper) = match index {
            0..3 => (format!("slide{index}"), "prismatic", -1000, 1000),
            3..6 => (format!("hinge{index}"), "revolute", -7, 7),
            _ => ("finger".to_owned(), "prismatic", 0, 1),
        };
        let solid =
            if index >= 5 { r#"<collision><geometry><sphere radius="0.001"/></geometry></collision>"# } else { "" };
        urdf += &format!(
            r#"<link name="link{child}">{solid}</link><joint name="{name}" type="{kind}"><parent link="link{index}"/>
            <child link="link{child}"/><axis xyz="{axis}"/><limit lower="{lower}" upper="{upper}" velocity="0"/></joint>"#,
            child = index + 1
        );
    }
    urdf + "</robot>"
}
