//! Plans a task that has steps of its own, and to improve on that, plans it again with other seeds.

use taskc_strategy::choices;

use crate::portfolio::Portfolio;
use crate::{Effort, Failure, Options, Solution, Stats, skills};

fn once(portfolio: &Portfolio, stats: Stats, progress: &mut dyn FnMut(&str)) -> Result<Solution, Failure> {
    match choices(&portfolio.verifier.flow.task.graph).is_empty() {
        true => portfolio.solve(stats, progress),
        false => skills::solve_steps(portfolio, stats, progress),
    }
}

pub(crate) fn quickest(
    portfolio: &Portfolio,
    stats: Stats,
    progress: &mut dyn FnMut(&str),
) -> Result<Solution, Failure> {
    let mut best = once(portfolio, stats, progress)?;
    best.costs.push((portfolio.began.elapsed(), best.plan.duration()));
    let Some(effort) = portfolio.options.optimize else { return Ok(best) };
    portfolio.extend(effort);
    for number in
        (1..=if let Effort::Tries(tries) = effort { tries } else { u64::MAX }).take_while(|_| !portfolio.is_over())
    {
        progress(&format!("improving on {:.2} s; Ctrl-C takes that plan", best.plan.duration()));
        let options = Options { seed: portfolio.options.seed.wrapping_add(number << 20), ..portfolio.options.clone() };
        if let Ok(other) = once(&Portfolio { options: &options, ..*portfolio }, stats, &mut |_| {})
            && other.plan.duration() < best.plan.duration()
        {
            best.costs.push((portfolio.began.elapsed(), other.plan.duration()));
            best = Solution { stats: Stats { length: other.stats.length, ..best.stats }, costs: best.costs, ..other };
        }
    }
    Ok(best)
}
