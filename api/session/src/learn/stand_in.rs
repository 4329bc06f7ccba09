//! A strategy by itself is no task. This compiles one with a stand-in for each of its parameters.
//!
//! A stand-in is a small robot that can be anywhere, so that no check takes it for something that cannot move.

use std::path::Path;

use taskc_grammar::ast::{Action, ExprKind, Statement, StatementKind, Strategy, StrategyWord};
use taskc_ir::{FrameId, Program, Task};
use taskc_source::{Names, quoted};

use crate::words::{file_name, hint, listed};
use crate::{Error, Loader, codes, loader};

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
    /// Those of the parameter and of its type.
    pub name: String,
    pub kind: String,
    pub frame: FrameId,
}

/// The task or strategy called `name`; or else the only task; or else the only strategy that no other calls.
pub fn open(file: &Path, name: Option<&str>, loader: &Loader) -> Result<Opened, Error> {
    let program = loader.program(file)?.program;
    let own_source = program.sources.first().filter(|_| !loader::is_json(file));
    let (tree, _) = taskc_grammar::parse(own_source.map_or("", |source| &source.text));

    let statements = || tree.items.iter().map(|item| &item.statement);
    let docs_of = |name: &str| {
        let statement = statements().find(|statement| statement.name().is_some_and(|own| own.text == name));
        statement.map(|statement| statement.docs.clone()).unwrap_or_default()
    };
    let mut strategies = Vec::new();
    for statement in statements() {
        if let StatementKind::Strategy(strategy) = &statement.kind
            && strategy.word != StrategyWord::Task
        {
            strategies.push(strategy);
        }
    }

    let is_wanted = |strategy: &&Strategy| match name {
        Some(name) => strategy.name.text == name,
        None => {
            let mut steps = strategies.iter().flat_map(|other| &other.block);
            program.tasks.is_empty() && !steps.any(|step| calls(step, &strategy.name.text))
        }
    };
    let wanted: Vec<&Strategy> = strategies.iter().map(|strategy| &**strategy).filter(is_wanted).collect();

    match (&wanted[..], name) {
        ([strategy], _) => with_stand_ins(file, strategy, docs_of(&strategy.name.text), loader),
        ([], Some(name)) if program.tasks.iter().all(|task| task.name != name) => {
            let tasks = program.tasks.iter().map(|task| &task.name);
            let known: Vec<_> = tasks.chain(strategies.iter().map(|strategy| &strategy.name.text)).collect();
            let message = format!("`{}` has no task or strategy `{name}`", file.display());
            Err(Error::call(codes::WHICH_TASK, message).help(hint(name, "names", &known)))
        }
        ([], _) => {
            let task = loader::task(&program, file, name)?.clone();
            Ok(Opened {
                name: task.name.clone(),
                docs: docs_of(&task.name),
                task,
                program,
                source: 0,
                parameters: None,
            })
        }
        (several, _) => {
            let names = listed(several.iter().map(|strategy| &strategy.name.text));
            let message = format!("`{}` has several strategies: {names}", file.display());
            Err(Error::call(codes::WHICH_TASK, message)
                .help(format!("choose one, as in `--task {}`", several[0].name.text)))
        }
    }
}

/// Whether the file has a task or a strategy.
pub fn has_motion(program: &Program) -> bool {
    let (tree, _) = taskc_grammar::parse(program.sources.first().map_or("", |source| &source.text));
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

fn with_stand_ins(file: &Path, strategy: &Strategy, docs: String, loader: &Loader) -> Result<Opened, Error> {
    let real = file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let folder = loader::folder_of(&real);
    let urdf = loader.add_text(folder, "urdf", &free_urdf());
    let (text, frames) = calling_source(&real, &file_name(&urdf), strategy)?;

    let mut program = loader.program_from_text(&text, folder, "stand-ins.task")?.program;
    let is_file = |path: &str| Path::new(path).canonicalize().is_ok_and(|path| path == real);
    let source = program.sources.iter().position(|source| is_file(&source.path)).unwrap_or_default();
    program.sources[source].path = file.display().to_string();

    let mut parameters = Vec::new();
    for (parameter, frame) in strategy.parameters.iter().zip(&frames) {
        if let Some(frame) = program.world.frames.iter().position(|known| known.name == *frame) {
            parameters.push(StandIn {
                name: parameter.name.text.clone(),
                kind: parameter.type_name.text.clone(),
                frame,
            });
        }
    }

    // The task's one step is the call, and what it calls is wanted.
    let mut task = program.tasks[0].clone();
    if let Some(taskc_ir::Action::Call { graph, .. }) = task.graph.arcs.pop().map(|arc| arc.action) {
        task.graph = graph;
    }
    Ok(Opened { name: strategy.name.text.clone(), docs, program, task, source, parameters: Some(parameters) })
}

/// A file whose one task calls `strategy`, and the name of the frame that stands in for each parameter.
fn calling_source(file: &Path, urdf: &str, strategy: &Strategy) -> Result<(String, Vec<String>), Error> {
    let name = &strategy.name.text;
    let mut text = format!("import {}\n", quoted(&file.to_string_lossy()));
    let mut names = Names::default();
    let mut arguments = Vec::new();
    let mut frames = Vec::new();

    for parameter in &strategy.parameters {
        let robot = names.fresh(&format!("stand_in_{}", parameter.name.text));
        text += &format!("robot {robot} = urdf({}) {{\n", quoted(urdf));
        text += "acceleration: [1 m/s^2, 1 m/s^2, 1 m/s^2, 1 rad/s^2, 1 rad/s^2, 1 rad/s^2]\n";
        text += "gripper jaws = parallel(joint: finger) at link6\n}\n";

        let mut frame = format!("{robot}.link6");
        let argument = match parameter.type_name.text.as_str() {
            "Frame" | "Body" => frame.clone(),
            "Gripper" => format!("{robot}.jaws"),
            "Object" => {
                let object = names.fresh(&format!("{robot}_object"));
                text += &format!("object {object} = sphere(radius: 1 mm) at {frame}\n");
                frame = object.clone();
                object
            }
            other => {
                let parameter = &parameter.name.text;
                let message =
                    format!("`{name}` has the parameter `{parameter}: {other}`, for which nothing can stand in");
                let help = format!("write a task that calls `{name}`, and name that");
                return Err(Error::input(codes::WHICH_TASK, message).help(help));
            }
        };
        arguments.push(argument);
        frames.push(frame);
    }

    text += &format!("task {} {{ do {name}({}) }}\n", names.fresh("stand_in"), arguments.join(", "));
    Ok((text, frames))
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
        // Only the hand and the finger need a body.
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
