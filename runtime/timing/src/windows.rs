//! Times for a row of instants under bounds on their differences: a simple temporal network (Dechter, Meiri and
//! Pearl, 1991), solved by Bellman and Ford's method.

use taskc_ir::Interval;

/// `time[to] - time[from]` lies in `range`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub from: usize,
    pub to: usize,
    pub range: Interval,
}

/// Windows that cannot all hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Conflict {
    /// Indices of those whose upper ends take part.
    pub deadlines: Vec<usize>,
    /// By how many seconds they are missed.
    pub overrun: f64,
}

/// Rounding must not count as a conflict.
const SLACK: f64 = 1e-8;

/// The earliest times, from 0, for one more instant than there are `least` durations between them.
pub fn earliest_times(least: &[f64], windows: &[Window]) -> Result<Vec<f64>, Conflict> {
    // `time[to] >= time[from] + gap`, with the window if this is its upper end.
    let steps = least.iter().enumerate().map(|(from, &gap)| (from, from + 1, gap, None));
    let mut rules: Vec<_> =
        steps.chain(windows.iter().map(|window| (window.from, window.to, window.range.low, None))).collect();
    rules.sort_by_key(|rule| rule.1);
    rules.extend(
        windows
            .iter()
            .enumerate()
            .rev()
            .map(|(index, window)| (window.to, window.from, -window.range.high, Some(index))),
    );
    let (mut times, mut causes) = (vec![0.0; least.len() + 1], vec![0; least.len() + 1]);
    let mut moved = 0;
    for _ in 0..2 * times.len() + 1 {
        let mut last_moved = None;
        for (rule, &(from, to, gap, _)) in rules.iter().enumerate() {
            if times[from] + gap > times[to] + SLACK {
                (times[to], causes[to], last_moved) = (times[from] + gap, rule, Some(to));
            }
        }
        match last_moved {
            Some(instant) => moved = instant,
            None => return Ok(times),
        }
    }
    // Going back from what still moves leads into a cycle of rules that pushes itself on.
    let on_cycle = (0..times.len()).fold(moved, |instant, _| rules[causes[instant]].0);
    let (mut conflict, mut instant) = (Conflict { deadlines: Vec::new(), overrun: 0.0 }, on_cycle);
    loop {
        let (from, _, gap, deadline) = rules[causes[instant]];
        conflict.deadlines.extend(deadline);
        conflict.overrun += gap;
        instant = from;
        if instant == on_cycle {
            return Err(conflict);
        }
    }
}
