//! What can be said about a task without planning it. These checks read the IR alone.
//!
//! Every test here is one-sided: it allows for the tolerance, and keeps quiet when it cannot be sure.

mod constant;
mod disjoint;
mod executions;
mod extent;
mod goal;
mod holding;
mod reach;
mod rigidity;
mod structure;
mod time;

use taskc_ir::{Diagnostic, Interval, Severity, Task, Tolerance, World};

use self::executions::{Execution, FlatGraph};
use self::rigidity::Rigidity;
pub(crate) use self::structure::structural_faults;
use crate::codes;
use crate::fault::any_error;

/// Whether the time bounds of a task or strategy agree with each other.
pub(crate) fn time_conflicts(task: &Task) -> Vec<Diagnostic> {
    let graph = FlatGraph::of(&task.graph);
    check_executions(&graph, |execution| Vec::from_iter(time::conflict(execution, &task.tolerance)))
}

/// For each node of the task's own graph, when its time bounds let it be reached on any way through the conditions.
pub(crate) fn time_windows(task: &Task) -> Vec<Option<Interval>> {
    let graph = FlatGraph::of(&task.graph);
    let own_nodes = task.graph.nodes.len();

    let mut hulls: Vec<Option<Interval>> = vec![None; own_nodes];
    for execution in graph.executions() {
        let Some(windows) = time::windows(&execution) else { continue };
        for &node in execution.order.iter().filter(|&&node| node < own_nodes) {
            hulls[node] = Some(match hulls[node] {
                Some(known) => known.hull(windows[node]),
                None => windows[node],
            });
        }
    }
    hulls
}

/// All proofs that `task` is impossible in `world`, and warnings about constraints that ask for nothing.
pub(crate) fn feasibility(world: &World, task: &Task) -> Vec<Diagnostic> {
    if let Some(goal) = &task.goal {
        // Controllers reach such a goal, so what the skills can do says nothing about it.
        let is_reactive = !task.running.modes.is_empty() || world.timed_joint().is_some();
        return if is_reactive { Vec::new() } else { goal::unachievable(world, task, goal) };
    }

    let graph = FlatGraph::of(&task.graph);
    let mut diagnostics = check_executions(&graph, |execution| faults_of(execution, world, &task.tolerance));

    let ever_handled = graph.arcs.iter().filter_map(|arc| holding::handled_object(arc.written()?));
    let detached = ever_handled.map(|object| world.objects[object].frame).collect();
    let throughout = Rigidity { world, tolerance: &task.tolerance, detached };
    diagnostics.extend(graph.demands().filter_map(|constraint| constant::always_true(&throughout, constraint)));
    diagnostics
}

fn faults_of(execution: &Execution, world: &World, tolerance: &Tolerance) -> Vec<Diagnostic> {
    let mut faults = Vec::from_iter(time::conflict(execution, tolerance));
    faults.extend(holding::misuse(world, execution));

    let untouched = holding::untouched(world, execution);
    for &node in &execution.order {
        let detached = untouched.iter().filter(|(_, at_node)| !at_node[node]).map(|(frame, _)| *frame).collect();
        let rigidity = Rigidity { world, tolerance, detached };

        // A constraint that is impossible by itself is not blamed again as one of a pair.
        let mut possible = Vec::new();
        for constraint in execution.constraints_at(node) {
            match constant::always_false(&rigidity, constraint).or_else(|| reach::out_of_reach(&rigidity, constraint)) {
                Some(fault) => faults.push(fault),
                None => possible.push(constraint),
            }
        }
        faults.extend(disjoint::first_conflict(&rigidity, &possible, &execution.graph.nodes[node].node.name));
    }
    faults
}

/// Checks each way through the conditional arcs. While one way has no fault, the faults of the others are warnings.
fn check_executions(graph: &FlatGraph, check: impl Fn(&Execution) -> Vec<Diagnostic>) -> Vec<Diagnostic> {
    let results: Vec<_> = graph.executions().iter().map(check).collect();
    let is_any_possible = results.iter().any(|faults| !any_error(faults));

    let mut diagnostics: Vec<Diagnostic> = results.into_iter().flatten().collect();
    if is_any_possible {
        for fault in diagnostics.iter_mut().filter(|fault| fault.severity == Severity::Error) {
            fault.severity = Severity::Warning;
            fault.code = codes::DEAD_BRANCH;
            fault.message = format!("a conditional branch cannot be completed: {}", fault.message);
        }
    }
    diagnostics
}
