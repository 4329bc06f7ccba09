//! Runs the steps of parallel arcs at the same time, each at its own pace.
//!
//! A route is one row of steps. Where that is too slow for the time bounds, steps that neither follow each other in the
//! graph nor move the same joint may overlap. Whether the result is still free is for the verifier to say.

use taskc_ir::Interval;
use taskc_strategy::{Role, Window};
use taskc_timing::Grid;

use crate::dead_end::Cause;
use crate::pace::solve_windows;
use crate::samples::{Placed, Schedule};
use crate::step::Step;

/// Times are rounded to so many parts of a second, so that instants which differ only by rounding become one sample.
const TICKS_PER_SECOND: f64 = 1e7;

/// `in_turn` must stop at every step, and heed no time bound.
pub(crate) fn overlapped(steps: &[Step], in_turn: Schedule, windows: &[Window], grid: Grid) -> Result<Schedule, Cause> {
    let span = steps[0].run.flow.task.span;
    let at_least = |from: usize, to: usize, duration: f64| {
        let range = Interval::new(duration, f64::INFINITY);
        Window { instants: taskc_timing::Window { from, to, range }, span }
    };

    // In place of the row's order, each step gets a bound from each step that it must wait for.
    let mut windows = windows.to_vec();
    let mut last_movers = vec![0; steps[0].q.len()];
    let mut in_order = in_turn.motions.into_iter().peekable();
    let mut motions = Vec::new();
    for to in 1..steps.len() {
        let ending = steps[to - 1].run.arcs().filter(|(_, arc)| steps[to].passage.nodes.contains(&arc.to));
        let (waiting, leading): (Vec<_>, Vec<_>) = ending.partition(|(_, arc)| matches!(arc.role, Role::Link));
        // What only waits for the node must have begun by its end, not by the start of the motion that leads there.
        windows.extend(waiting.iter().map(|(open, _)| at_least(open.since, to, 0.0)));

        let leading = if leading.is_empty() { waiting } else { leading };
        let mut predecessors: Vec<usize> = leading.into_iter().map(|(open, _)| open.since).collect();
        let motion = in_order.next_if(|placed| placed.instants[1] == to);
        for variable in motion.iter().flat_map(|placed| placed.motion.moving()) {
            predecessors.push(std::mem::replace(&mut last_movers[variable], to));
        }

        let duration = in_turn.times[to] - in_turn.times[to - 1];
        windows.extend(predecessors.iter().map(|&from| at_least(from, to, duration)));
        motions.extend(motion.map(|motion| (to, predecessors, motion)));
    }

    let in_any_order = vec![f64::NEG_INFINITY; steps.len() - 1];
    let mut times = solve_windows(&in_any_order, &[], &windows)?;
    for time in &mut times {
        *time = (*time * TICKS_PER_SECOND).round() / TICKS_PER_SECOND;
    }

    // Each motion fills the time from its last predecessor to its step.
    let mut placed = Vec::new();
    for (to, predecessors, Placed { motion, fidelity, .. }) in motions {
        let from = predecessors.into_iter().max_by(|&a, &b| times[a].total_cmp(&times[b])).unwrap_or(0);
        let stretch = (times[to] - times[from]) / motion.duration();
        placed.push(Placed { motion: motion.stretched(stretch), instants: vec![from, to], fidelity });
    }
    let schedule = Schedule::new(placed, times, grid, &steps[0].run.scene.tree);
    schedule.map_err(|[_, to]| Cause::Rough { node: steps[to].passage.nodes[0] })
}
