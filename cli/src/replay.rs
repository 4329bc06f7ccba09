//! Matching a recording's bodies with a task's frames, and saying how a recording fails.

use std::path::Path;

use taskc_ir::{Diagnostic, FrameId};
use taskc_learn::{Fault, Player};
use taskc_recordings::Recording;
use taskc_source::{number, safe_name};

use crate::problem::{Problem, Status, code, listed};
use crate::stand_in::Opened;

/// Which frame each body and fixed frame of the take moves: by name, or else the only one left.
pub fn parts(opened: &Opened, path: &Path, take: &Recording) -> Result<Vec<(FrameId, Player)>, Problem> {
    let world = &opened.program.world;
    let bodies = take.bodies.iter().enumerate().map(|(index, body)| (&body.name, Player::Body(index)));
    let players: Vec<_> =
        bodies.chain(take.frames.iter().enumerate().map(|(index, frame)| (&frame.0, Player::Frame(index)))).collect();
    let roles: Vec<(&str, FrameId)> = match &opened.parameters {
        Some(parameters) => parameters.iter().map(|parameter| (parameter.name.as_str(), parameter.frame)).collect(),
        None => {
            let whole = world.frames.iter().enumerate().skip(1).map(|(index, frame)| (frame.name.as_str(), index));
            whole.clone().chain(whole.filter_map(|(name, index)| Some((name.split_once('.')?.1, index)))).collect()
        }
    };
    let key = |name: &str| safe_name(name).to_lowercase();
    let named =
        |&(name, player): &(&String, Player)| Some((roles.iter().find(|role| key(role.0) == key(name))?.1, player));
    let mut parts: Vec<_> = players.iter().filter_map(named).collect();

    let is_free = |parts: &[(FrameId, Player)], frame: FrameId| parts.iter().all(|part| part.0 != frame);
    let mut idle = (0..take.bodies.len()).filter(|&body| parts.iter().all(|part| part.1 != Player::Body(body)));
    let lone = idle.next().filter(|&body| take.bodies.len() == 1 || take.bodies[body].name.is_empty());
    // An object that is only grasped need not be recorded.
    let needed: Vec<(&str, FrameId)> = match &opened.parameters {
        Some(all) => {
            let needed = all.iter().filter(|parameter| parameter.kind != "Object" || all.len() == 1);
            needed.map(|parameter| (parameter.name.as_str(), parameter.frame)).collect()
        }
        None if parts.iter().any(|part| matches!(part.1, Player::Body(_))) => Vec::new(),
        None => world.grippers.iter().map(|gripper| (gripper.name.as_str(), gripper.frame)).collect(),
    };
    let mut needed: Vec<_> = needed.into_iter().filter(|role| is_free(&parts, role.1)).collect();
    if let (Some(body), [(_, frame)]) = (lone, &needed[..]) {
        parts.push((*frame, Player::Body(body)));
        needed.clear();
    }
    if needed.is_empty() && !parts.is_empty() {
        return Ok(parts);
    }
    let wanted = if needed.is_empty() { "any frame".to_owned() } else { listed(needed.iter().map(|role| role.0)) };
    let has: Vec<_> = players
        .iter()
        .map(|(name, _)| if name.is_empty() { "a body without a name".to_owned() } else { format!("`{name}`") })
        .collect();
    let message =
        format!("`{}` does not say where {wanted} of `{}` is; it has {}", path.display(), opened.name, has.join(", "));
    Err(Problem::input(code::CANNOT_JUDGE, message)
        .help("name the bodies with `--columns`, or give fixed frames with `--frames`".to_owned()))
}

/// `6.25 s (line 310)`
pub fn moment(take: &Recording, sample: usize) -> String {
    match take.timed {
        true => format!("{} s (line {})", number(take.times[sample], 2), take.lines[sample]),
        false => format!("line {}", take.lines[sample]),
    }
}

pub fn problem(fault: &Fault, opened: &Opened, path: &Path, take: &Recording) -> Problem {
    let (file, name) = (path.display(), &opened.name);
    let (status, diagnostic) = match fault {
        Fault::Unknowable { span, cause } => (
            Status::BadInput,
            Diagnostic::error(code::CANNOT_JUDGE, format!("`{file}` cannot be checked against `{name}`"))
                .label(*span, cause.replace("stand_in_", "")),
        ),
        Fault::Unsatisfied { span, sample, what, amount } => {
            let amount =
                amount.map(|(amount, dimension)| format!(", by {}", dimension.show(amount))).unwrap_or_default();
            let message = format!("`{file}` does not satisfy `{name}` at {}", moment(take, *sample));
            (Status::Unsatisfied, Diagnostic::error(code::TAKE_FAILS, message).label(*span, format!("{what}{amount}")))
        }
    };
    Problem { status, diagnostics: vec![diagnostic], sources: opened.program.sources.clone() }
}
