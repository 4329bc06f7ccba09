//! What can be said about a task without planning it.
//!
//! Every test here is one-sided: it allows for the tolerance, and keeps quiet when it cannot be sure.

mod disjoint;
mod extent;
mod goal;
mod holding;
mod reach;
mod runs;
mod shape;
mod stance;
mod still;
mod time;
mod unused;
mod walk;

use taskc_ir::{Diagnostic, Interval, Severity, Task, World};

pub(crate) use self::goal::{is_about_state, objects, subject};
use self::runs::{Flat, Run};
pub(crate) use self::shape::shape;
use self::stance::Stance;
pub(crate) use self::unused::unused;
pub(crate) use self::walk::{ancestry, arcs_in_order, conjuncts, is_about_posture, leaves, place_of};
use crate::codes;
use crate::fault::any_error;

/// Whether the time bounds of a task or strategy agree with each other.
pub(crate) fn schedule(task: &Task) -> Vec<Diagnostic> {
    judge(&Flat::of(&task.graph), |run| time::conflict(run, &task.tolerance).into_iter().collect())
}

/// For each node of the task's own graph, when its time bounds let it be reached on any way through the conditions.
pub(crate) fn windows(task: &Task) -> Vec<Option<Interval>> {
    let (flat, mut all) = (Flat::of(&task.graph), vec![None; task.graph.nodes.len()]);
    for run in flat.runs() {
        let Some(windows) = time::windows(&run) else { continue };
        for &node in run.order.iter().filter(|&&node| node < task.graph.nodes.len()) {
            all[node] = Some(all[node].map_or(windows[node], |known: Interval| known.hull(windows[node])));
        }
    }
    all
}

pub(crate) fn feasibility(world: &World, task: &Task) -> Vec<Diagnostic> {
    if let Some(goal) = &task.goal {
        let is_reactive = !task.running.modes.is_empty() || world.timed_joint().is_some();
        return if is_reactive { Vec::new() } else { goal::achievable(world, task, goal) };
    }
    let (flat, tolerance) = (Flat::of(&task.graph), &task.tolerance);
    let mut found = judge(&flat, |run| {
        let mut faults: Vec<_> =
            time::conflict(run, tolerance).into_iter().chain(holding::misuse(world, run)).collect();
        let resting = holding::resting(world, run);
        for &node in &run.order {
            let loose = resting.iter().filter(|(_, rests)| !rests[node]).map(|(frame, _)| *frame).collect();
            let stance = Stance { world, tolerance, loose };
            let mut possible = run.constraints_at(node);
            possible.retain(|constraint| {
                let fault = still::violated(&stance, constraint).or_else(|| reach::exceeded(&stance, constraint));
                fault.map(|fault| faults.push(fault)).is_none()
            });
            faults.extend(disjoint::pair(&stance, &possible, &flat.nodes[node].node.name));
        }
        faults
    });
    let loose = flat.arcs.iter().filter_map(|arc| holding::handled(arc.written()?));
    let ever = Stance { world, tolerance, loose: loose.map(|object| world.objects[object].frame).collect() };
    found.extend(flat.demands().filter_map(|constraint| still::pointless(&ever, constraint)));
    found
}

/// Checks each way through the conditional arcs. While one way has no fault, the faults of the others are warnings.
fn judge(flat: &Flat, check: impl Fn(&Run) -> Vec<Diagnostic>) -> Vec<Diagnostic> {
    let results: Vec<_> = flat.runs().iter().map(check).collect();
    let is_possible = results.iter().any(|faults| !any_error(faults));
    let soften = |fault: Diagnostic| match fault.severity {
        Severity::Error if is_possible => Diagnostic {
            severity: Severity::Warning,
            code: codes::DEAD_BRANCH,
            message: format!("a conditional branch cannot be completed: {}", fault.message),
            ..fault
        },
        _ => fault,
    };
    results.into_iter().flatten().map(soften).collect()
}
