//! `--start`: the joints as measured, in place of the task's own start.

mod apply;
mod document;
mod echo;
mod inline;
mod resolve;

use std::path::Path;

use taskc_ir::{Diagnostic, Dimension, JointId, Source, World};

pub(crate) use self::apply::within_limits;
use self::resolve::Positions;
use crate::words::hint;
use crate::{Error, Loader, WorldState, codes};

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

fn refusal(message: impl Into<String>) -> Error {
    Error::input(codes::START_STATE, message)
}

fn warning(message: impl Into<String>) -> Diagnostic {
    Diagnostic::warning(codes::START_DIFFERS, message)
}

/// Sets the joints of `state` from `argument`. Returns a warning for each way in which they differ from what it says.
pub(crate) fn read(
    world: &World,
    argument: &str,
    loader: &Loader,
    state: &mut WorldState,
) -> Result<Vec<Diagnostic>, Error> {
    let mut warnings = Vec::new();
    let assigned = positions(world, argument, loader, &mut warnings)
        .and_then(|positions| apply::assign(world, &positions, &mut state.joints, &mut warnings));

    if let Err(mut error) = assigned {
        for diagnostic in error.diagnostics.iter_mut().filter(|diagnostic| diagnostic.code == codes::START_STATE) {
            diagnostic.message.insert_str(0, "bad `--start`: ");
        }
        return Err(error);
    }
    for warning in &mut warnings {
        warning.message.insert_str(0, "in `--start`, ");
    }
    state.argument = Some(argument.to_owned());
    Ok(warnings)
}

fn positions(
    world: &World,
    argument: &str,
    loader: &Loader,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Positions, Error> {
    match srdf_states(world, argument) {
        Some(values) => Ok(Positions::typed(values)),
        None => resolve::positions(world, written(world, argument, loader, warnings)?, warnings),
    }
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

fn written(world: &World, state: &str, loader: &Loader, warnings: &mut Vec<Diagnostic>) -> Result<Written, Error> {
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
        Err(refusal(format!("`{state}` is no SRDF state, no file and no list of values")).help(help))
    })
}
