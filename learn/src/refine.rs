//! Drops the constraints that further takes contradict, in the source itself, so that a user's edits stay.

use taskc_ir::{Action, Condition, Graph, Region, Scalar, Span, Task, Tolerance, Vector};
use taskc_source::comment;

use crate::{Fault, Stage};

/// A miss below this is noise, and no contradiction.
const NOISE: Tolerance = Tolerance { length: 0.005, angle: 0.05, speed: 0.01, force: 0.5, time: 0.05 };

pub struct Refined {
    pub source: String,
    /// Each constraint that went, and the take that contradicts it.
    pub dropped: Vec<(Span, usize)>,
    /// The takes that were not used, since only giving up a goal would let them pass.
    pub misfits: Vec<(usize, Fault)>,
}

/// `text` is the source with the index `source`. Only its constraints can be dropped. Fails if a take cannot be judged.
pub fn refine(task: &Task, (source, text): (u32, &str), takes: &[(String, Stage)]) -> Result<Refined, (usize, Fault)> {
    let mut optional = Vec::new();
    collect_optional(&task.graph, &mut optional);
    optional.retain(|span| span.source == source);
    let (mut dropped, mut misfits) = (Vec::<(Span, usize)>::new(), Vec::new());
    for (index, (_, stage)) in takes.iter().enumerate() {
        let known = dropped.len();
        let mut waived: Vec<_> = dropped.iter().map(|(span, _)| *span).collect();
        let outcome = loop {
            match stage.verify_without(task, &NOISE, &waived) {
                Err(Fault::Unsatisfied { span, .. }) if optional.contains(&span) && !waived.contains(&span) => {
                    waived.push(span)
                }
                Err(fault @ Fault::Unknowable { .. }) => return Err((index, fault)),
                outcome => break outcome,
            }
        };
        if let Err(fault) = outcome {
            misfits.push((index, fault));
            continue;
        }
        // A later waiver may have made an earlier one needless.
        let added = waived[known..].to_vec();
        for span in added {
            let others: Vec<_> = waived.iter().copied().filter(|other| *other != span).collect();
            if stage.verify_without(task, &NOISE, &others).is_ok() {
                waived = others;
            }
        }
        dropped.extend(waived[known..].iter().map(|&span| (span, index)));
    }
    dropped.sort();
    let source =
        dropped.iter().rev().fold(text.to_owned(), |text, (span, take)| without(&text, *span, &takes[*take].0));
    Ok(Refined { source, dropped, misfits })
}

/// All but the goals: where something must be at the end, or when it is grasped or let go; and a last node's tilt.
fn collect_optional(graph: &Graph, optional: &mut Vec<Span>) {
    for (index, node) in graph.nodes.iter().enumerate() {
        let mut leaving = graph.arcs.iter().filter(|arc| arc.from == index).peekable();
        let is_goal =
            leaving.peek().is_none() || leaving.any(|arc| !matches!(arc.action, Action::Move | Action::Call { .. }));
        let essential = |condition: &Condition| match condition {
            Condition::Vector { feature: Vector::Position(_), .. } | Condition::Pose { .. } => true,
            Condition::Vector { region: Region::Cone { angle: range, .. }, .. }
            | Condition::Scalar { value: Scalar::Angle(_), range, .. } => range.low > 0.0,
            _ => node.constraints.len() == 1,
        };
        optional.extend(node.constraints.iter().filter(|it| !(is_goal && essential(&it.condition))).map(|it| it.span));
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
    let (before, after) = (&text[..span.start as usize], &text[span.end as usize..]);
    let line_start = before.rfind('\n').map_or(0, |end| end + 1);
    let Some((_, rest)) =
        after.split_once('\n').filter(|(rest, _)| rest.trim().is_empty() && before[line_start..].trim().is_empty())
    else {
        return format!("{before}true{after}");
    };
    let constraint = text[span.start as usize..span.end as usize].split_whitespace().collect::<Vec<_>>().join(" ");
    let note = comment("//", &format!("Dropped, since {take} contradicts it:")) + &comment("//  ", &constraint);
    format!("{}{note}{rest}", &before[..line_start])
}
