//! Drops the constraints that further takes contradict, in the source itself, so that a user's edits stay.

use taskc_ir::{Action, Condition, Graph, Region, Scalar, Span, Task, Tolerance, Vector};
use taskc_source::comment;

use crate::replay::{Fault, Stage};

/// A miss below this is noise, and no contradiction.
const NOISE: Tolerance = Tolerance { length: 0.005, angle: 0.05, speed: 0.01, force: 0.5, time: 0.05 };

pub struct Refined {
    pub source: String,
    /// Each constraint that went, and the take that contradicts it.
    pub dropped: Vec<(Span, usize)>,
    /// The takes that were not used, since only giving up a goal would let them pass.
    pub misfits: Vec<(usize, Fault)>,
}

/// `file` is a source's index and its text. Only its constraints can be dropped. Fails if a take cannot be judged.
pub fn refine(task: &Task, file: (u32, &str), takes: &[(String, Stage)]) -> Result<Refined, (usize, Fault)> {
    let (source_index, text) = file;
    let mut optional = Vec::new();
    collect_optional(&task.graph, &mut optional);
    optional.retain(|span| span.source == source_index);

    let mut dropped: Vec<(Span, usize)> = Vec::new();
    let mut misfits = Vec::new();
    for (take, (_, stage)) in takes.iter().enumerate() {
        let waived = dropped.iter().map(|(span, _)| *span).collect();
        match contradicted(task, stage, &optional, waived) {
            Ok(spans) => dropped.extend(spans.into_iter().map(|span| (span, take))),
            Err(fault @ Fault::Unknowable { .. }) => return Err((take, fault)),
            Err(fault) => misfits.push((take, fault)),
        }
    }

    // From the end, so that the spans that are still to come stay valid.
    dropped.sort();
    let mut source = text.to_owned();
    for (span, take) in dropped.iter().rev() {
        source = without(&source, *span, &takes[*take].0);
    }
    Ok(Refined { source, dropped, misfits })
}

/// The constraints that must go, besides those that are `waived` already, for a take to pass.
fn contradicted(task: &Task, stage: &Stage, optional: &[Span], mut waived: Vec<Span>) -> Result<Vec<Span>, Fault> {
    let earlier = waived.len();
    while let Err(fault) = stage.verify_without(task, &NOISE, &waived) {
        match fault {
            Fault::Unsatisfied { span, .. } if optional.contains(&span) && !waived.contains(&span) => waived.push(span),
            _ => return Err(fault),
        }
    }

    // A later waiver may have made an earlier one needless.
    let added = waived[earlier..].to_vec();
    for span in added {
        let others: Vec<_> = waived.iter().copied().filter(|other| *other != span).collect();
        if stage.verify_without(task, &NOISE, &others).is_ok() {
            waived = others;
        }
    }
    Ok(waived.split_off(earlier))
}

/// All but the goals: where something must be at the end, or when it is grasped or let go; and a last node's tilt.
fn collect_optional(graph: &Graph, optional: &mut Vec<Span>) {
    for (index, node) in graph.nodes.iter().enumerate() {
        let mut leaving = graph.arcs.iter().filter(|arc| arc.from == index).peekable();
        let is_goal =
            leaving.peek().is_none() || leaving.any(|arc| !matches!(arc.action, Action::Move | Action::Call { .. }));

        for constraint in &node.constraints {
            let is_essential = match &constraint.condition {
                Condition::Vector { feature: Vector::Position(_), .. } | Condition::Pose { .. } => true,
                // A least angle asks for a turn.
                Condition::Vector { region: Region::Cone { angle: range, .. }, .. }
                | Condition::Scalar { value: Scalar::Angle(_), range, .. } => range.low > 0.0,
                _ => node.constraints.len() == 1,
            };
            if !(is_goal && is_essential) {
                optional.push(constraint.span);
            }
        }
    }

    for arc in &graph.arcs {
        optional.extend(arc.constraints.iter().map(|constraint| constraint.span));
        if let Action::Call { graph, .. } = &arc.action {
            collect_optional(graph, optional);
        }
    }
}

/// A constraint on lines of its own becomes a comment. Any other becomes `true`.
fn without(text: &str, span: Span, take: &str) -> String {
    let before = &text[..span.start as usize];
    let constraint = &text[span.start as usize..span.end as usize];
    let after = &text[span.end as usize..];
    let line_start = before.rfind('\n').map_or(0, |end| end + 1);

    if before[line_start..].trim().is_empty()
        && let Some((rest_of_line, later_lines)) = after.split_once('\n')
        && rest_of_line.trim().is_empty()
    {
        let note = comment("//", &format!("Dropped, since {take} contradicts it:")) + &comment("//  ", constraint);
        return format!("{}{note}{later_lines}", &before[..line_start]);
    }
    format!("{before}true{after}")
}
