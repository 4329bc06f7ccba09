//! Matching a recording's bodies with a task's frames, and saying how a recording fails.

use taskc_ir::{Diagnostic, FrameId};
use taskc_learn::{Fault, Player, Stage};
use taskc_recordings::Recording;
use taskc_source::{number, safe_name};

use super::recordings::Take;
use super::stand_in::Opened;
use crate::words::listed;
use crate::{Error, ErrorKind, codes};

/// A frame of the task, by a name that a recording may know it by.
type Role<'a> = (&'a str, FrameId);

/// Checks that `take` satisfies the task. Returns each node with the moment at which the take reaches it.
pub fn verify(opened: &Opened, take: &Take) -> Result<Vec<(String, String)>, Error> {
    let stage = Stage::new(&opened.program.world, &take.recording, &parts(opened, take)?);
    let passed = stage.verify(&opened.task).map_err(|fault| error(&fault, opened, take))?;
    Ok(passed.nodes.iter().map(|(name, sample)| (name.clone(), moment(&take.recording, *sample))).collect())
}

/// Which frame each body and fixed frame of the take moves: by name, or else the only one left.
pub(crate) fn parts(opened: &Opened, take: &Take) -> Result<Vec<(FrameId, Player)>, Error> {
    let recording = &take.recording;
    let bodies = recording.bodies.iter().enumerate().map(|(index, body)| (&body.name, Player::Body(index)));
    let frames = recording.frames.iter().enumerate().map(|(index, (name, _))| (name, Player::Frame(index)));
    let players: Vec<(&String, Player)> = bodies.chain(frames).collect();

    let roles = roles(opened);
    let key = |name: &str| safe_name(name).to_lowercase();
    let mut parts = Vec::new();
    for &(name, player) in &players {
        if let Some(&(_, frame)) = roles.iter().find(|(role, _)| key(role) == key(name)) {
            parts.push((frame, player));
        }
    }

    let mut missing = needed_roles(opened, &parts);
    missing.retain(|&(_, frame)| parts.iter().all(|part| part.0 != frame));
    let unmatched = (0..recording.bodies.len()).find(|&body| parts.iter().all(|part| part.1 != Player::Body(body)));
    let lone = unmatched.filter(|&body| recording.bodies.len() == 1 || recording.bodies[body].name.is_empty());
    if let Some(body) = lone
        && let [(_, frame)] = missing[..]
    {
        parts.push((frame, Player::Body(body)));
        missing.clear();
    }
    if missing.is_empty() && !parts.is_empty() {
        return Ok(parts);
    }

    let wanted = if missing.is_empty() { "any frame".to_owned() } else { listed(missing.iter().map(|role| role.0)) };
    let described = |name: &str| if name.is_empty() { "a body without a name".to_owned() } else { format!("`{name}`") };
    let has = players.iter().map(|(name, _)| described(name)).collect::<Vec<_>>().join(", ");
    let message =
        format!("`{}` does not say where {wanted} of `{}` is; it has {has}", take.path.display(), opened.name);
    let help = "name the bodies with `--columns`, or give fixed frames with `--frames`".to_owned();
    Err(Error::input(codes::CANNOT_JUDGE, message).help(help))
}

/// A strategy's parameters; or a task's frames, by their full names and then without their owners'.
fn roles(opened: &Opened) -> Vec<Role<'_>> {
    if let Some(parameters) = &opened.parameters {
        return parameters.iter().map(|parameter| (parameter.name.as_str(), parameter.frame)).collect();
    }
    let frames = opened.program.world.frames.iter().enumerate().skip(1);
    let full = frames.map(|(index, frame)| (frame.name.as_str(), index));
    let short = full.clone().filter_map(|(name, index)| Some((name.split_once('.')?.1, index)));
    full.chain(short).collect()
}

/// Those that a take must move, if it has `parts` by name.
fn needed_roles<'a>(opened: &'a Opened, parts: &[(FrameId, Player)]) -> Vec<Role<'a>> {
    if let Some(parameters) = &opened.parameters {
        // An object that is only grasped need not be recorded.
        let needed = parameters.iter().filter(|parameter| parameter.kind != "Object" || parameters.len() == 1);
        return needed.map(|parameter| (parameter.name.as_str(), parameter.frame)).collect();
    }
    if parts.iter().any(|(_, player)| matches!(player, Player::Body(_))) {
        return Vec::new();
    }
    opened.program.world.grippers.iter().map(|gripper| (gripper.name.as_str(), gripper.frame)).collect()
}

/// `6.25 s (line 310)`
fn moment(recording: &Recording, sample: usize) -> String {
    let line = recording.lines[sample];
    if recording.timed {
        format!("{} s (line {line})", number(recording.times[sample], 2))
    } else {
        format!("line {line}")
    }
}

pub(crate) fn error(fault: &Fault, opened: &Opened, take: &Take) -> Error {
    let file = take.path.display();
    let name = &opened.name;
    let sources = &opened.program.sources;
    match fault {
        Fault::Unknowable { span, cause } => {
            let diagnostic =
                Diagnostic::error(codes::CANNOT_JUDGE, format!("`{file}` cannot be checked against `{name}`"));
            Error::new(ErrorKind::BadInput, diagnostic.label(*span, cause.replace("stand_in_", "")), sources)
        }
        Fault::Unsatisfied { span, sample, what, amount } => {
            let message = format!("`{file}` does not satisfy `{name}` at {}", moment(&take.recording, *sample));
            let amount =
                amount.map(|(amount, dimension)| format!(", by {}", dimension.show(amount))).unwrap_or_default();
            let diagnostic = Diagnostic::error(codes::TAKE_FAILS, message).label(*span, format!("{what}{amount}"));
            Error::new(ErrorKind::Unsatisfied, diagnostic, sources)
        }
    }
}
