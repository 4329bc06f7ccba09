//! Writes a timed route as the segments of a plan.

use taskc_ir::{Drive, NodeTime, ObjectJoint, Plan, PlanBranch, PlanJoint, Samples, Segment};
use taskc_strategy::Role;
use taskc_verify::Verifier;

use crate::schedule::Schedule;
use crate::step::Route;

/// A sample of the grid gives way to a node's within this share of the period.
const CROWDED: f64 = 1e-4;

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
    pub rate: f64,
    /// The whole motion takes this many times as long as its schedule says.
    pub stretch: f64,
}

impl Sampler<'_> {
    /// Segments are numbered depth first.
    pub fn plan(&self, route: &Route, timed: &Timed, seed: u64) -> Plan {
        let (flow, mut plan) =
            (self.verifier.flow, Plan { seed, task: self.verifier.flow.task.name.clone(), ..Plan::default() });
        for variable in self.verifier.tree.variables.iter() {
            let joint = &flow.world.joints[variable.joint];
            let (owner, name) = (flow.world.owner_name(joint.owner).to_owned(), joint.name.clone());
            match variable.drive {
                Drive::Passive => plan.object_joints.push(ObjectJoint { object: owner, name }),
                _ => plan.joints.push(PlanJoint { robot: owner, name }),
            }
        }
        self.add_segment(&mut plan, route, timed, 0);
        if !plan.requires().is_empty() {
            plan.frames = flow.world.frames.iter().map(|frame| frame.name.clone()).collect();
        }
        plan
    }

    fn add_segment(&self, plan: &mut Plan, route: &Route, timed: &Timed, first_instant: usize) -> usize {
        let (flow, number) = (self.verifier.flow, plan.segments.len());
        let times: Vec<f64> = timed.schedule.times.iter().map(|time| time * self.stretch).collect();
        let mut segment = Segment { trajectory: self.trajectory(route, &timed.schedule, &times), ..Segment::default() };
        if !plan.object_joints.is_empty() {
            let Samples { t, q, v, a } = &mut segment.trajectory;
            let [q, v, a] = [q, v, a].map(|rows| rows.iter_mut().map(|row| row.split_off(plan.joints.len())).collect());
            segment.objects = Some(Samples { t: t.clone(), q, v, a });
        }
        for (index, (step, &t)) in route.steps.iter().zip(&times).enumerate() {
            segment.nodes.extend(
                step.passage
                    .nodes
                    .iter()
                    .filter(|&&node| flow.is_listed(node))
                    .map(|&node| NodeTime { name: flow.nodes[node].name.clone(), t }),
            );
            step.passage.record(
                first_instant + index,
                |instant| times[instant.saturating_sub(first_instant)],
                &mut segment,
            );
        }
        segment.nodes.sort_by(|a, b| a.t.total_cmp(&b.t));
        segment.events.sort_by(|a, b| a.t.total_cmp(&b.t));
        plan.segments.push(segment);
        let last = &route.steps[route.steps.len() - 1];
        for (&arc, (branch, timed)) in last.passage.fork.iter().zip(route.branches.iter().zip(&timed.branches)) {
            let segment = branch
                .as_ref()
                .zip(timed.as_ref())
                .map(|(branch, timed)| self.add_segment(plan, branch, timed, first_instant + route.steps.len() - 1));
            if let Role::Branch(branch) = flow.arcs[arc].role {
                plan.segments[number].branches.push(PlanBranch { when: branch.when.clone(), segment });
            }
        }
        number
    }

    fn trajectory(&self, route: &Route, schedule: &Schedule, instants: &[f64]) -> Samples {
        let (mut samples, mut resting) = (Samples::default(), route.steps[0].q.clone());
        let (mut coming, mut running) = (schedule.motions.iter().peekable(), Vec::new());
        let mut add = |time: f64| {
            let own = time / self.stretch;
            while let Some((start, motion)) = coming.next_if(|(start, _)| own > start + 1e-9) {
                running.push((start, motion, motion.moving().collect::<Vec<_>>()));
            }
            for (_, motion, moving) in
                running.extract_if(.., |(start, motion, _)| own >= *start + motion.duration() - 1e-9)
            {
                moving.iter().for_each(|&variable| resting[variable] = motion.end()[variable]);
            }
            let (mut q, mut v, mut a) = (resting.clone(), vec![0.0; resting.len()], vec![0.0; resting.len()]);
            for (start, motion, moving) in &running {
                for (index, [position, velocity, acceleration, _]) in
                    motion.at(own - *start).enumerate().filter(|(index, _)| moving.contains(index))
                {
                    // Adding zero turns -0.0 into 0.0.
                    (q[index], v[index], a[index]) =
                        (position, velocity / self.stretch + 0.0, acceleration / self.stretch.powi(2) + 0.0);
                }
            }
            samples.t.push(time);
            [(&mut samples.q, q), (&mut samples.v, v), (&mut samples.a, a)]
                .into_iter()
                .for_each(|(rows, row)| rows.push(row));
        };
        let (mut instants, mut tick) = (instants.to_vec(), 0.0);
        instants.sort_by(f64::total_cmp);
        instants.dedup();
        for instant in instants {
            while tick < instant * self.rate - CROWDED {
                add(tick / self.rate);
                tick += 1.0;
            }
            add(instant);
            tick = (instant * self.rate + CROWDED).floor() + 1.0;
        }
        samples
    }
}
