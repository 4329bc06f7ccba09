//! Runs the steps of parallel arcs at the same time, each at its own pace.
//!
//! A route is one row of steps. Where that is too slow for the time bounds, steps that neither follow each other in the
//! graph nor move the same joint may overlap. Whether the result is still free is for the verifier to say.

use taskc_ir::Interval;
use taskc_strategy::{Role, Window};
use taskc_timing::Grid;

use crate::pace::solve_windows;
use crate::samples::{Placed, Schedule};
use crate::step::Step;
use crate::trouble::Cause;

/// `in_turn` must stop at every step, and heed no time bound.
pub(crate) fn overlapped(steps: &[Step], in_turn: Schedule, windows: &[Window], grid: Grid) -> Result<Schedule, Cause> {
    let span = steps[0].run.flow.task.span;
    let (mut windows, mut last_movers) = (windows.to_vec(), vec![0; steps[0].q.len()]);
    let (mut motions, mut in_order) = (Vec::new(), in_turn.motions.into_iter().peekable());
    for (to, pair) in steps.windows(2).enumerate().map(|(from, pair)| (from + 1, pair)) {
        let motion = in_order.next_if(|placed| placed.instants[1] == to);
        let ending = pair[0].run.arcs().filter(|(_, arc)| pair[1].passage.nodes.contains(&arc.to));
        // What only waits for the node must have begun by its end, not by the start of the motion that leads there.
        let (waiting, leading): (Vec<_>, Vec<_>) = ending.partition(|(_, arc)| matches!(arc.role, Role::Link));
        let waits = |from: usize| taskc_timing::Window { from, to, range: Interval::new(0.0, f64::INFINITY) };
        windows.extend(waiting.iter().map(|(open, _)| Window { instants: waits(open.since), span }));
        let leading = if leading.is_empty() { waiting } else { leading };
        let mut before: Vec<usize> = leading.into_iter().map(|(open, _)| open.since).collect();
        for variable in motion.iter().flat_map(|placed| placed.motion.moving()) {
            before.push(std::mem::replace(&mut last_movers[variable], to));
        }
        let range = Interval::new(in_turn.times[to] - in_turn.times[to - 1], f64::INFINITY);
        windows.extend(before.iter().map(|&from| Window { instants: taskc_timing::Window { from, to, range }, span }));
        motions.extend(motion.map(|motion| (to, before, motion)));
    }
    let mut times = solve_windows(&vec![f64::NEG_INFINITY; steps.len() - 1], &[], &windows)?;
    // Instants that differ by rounding become one sample.
    times.iter_mut().for_each(|time| *time = (*time * 1e7).round() / 1e7);
    let place = |(to, before, placed): (usize, Vec<usize>, Placed)| {
        let from = before.into_iter().max_by(|&a, &b| times[a].total_cmp(&times[b])).unwrap_or(0);
        let stretch = (times[to] - times[from]) / placed.motion.duration();
        Placed { motion: placed.motion.stretched(stretch), instants: vec![from, to], fidelity: placed.fidelity }
    };
    let motions = motions.into_iter().map(place).collect();
    Schedule::new(motions, times, grid, &steps[0].run.scene.tree)
        .map_err(|steps_at_fault| Cause::Rough { node: steps[steps_at_fault[1]].passage.nodes[0] })
}
