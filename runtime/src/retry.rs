//! Plans a task that has steps of its own, and to improve on that, plans it again with other seeds.

use taskc_strategy::choices;

use crate::portfolio::Portfolio;
use crate::{Effort, Failure, Options, Solution, Stats, skills};

/// The seeds of two tries differ by this much, so that they stay clear of the neighbouring seeds that a user would try.
const SEED_STRIDE: u64 = 1 << 20;

fn once(portfolio: &Portfolio, stats: Stats, progress: &mut dyn FnMut(&str)) -> Result<Solution, Failure> {
    let calls_skills = !choices(&portfolio.verifier.flow.task.graph).is_empty();
    if calls_skills { skills::solve_steps(portfolio, stats, progress) } else { portfolio.solve(stats, progress) }
}

/// The first plan, or with `--optimize` the quickest that is found.
pub(crate) fn quickest(
    portfolio: &Portfolio,
    stats: Stats,
    progress: &mut dyn FnMut(&str),
) -> Result<Solution, Failure> {
    let mut best = once(portfolio, stats, progress)?;
    best.costs.push((portfolio.began.elapsed(), best.plan.duration()));
    let Some(effort) = portfolio.options.optimize else { return Ok(best) };

    portfolio.extend(effort);
    let tries = if let Effort::Tries(tries) = effort { tries } else { u64::MAX };
    for number in 1..=tries {
        if portfolio.is_over() {
            break;
        }
        progress(&format!("improving on {:.2} s; Ctrl-C takes that plan", best.plan.duration()));

        let seed = portfolio.options.seed.wrapping_add(number.wrapping_mul(SEED_STRIDE));
        let options = Options { seed, ..portfolio.options.clone() };
        let Ok(other) = once(&Portfolio { options: &options, ..*portfolio }, stats, &mut |_| {}) else { continue };

        if other.plan.duration() < best.plan.duration() {
            best.costs.push((portfolio.began.elapsed(), other.plan.duration()));
            best.stats.length = other.stats.length;
            best.plan = other.plan;
            best.warnings = other.warnings;
        }
    }
    Ok(best)
}
