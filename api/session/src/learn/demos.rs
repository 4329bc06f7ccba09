//! A strategy from demonstrations.

use taskc_ir::{Diagnostic, Severity, World};
use taskc_learn::Stage;

use super::recordings::Take;
use super::stand_in::Opened;
use super::{Learned, replay};
use crate::words::counted;
use crate::{Error, Warn, codes};

/// With fewer takes, what they share may be an accident.
const ENOUGH_TAKES: usize = 3;

/// A strategy called `name`. The `scene` has the objects of the takes, with their shapes and frames.
pub fn learn(name: &str, takes: Vec<Take>, scene: Option<&World>, warn: Warn) -> Result<Learned, Error> {
    let paths: Vec<_> = takes.iter().map(|take| take.path.clone()).collect();
    let named: Vec<_> = takes.into_iter().map(|take| (take.name(), take.recording)).collect();
    let learned =
        taskc_learn::learn(name, &named, scene).map_err(|cause| Error::input(codes::NOTHING_LEARNED, cause))?;
    let used = named.len() - learned.misfits.len();

    let mut warnings = Vec::new();
    for misfit in &learned.misfits {
        let message = format!("`{}` does not fit, and is left out: {}", paths[misfit.take].display(), misfit.reason);
        warnings.push(Diagnostic::warning(codes::MISFIT, message));
    }
    warnings.extend(learned.notes.iter().map(|note| Diagnostic::warning(codes::RECORDING_NOTE, note)));
    if used < ENOUGH_TAKES {
        let message = "so few takes cannot tell an accident from an intention: record three or more, and vary them";
        warnings.push(Diagnostic::warning(codes::RECORDING_NOTE, message));
    }
    warn(&warnings, &[]);

    let steps = counted(learned.steps, "step");
    let constraints = counted(learned.constraints, "constraint");
    let summary = format!("learned {steps} with {constraints} from {}", counted(used, "take"));
    Ok(Learned { draft: learned.source, summary: vec![summary] })
}

/// The source of `opened`, without the constraints that further `takes` contradict.
pub fn refine(opened: &Opened, takes: &[Take], warn: Warn) -> Result<Learned, Error> {
    let mut stages = Vec::new();
    for take in takes {
        stages.push((take.name(), Stage::new(&opened.program.world, &take.recording, &replay::parts(opened, take)?)));
    }
    let text = &*opened.program.sources[opened.source].text;
    let refined = taskc_learn::refine(&opened.task, (opened.source as u32, text), &stages)
        .map_err(|(take, fault)| replay::error(&fault, opened, &takes[take]))?;

    let mut warnings = Vec::new();
    for (span, take) in &refined.dropped {
        let message = format!("`{}` contradicts this constraint, so it is dropped", takes[*take].path.display());
        warnings.push(Diagnostic::warning(codes::DROPPED, message).label(*span, ""));
    }
    for (take, fault) in &refined.misfits {
        let help = "it is left out, since a goal is never dropped; if the take is good, learn again from all takes";
        for failure in replay::error(fault, opened, &takes[*take]).diagnostics {
            warnings.push(Diagnostic { severity: Severity::Warning, code: codes::MISFIT, ..failure }.help(help));
        }
    }
    warn(&warnings, &opened.program.sources);

    let used = counted(takes.len() - refined.misfits.len(), "further take");
    let summary = format!("dropped {} after {used}", counted(refined.dropped.len(), "constraint"));
    Ok(Learned { draft: refined.source, summary: vec![summary] })
}
