//! Plans a task that calls skills as steps. Each choice is made when the search comes to it; after a failure the last
//! few are made again: one often, many ever more seldom.

use rand::{RngExt, SeedableRng};
use taskc_choices::Manner;
use taskc_constraints::Rng;
use taskc_ir::{Among, Chosen, Task};
use taskc_strategy::{Flow, choices, fill};
use taskc_verify::Verifier;

use super::Situation;
use super::sketch::Sketcher;
use crate::dead_end::{Cause, DeadEnd};
use crate::explain::explain;
use crate::near_miss::{Finding, NearMiss};
use crate::portfolio::Portfolio;
use crate::route::{Search, ruler};
use crate::{Failure, Solution, Stats};

/// A search's budget at first. It grows, in case the choices are not at fault.
const BUDGET: f64 = 0.2;
const FAILURES_PER_ATTEMPT: u32 = 16;
/// What a failure counts for in the quota. Most are draws that are turned down at once.
const WORK_OF_FAILURE: f64 = 0.06;

/// Draws the placements of the skill that starts at `start` so that they suit the next step that speaks of their object.
fn aim(
    sketcher: &Sketcher,
    flow: &Flow,
    start: usize,
    situation: &Situation,
    made: &mut [Option<Chosen>],
    rng: &mut Rng,
) {
    let follows = flow.reachable(vec![start], None);
    for (choice, made) in flow.nodes[start].contract.iter().flat_map(|contract| &contract.choices).zip(made) {
        let Among::Placements { object } = choice.among else { continue };
        let is_later = |&node: &usize| flow.nodes[flow.nodes[node].graph].skill.is_none() && follows[node];
        let mut chooser = sketcher.chooser(situation);
        let is_aimed = (0..flow.nodes.len()).filter(is_later).any(|node| {
            let rules = flow.nodes[node].rules.iter();
            let of_state = rules.filter(|it| it.needs.is_of_state());
            chooser.wish_for(object, of_state.map(|rule| rule.constraint))
        });
        if is_aimed {
            *made = chooser.choose(choice, Manner::Directed, rng).ok();
        }
    }
}

pub(crate) fn solve(portfolio: &Portfolio, before: Stats, progress: &mut dyn FnMut(&str)) -> Result<Solution, Failure> {
    let (must_stop, options) = (|| portfolio.is_over(), portfolio.options);
    let (sketcher, mut rng) = (Sketcher::new(portfolio, &must_stop), Rng::seed_from_u64(options.seed));
    let (world, written) = (sketcher.world, sketcher.task);
    let (mut made, mut order) = (vec![None; choices(&written.graph).len()], Vec::new());
    let (mut failures, mut furthest, mut nearest): (u32, usize, Option<(Task, Finding)>) = (0, 0, None);
    let mut lost_work = 0.0;
    for total in 0.. {
        let mut task = written.clone();
        fill(world, &mut task.graph, made.iter().map(Option::as_ref));
        let flow = Flow::new(world, &task);
        let (verifier, seed) =
            (Verifier { flow: &flow, ..*sketcher.base }, options.seed.wrapping_add(u64::from(failures) << 40));
        let mut search = Search::new(
            &verifier,
            sketcher.workspace,
            Rng::seed_from_u64(seed),
            total / FAILURES_PER_ATTEMPT,
            progress,
        );
        search.budget = BUDGET * search.growth().powi(2);
        let outcome = search.run(options);
        let mut finding = match outcome.result {
            Ok((mut plan, warnings)) => {
                // A choice on a branch that is never taken is never judged.
                let unused = |choice: &taskc_ir::Choice| taskc_ir::Chosen {
                    name: choice.name.clone(),
                    region: 0,
                    pose: taskc_ir::Pose::IDENTITY,
                };
                plan.choices = made
                    .into_iter()
                    .zip(choices(&written.graph))
                    .map(|(made, choice)| made.unwrap_or_else(|| unused(choice)))
                    .collect();
                return Ok(Solution {
                    plan,
                    warnings,
                    stats: Stats { setup: before.setup, ..outcome.stats },
                    costs: Vec::new(),
                });
            }
            Err(finding) => finding,
        };
        if let Some(Finding { dead_end: dead_end @ DeadEnd { cause: Cause::Unchosen { .. }, .. }, .. }) = &mut finding
            && let Cause::Unchosen { node, slots, situation } = &dead_end.cause
        {
            // A later step may speak of another placement than this one, so some draws ignore it.
            if rng.random_range(0..4) > 0 {
                aim(&sketcher, &flow, *node, situation, &mut made[slots.clone()], &mut rng);
            }
            match sketcher.choose(&written.graph, &mut made, slots.clone(), situation, Manner::Any, &mut rng) {
                Ok(()) => {
                    order.push((*node, slots.clone()));
                    continue;
                }
                Err(lacking) => {
                    made[slots.clone()].fill(None);
                    *dead_end = DeadEnd { depth: dead_end.depth, ..*lacking };
                }
            }
        }
        let Some(mut finding) = finding else { break };
        let has_passed = |node: &usize| finding.near_miss.postures.iter().any(|(_, nodes)| nodes.contains(node));
        let passed = order.iter().take_while(|(node, _)| has_passed(node)).count();
        // No grasp or placement changes which facts hold, but for whether an object rests.
        let is_symbolic = matches!(&finding.dead_end.cause, Cause::Breach(taskc_strategy::Breach::Contract { literal, .. }) if !matches!(literal.fact, taskc_ir::Fact::Resting(_)));
        finding.dead_end.is_final =
            finding.dead_end.is_final && passed == 0 || is_symbolic && !flow.is_parallel && !flow.has_branches;
        (failures, furthest) = if passed > furthest { (1, passed) } else { (failures + 1, furthest) };
        order.drain(passed.saturating_sub(ruler(failures))..).for_each(|(_, slots)| made[slots].fill(None));
        let is_final = finding.dead_end.is_final;
        if nearest.as_ref().is_none_or(|(_, known)| finding.dead_end.outranks(&known.dead_end)) {
            nearest = Some((task.clone(), finding));
        }
        lost_work += WORK_OF_FAILURE;
        portfolio.quota.record(lost_work);
        if is_final || must_stop() || !portfolio.quota.allows(lost_work) {
            break;
        }
    }
    let Some((task, Finding { dead_end, near_miss })) = nearest else {
        return Err(explain(sketcher.base, None, options).into());
    };
    let diagnostic = explain(&Verifier { flow: &Flow::new(world, &task), ..*sketcher.base }, Some(&dead_end), options);
    Err(Failure { near_miss: Some(Box::new(NearMiss { task: Some(task), ..near_miss })), ..diagnostic.into() })
}
