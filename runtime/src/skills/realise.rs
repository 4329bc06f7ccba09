//! Turns a row of stages into a proved plan.

use taskc_constraints::Rng;
use taskc_ir::{Objective, Plan, SkillUse};
use taskc_strategy::{Act, Flow};

use super::deed::{Deed, Stage};
use super::sketch::{Mishap, Sketcher, nodes_of_deeds};
use crate::Solution;
use crate::dead_end::DeadEnd;
use crate::near_miss::NearMiss;

/// All its legs have been connected once, so a row gets only this budget.
const BUDGET: f64 = 1.0;

impl Sketcher<'_> {
    /// Returns the plan with its cost.
    pub fn realise(&self, row: &[Stage], rng: &mut Rng) -> Result<(Solution, f64), Box<Mishap>> {
        let stages: Vec<&[Deed]> = row.iter().map(|stage| &stage.deeds[..]).collect();
        let (task, deeds) = (self.spell(&stages), stages.iter().copied().flatten().collect::<Vec<_>>());
        let found = self.searching(&task, &deeds, rng, |search| {
            (search.budget, search.prefers_stops) = (BUDGET, self.objective() == Objective::Length);
            let outcome = search.run(self.options);
            let (mut plan, warnings) =
                outcome.result.map_err(|finding| finding.map(|finding| Box::new(finding.dead_end)))?;
            plan.skills = self.uses(row, search.verifier.flow, &plan);
            plan.choices = deeds.iter().flat_map(|deed| deed.choices.iter().flatten().cloned()).collect();
            Ok(Solution { plan, warnings, stats: outcome.stats, costs: Vec::new() })
        });
        let solution = found.map_err(|dead_end: Option<Box<DeadEnd>>| {
            let dead_end = Mishap::trouble_or_stop(dead_end);
            Box::new(Mishap { task: task.clone(), dead_end, deeds: Vec::new() })
        })?;
        let motion = self.cost_of_plan(&solution.plan);
        Ok((solution, motion + self.fees(deeds)))
    }

    fn uses(&self, row: &[Stage], flow: &Flow, plan: &Plan) -> Vec<SkillUse> {
        let time_of = |node: usize| {
            plan.segments[0]
                .nodes
                .iter()
                .find(|listed| listed.name == flow.nodes[node].name)
                .map_or(0.0, |listed| listed.t)
        };
        let deeds = row.iter().enumerate().flat_map(|(stage, it)| it.deeds.iter().map(move |deed| (stage, deed.act)));
        let of_deed = |((stage, act), nodes): ((usize, Act), std::ops::Range<usize>)| {
            let ((skill, arguments), from) = (act.name(self.world, self.task), time_of(stage));
            SkillUse { skill, arguments, stage, from, to: nodes.map(time_of).fold(from, f64::max) }
        };
        deeds.zip(nodes_of_deeds(flow)).filter(|((_, act), _)| *act != Act::Goal).map(of_deed).collect()
    }

    /// How far `stages` come, for a viewer.
    pub fn near_miss(&self, stages: &[&[Deed]], rng: &mut Rng) -> Option<NearMiss> {
        let (task, deeds) = (self.spell(stages), stages.iter().copied().flatten().collect::<Vec<_>>());
        let near_miss = self.searching(&task, &deeds, rng, |search| {
            search.budget = 0.0;
            let route = search
                .find_route()
                .map(|route| NearMiss { postures: crate::near_miss::postures(&route.steps), ..NearMiss::default() });
            route.or_else(|| search.furthest.take().map(|finding| finding.near_miss))
        });
        near_miss.map(|near_miss| NearMiss { task: Some(task), ..near_miss })
    }
}
