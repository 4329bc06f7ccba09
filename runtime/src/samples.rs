//! Writes a timed route as the segments of a plan.

use taskc_ir::{Drive, Interpolation, Interval, NodeTime, ObjectJoint, Plan, PlanBranch, PlanJoint, Samples, Segment};
use taskc_kinematics::Tree;
use taskc_strategy::Role;
use taskc_timing::{Fidelity, Fitted, Grid, Motion, TooBrief};
use taskc_verify::Verifier;

use crate::step::Route;

/// A plan has at most this many samples.
pub(crate) const MOST_SAMPLES: f64 = 2e6;

/// A motion in a schedule.
pub(crate) struct Placed {
    pub motion: Motion,
    /// The step at which it begins, and those at which its legs end.
    pub instants: Vec<usize>,
    pub fidelity: Fidelity,
}

/// A route's motions and the time of each step. Times count from the route's first step.
pub(crate) struct Schedule {
    pub motions: Vec<Placed>,
    pub times: Vec<f64>,
    sample_times: Vec<f64>,
    /// For each motion, the splines that stand for it in the plan. None are made if there would be too many samples.
    pub splines: Vec<Vec<Fitted>>,
}

impl Schedule {
    /// The error is two steps between which a joint moves too briefly for the samples.
    pub fn new(motions: Vec<Placed>, times: Vec<f64>, grid: Grid, tree: &Tree) -> Result<Self, [usize; 2]> {
        let times: Vec<f64> = times.into_iter().map(Grid::rounded).collect();
        if !times.iter().all(|time| time * grid.rate <= MOST_SAMPLES) {
            return Ok(Self { motions, times, sample_times: Vec::new(), splines: Vec::new() });
        }

        let sample_times = grid.sample_times(&times);
        let ranges: Vec<Interval> = tree.variables.iter().map(|variable| variable.range).collect();
        let mut splines = Vec::with_capacity(motions.len());
        for Placed { motion, instants, fidelity } in &motions {
            let own_times: Vec<f64> = instants.iter().map(|&step| times[step]).collect();
            let fitted = motion.fit(&own_times, &sample_times, *fidelity);
            let mut fitted = fitted.map_err(|TooBrief { legs }| [instants[legs.start], instants[legs.end]])?;
            fitted.iter_mut().for_each(|spline| spline.confine(&ranges));
            splines.push(fitted);
        }
        Ok(Self { motions, times, sample_times: sample_times.all, splines })
    }

    /// A variable that no spline moves stays where it is, at first as in `start`.
    fn samples(&self, start: &[f64]) -> Samples {
        let mut coming: Vec<&Fitted> = self.splines.iter().flatten().collect();
        coming.sort_by(|a, b| b.span()[0].total_cmp(&a.span()[0]));
        let mut running: Vec<&Fitted> = Vec::new();

        let mut samples = Samples { t: self.sample_times.clone(), ..Samples::default() };
        let mut q = start.to_vec();
        for &time in &self.sample_times {
            while let Some(spline) = coming.pop_if(|spline| spline.span()[0] < time) {
                running.push(spline);
            }

            let mut v = vec![0.0; q.len()];
            let mut a = vec![0.0; q.len()];
            for (variable, [position, velocity, acceleration]) in running.iter().flat_map(|spline| spline.at(time)) {
                q[variable] = position;
                // Adding zero turns -0.0 into 0.0.
                v[variable] = velocity + 0.0;
                a[variable] = acceleration + 0.0;
            }
            running.retain(|spline| spline.span()[1] > time);

            samples.q.push(q.clone());
            samples.v.push(v);
            samples.a.push(a);
        }
        samples
    }
}

/// A route's schedule, and those of its branches.
pub(crate) struct Timed {
    pub schedule: Schedule,
    pub branches: Vec<Option<Timed>>,
}

impl Timed {
    /// Of all its segments together.
    pub fn duration(&self) -> f64 {
        self.schedule.times.iter().copied().fold(0.0, f64::max)
            + self.branches.iter().flatten().map(Self::duration).sum::<f64>()
    }
}

pub(crate) struct Sampler<'a> {
    pub verifier: &'a Verifier<'a>,
}

impl Sampler<'_> {
    /// Segments are numbered depth first.
    pub fn plan(&self, route: &Route, timed: &Timed, seed: u64) -> Plan {
        let flow = self.verifier.flow;
        let interpolation = Some(Interpolation::CubicOrQuintic);
        let mut plan = Plan { seed, task: flow.task.name.clone(), interpolation, ..Plan::default() };
        for variable in self.verifier.tree.variables.iter() {
            let joint = &flow.world.joints[variable.joint];
            let owner = flow.world.owner_name(joint.owner).to_owned();
            let name = joint.name.clone();
            match variable.drive {
                Drive::Passive => plan.object_joints.push(ObjectJoint { object: owner, name }),
                _ => plan.joints.push(PlanJoint { robot: owner, name }),
            }
        }

        self.add_segment(&mut plan, route, timed, 0);
        // Guards and branches name frames.
        if !plan.requires().is_empty() {
            plan.frames = flow.world.frames.iter().map(|frame| frame.name.clone()).collect();
        }
        plan
    }

    /// Adds the segment of `route` and those of its branches, and returns its number.
    fn add_segment(&self, plan: &mut Plan, route: &Route, timed: &Timed, first_instant: usize) -> usize {
        let mut segment = self.segment(route, &timed.schedule, first_instant);
        if !plan.object_joints.is_empty() {
            segment.objects = Some(split_off_columns(&mut segment.trajectory, plan.joints.len()));
        }
        let number = plan.segments.len();
        plan.segments.push(segment);

        let last = route.steps.len() - 1;
        for (index, &arc) in route.steps[last].passage.fork.iter().enumerate() {
            let segment = match (route.branches.get(index), timed.branches.get(index)) {
                (Some(Some(branch)), Some(Some(timed))) => {
                    Some(self.add_segment(plan, branch, timed, first_instant + last))
                }
                _ => None,
            };
            if let Role::Branch(branch) = self.verifier.flow.arcs[arc].role {
                plan.segments[number].branches.push(PlanBranch { when: branch.when.clone(), segment });
            }
        }
        number
    }

    /// The samples of all variables, with the nodes, events and guards.
    fn segment(&self, route: &Route, schedule: &Schedule, first_instant: usize) -> Segment {
        let flow = self.verifier.flow;
        let time_of = |instant: usize| schedule.times[instant.saturating_sub(first_instant)];

        let mut segment = Segment { trajectory: schedule.samples(&route.steps[0].q), ..Segment::default() };
        for (index, step) in route.steps.iter().enumerate() {
            for &node in step.passage.nodes.iter().filter(|&&node| flow.is_listed(node)) {
                segment.nodes.push(NodeTime { name: flow.nodes[node].name.clone(), t: schedule.times[index] });
            }
            step.passage.record(first_instant + index, time_of, &mut segment);
        }

        // Steps that overlap are not in the order of their times.
        segment.nodes.sort_by(|a, b| a.t.total_cmp(&b.t));
        segment.events.sort_by(|a, b| a.t.total_cmp(&b.t));
        segment
    }
}

/// Takes the columns from `first` on out of `samples`.
fn split_off_columns(samples: &mut Samples, first: usize) -> Samples {
    let Samples { t, q, v, a } = samples;
    let [q, v, a] = [q, v, a].map(|rows| rows.iter_mut().map(|row| row.split_off(first)).collect());
    Samples { t: t.clone(), q, v, a }
}
