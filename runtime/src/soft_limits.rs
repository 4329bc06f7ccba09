//! Keeps plans inside the joints' soft limits, unless the task cannot be done there.
//!
//! A sampling planner cannot prove that a task is impossible inside, so the search goes in three stages:
//!
//! 1. A short search inside the soft limits, widened only to hold the start and the joint goals. Most tasks end here.
//! 2. The whole search, within the hard limits. If it fails, that is the answer.
//! 3. For each joint that this plan takes beyond, a search with that joint inside too.
//!
//! Stages 1 and 3 are bounded by work, so the seed decides which plan comes out. The clock has a say only if one of
//! their searches would use more than half of the time that is left.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use taskc_ir::{
    Action, Condition, Constraint, Diagnostic, Drive, Graph, Interval, JointId, JointKind, LIMIT_ROUNDING, Owner, Plan,
    Roadmap, Samples, Scalar, Span, Task, World,
};
use taskc_kinematics::{Tree, Variable};
use taskc_verify::{Verifier, codes};

use crate::portfolio::{Portfolio, Quota, micros};
use crate::{Failure, Options, Solution};

/// The quota of stage 1, and what each node of the task adds to it.
const FIRST_QUOTA: f64 = 1.0;
const QUOTA_PER_NODE: f64 = 0.1;
/// A search of stage 3 gets this many times the quota of stage 1 and what stage 2 has used.
const QUOTA_GROWTH: f64 = 2.0;
/// A planned curve that passes a soft limit by no more than this only touches it. A recording has more noise.
const CURVE_ROUNDING: f64 = 1e-8;

/// Searches with the portfolio's ranges, and uses and fills the roadmap if there is a place for one.
type Search<'a> = dyn FnMut(&Portfolio, Option<&mut Option<Roadmap>>) -> Result<Solution, Failure> + 'a;

pub(crate) fn solve(
    portfolio: &Portfolio,
    mut roadmap: Option<&mut Option<Roadmap>>,
    search: &mut Search,
) -> Result<Solution, Failure> {
    let world = portfolio.verifier.flow.world;
    let task = portfolio.verifier.flow.task;
    if world.joints.iter().all(|joint| joint.soft_limits.is_none()) {
        return search(portfolio, roadmap);
    }

    let hard = &portfolio.verifier.tree.variables;
    let mut soft = narrowed(world, hard);
    for goal in joint_goals(world, &task.graph) {
        widen(&mut soft, hard, goal.joint, Interval::exactly(goal.value));
    }

    let mut stages = Stages { portfolio, roadmap: roadmap.as_deref().cloned(), search };
    let (result, extended) = stages.run(&soft);
    if let Some(slot) = &mut roadmap {
        **slot = extended;
    }

    let mut solution = result?;
    solution.warnings.extend(warnings(world, task, &solution.plan));
    Ok(solution)
}

/// What a search has found, and the roadmap as it has left it.
type Outcome = (Result<Solution, Failure>, Option<Roadmap>);

struct Stages<'a, 'b> {
    portfolio: &'a Portfolio<'a>,
    /// As it was given. Each search starts from a copy.
    roadmap: Option<Option<Roadmap>>,
    search: &'a mut Search<'b>,
}

impl Stages<'_, '_> {
    fn run(&mut self, soft: &[Variable]) -> Outcome {
        let portfolio = self.portfolio;
        let first_quota = FIRST_QUOTA + QUOTA_PER_NODE * portfolio.verifier.flow.nodes.len() as f64;
        if let Some(inside) = self.search_within(soft, first_quota, portfolio.options) {
            return inside;
        }

        // Improving a plan waits until it is known which joints may go beyond.
        let first_plan = &Options { optimize: None, ..portfolio.options.clone() };
        let mut best = self.search(&Portfolio { options: first_plan, ..*portfolio });
        let mut beyond = self.joints_beyond(soft, &best);
        if best.0.is_err() {
            return best;
        }

        let needed = portfolio.quota.used();
        let quota = QUOTA_GROWTH * (first_quota + needed);
        // If even this had failures, stage 1 may have failed only because the task is hard.
        let mut trials: Vec<Vec<JointId>> = beyond.iter().map(|&joint| vec![joint]).collect();
        if needed > 0.0 && beyond.len() > 1 {
            trials.insert(0, beyond.clone());
        }
        for kept_inside in trials {
            let freed: Vec<JointId> = beyond.iter().copied().filter(|joint| !kept_inside.contains(joint)).collect();
            if freed != beyond
                && let Some(better) = self.search_within(&self.freeing(soft, &freed), quota, first_plan)
            {
                beyond = self.joints_beyond(soft, &better);
                best = better;
            }
        }

        if let Ok(solution) = &mut best.0 {
            let stats = &mut solution.stats;
            let other = stats.setup + stats.shorten + stats.timing + stats.verify;
            stats.search = portfolio.began.elapsed().saturating_sub(other);
        }
        if portfolio.options.optimize.is_some() {
            return self.search_within(&self.freeing(soft, &beyond), quota, portfolio.options).unwrap_or(best);
        }
        best
    }

    fn search(&mut self, portfolio: &Portfolio) -> Outcome {
        let mut roadmap = self.roadmap.clone();
        let result = (self.search)(portfolio, roadmap.as_mut());
        (result, roadmap.flatten())
    }

    /// `None` if no plan is found. Only the ranges change, so the plan is also one for the world as it is declared.
    fn search_within(&mut self, variables: &[Variable], quota: f64, options: &Options) -> Option<Outcome> {
        let portfolio = self.portfolio;
        let mut tree = Tree::clone(portfolio.verifier.tree);
        tree.variables = variables.into();
        let verifier = &Verifier { tree: &Arc::new(tree), ..*portfolio.verifier };

        let halfway = micros(portfolio.began.elapsed()).midpoint(micros(options.timeout));
        let deadline = &AtomicU64::new(halfway);
        let quota = &Quota::new(quota);

        let outcome = self.search(&Portfolio { verifier, options, deadline, quota, ..*portfolio });
        outcome.0.is_ok().then_some(outcome)
    }

    /// `soft`, but with the hard limits for `joints`.
    fn freeing(&self, soft: &[Variable], joints: &[JointId]) -> Vec<Variable> {
        let hard = self.portfolio.verifier.tree.variables.iter();
        soft.iter().zip(hard).map(|(soft, hard)| if joints.contains(&soft.joint) { *hard } else { *soft }).collect()
    }

    fn joints_beyond(&self, soft: &[Variable], (result, _): &Outcome) -> Vec<JointId> {
        let Ok(solution) = result else { return Vec::new() };
        let plan = &solution.plan;
        let extents = extents(self.portfolio.verifier.flow.world, plan);
        let is_beyond = |variable: &&Variable| {
            extents[variable.joint].is_some_and(|extent| overshoot(plan, variable.range, extent).is_some())
        };
        soft.iter().filter(is_beyond).map(|variable| variable.joint).collect()
    }
}

/// `variables`, with each planned joint's range cut down to its soft limits and its start.
pub fn narrowed(world: &World, variables: &[Variable]) -> Vec<Variable> {
    let mut narrowed = variables.to_vec();
    for variable in narrowed.iter_mut().filter(|variable| variable.drive == Drive::Planned) {
        let joint = &world.joints[variable.joint];
        if let Some(soft) = joint.soft_limits {
            variable.range = soft.range.hull(Interval::exactly(joint.start));
        }
    }
    narrowed
}

/// Makes room for `extent` in the range of `joint`, as far as its `hard` limits allow.
pub fn widen(variables: &mut [Variable], hard: &[Variable], joint: JointId, extent: Interval) {
    for (variable, hard) in variables.iter_mut().zip(hard).filter(|(variable, _)| variable.joint == joint) {
        variable.range = variable.range.hull(extent).intersection(hard.range);
    }
}

/// For each joint of the world, the least range that holds its motion in `plan`.
pub fn extents(world: &World, plan: &Plan) -> Vec<Option<Interval>> {
    let mut extents = vec![None; world.joints.len()];
    for column in plan.segments.iter().flat_map(|segment| plan.columns(segment, world)) {
        let Some(joint) = column.joint else { continue };
        let Samples { t, q, v, .. } = column.samples;

        let mut values: Vec<f64> = q.iter().map(|row| row[column.index]).collect();
        if plan.interpolation.is_some() {
            for sample in 1..t.len() {
                let ends = [sample - 1, sample].map(|sample| [q[sample][column.index], v[sample][column.index]]);
                values.extend(turning_values(ends, t[sample] - t[sample - 1]));
            }
        }
        extents[joint] = values.into_iter().map(Interval::exactly).chain(extents[joint]).reduce(Interval::hull);
    }
    extents
}

/// The values at which the cubic Hermite spline between two pairs of position and velocity turns back.
fn turning_values([[q0, v0], [q1, v1]]: [[f64; 2]; 2], duration: f64) -> impl Iterator<Item = f64> {
    // As a polynomial in the share of the duration.
    let linear = v0 * duration;
    let square = 3.0 * (q1 - q0) - (2.0 * v0 + v1) * duration;
    let cube = 2.0 * (q0 - q1) + (v0 + v1) * duration;

    // The roots of its slope, by the form of the quadratic formula that stays accurate for a small `cube`.
    let sum = -(square + (square * square - 3.0 * cube * linear).sqrt().copysign(square));
    let shares = [sum / (3.0 * cube), linear / sum].into_iter().filter(|share| (0.0..1.0).contains(share));
    shares.map(move |share| q0 + share * (linear + share * (square + share * cube)))
}

/// The end of `extent`, which `plan` reaches, that lies furthest outside `range`, if one does.
fn overshoot(plan: &Plan, range: Interval, extent: Interval) -> Option<f64> {
    let rounding = if plan.interpolation.is_some() { CURVE_ROUNDING } else { LIMIT_ROUNDING };
    let furthest = if range.excess(extent.low) > range.excess(extent.high) { extent.low } else { extent.high };
    (range.excess(furthest) > rounding).then_some(furthest)
}

/// A constraint that a joint meets only beyond its soft limits.
struct JointGoal {
    joint: JointId,
    /// The nearest value that meets it.
    value: f64,
    span: Span,
}

fn joint_goals(world: &World, graph: &Graph) -> Vec<JointGoal> {
    let mut goals = Vec::new();
    let mut pending: Vec<&Constraint> = graph.nodes.iter().flat_map(|node| &node.constraints).collect();
    for arc in &graph.arcs {
        if let Action::Call { graph, .. } = &arc.action {
            goals.extend(joint_goals(world, graph));
        }
    }

    while let Some(constraint) = pending.pop() {
        match &constraint.condition {
            Condition::All(parts) => pending.extend(parts),
            &Condition::Scalar { value: Scalar::Joint(id), range, .. } => {
                // A continuous joint may meet it a turn away.
                let joint = &world.joints[id];
                if let Some(soft) = joint.soft_limits.filter(|_| joint.kind != JointKind::Continuous)
                    && soft.range.intersection(range).width() < 0.0
                {
                    goals.push(JointGoal { joint: id, value: range.clamp(soft.range.low), span: constraint.span });
                }
            }
            _ => {}
        }
    }
    goals
}

/// One for each joint that `plan` takes beyond its soft limits.
pub fn warnings(world: &World, task: &Task, plan: &Plan) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (id, extent) in extents(world, plan).into_iter().enumerate() {
        let joint = &world.joints[id];
        let (Some(soft), Some(extent)) = (joint.soft_limits, extent) else { continue };
        // A start that is beyond only by rounding is no news.
        let starts_inside = soft.range.excess(joint.start) <= LIMIT_ROUNDING;
        let allowed = if starts_inside { soft.range.hull(Interval::exactly(joint.start)) } else { soft.range };
        let Some(furthest) = overshoot(plan, allowed, extent) else { continue };

        let [excess, limit] =
            [soft.range.excess(furthest), soft.range.clamp(furthest)].map(|value| joint.kind.dimension().show(value));
        let message = format!("`{}` goes {excess} past its soft limit of {limit}", world.joint_name(id));
        let mut warning = Diagnostic::warning(codes::SOFT_LIMIT, message)
            .label(soft.span, "its soft limits are set here")
            .help("the robot's controller may stop there, or refuse the motion");

        if let Owner::Robot(robot) = joint.owner
            && !starts_inside
        {
            warning = warning.label(world.robots[robot].start_span, "it starts beyond them");
        }
        if let Some(goal) = joint_goals(world, &task.graph).iter().find(|goal| goal.joint == id) {
            warning = warning.label(goal.span, "this goal lies beyond them");
        }
        if warning.labels.len() == 1 {
            warning = warning.label(task.span, "no motion inside them was found for this task");
        }
        warnings.push(warning);
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::turning_values;

    #[test]
    fn a_cubic_turns_where_its_closed_form_does() {
        // t^3 - 3 t from -1.5 to 1.5 turns at 2 and -2, which neither end shows.
        let mut values: Vec<f64> = turning_values([[1.125, 3.75], [-1.125, 3.75]], 3.0).collect();
        values.sort_by(f64::total_cmp);
        assert!(matches!(values[..], [low, high] if (low + 2.0).abs() < 1e-12 && (high - 2.0).abs() < 1e-12));

        // The parabola t (2 - t), and a line.
        assert_eq!(turning_values([[0.0, 2.0], [0.0, -2.0]], 2.0).collect::<Vec<_>>(), [1.0]);
        assert_eq!(turning_values([[0.0, 1.0], [2.0, 1.0]], 2.0).count(), 0);
    }
}
