//! `--start`: the joints as measured, in place of the task's own start.

mod apply;
mod document;
mod echo;
mod inline;
mod resolve;

use std::path::Path;

use taskc_ir::{Diagnostic, Dimension, JointId, Program, Source, World};

use self::resolve::Positions;
use crate::input::Loader;
use crate::problem::{Problem, code, hint, span};

/// A state as it was written, before it meets the robot.
enum Written {
    /// In SI, in the order of the robots and their `moves`.
    List(Vec<f64>),
    /// Pairs on the command line. A person has typed them, so what does not fit the robot is a mistake.
    Typed(Vec<Reading>),
    /// What a robot has published, oldest first. It may have joints that the task lacks, and readings that stray.
    Measured(Vec<Reading>),
}

struct Reading {
    name: String,
    /// In SI. A measured one may be NaN.
    value: f64,
    /// 0 if none is given.
    velocity: f64,
    /// The number of the message that has it.
    message: usize,
    /// Of the unit, if it had one.
    dimension: Option<Dimension>,
}

fn problem(message: impl std::fmt::Display) -> Problem {
    Problem::input(code::START_STATE, format!("bad `--start`: {message}"))
}

fn warning(message: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::warning(code::START_DIFFERS, format!("in `--start`, {message}"))
}

/// Returns a warning for each way in which the plan's start differs from `state`.
pub fn set(program: &mut Program, state: &str, loader: &Loader) -> Result<Vec<Diagnostic>, Problem> {
    let mut warnings = Vec::new();
    let positions = match srdf_states(&program.world, state) {
        Some(values) => Positions::typed(values),
        None => {
            let written = written(&program.world, state, loader, &mut warnings)?;
            resolve::positions(&program.world, written, &mut warnings)?
        }
    };
    apply::assign(&mut program.world, &positions, &mut warnings)?;

    // A start in collision is then blamed on the argument, and not on the `start:` that it replaced.
    let text = format!("--start {state}");
    for robot in &mut program.world.robots {
        robot.start_span = span(program.sources.len(), text.len() - state.len()..text.len());
    }
    program.sources.push(Source { path: "command line".into(), text: text.into() });
    Ok(warnings)
}

/// The values of `ready`, for each robot that has it, or of `left.ready,right.home`.
fn srdf_states(world: &World, names: &str) -> Option<Vec<(JointId, f64)>> {
    let values_of = |name: &str| {
        let states = world.robots.iter().flat_map(|robot| robot.states.iter().map(move |state| (robot, state)));
        let named =
            states.filter(|(robot, state)| state.name == name || format!("{}.{}", robot.name, state.name) == name);
        named.map(|(_, state)| state.values.clone()).reduce(|all, more| [all, more].concat())
    };
    Some(names.split(',').map(str::trim).map(values_of).collect::<Option<Vec<_>>>()?.concat())
}

fn written(world: &World, state: &str, loader: &Loader, warnings: &mut Vec<Diagnostic>) -> Result<Written, Problem> {
    let path = Path::new(state);
    if path.exists() {
        return document::parse(loader.source(path)?, warnings);
    }
    if state.trim_start().starts_with('{') {
        return document::parse(Source { path: "--start".into(), text: state.into() }, warnings);
    }
    inline::parse(state).unwrap_or_else(|| {
        let states: Vec<_> = world.robots.iter().flat_map(|robot| &robot.states).map(|state| &state.name).collect();
        let help = match states[..] {
            [] => "give a file, a list such as `0,-0.5,1.2`, or pairs such as `elbow=30deg,wrist=0`".to_owned(),
            _ => hint(state, "SRDF's states", &states),
        };
        Err(problem(format!("`{state}` is no SRDF state, no file and no list of values")).help(help))
    })
}
