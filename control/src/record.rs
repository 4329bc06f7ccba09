//! Writes down what was executed, in the plan format.

use taskc_ir::{Drive, Event, NodeTime, ObjectJoint, Plan, PlanJoint, Samples, Segment, Sighting, World};
use taskc_kinematics::variables;

use crate::curve::{Curve, SAME_TIME};

/// A sample of the grid gives way to an instant's within this share of the period.
const CROWDED: f64 = 1e-4;
/// A longer record is written at a lower rate.
const MOST_SAMPLES: f64 = 2e6;

#[derive(Default)]
pub(crate) struct Record {
    pub curve: Curve,
    pub nodes: Vec<NodeTime>,
    pub events: Vec<Event>,
    pub sightings: Vec<Sighting>,
    /// The run's only plan, if that was followed exactly and to its end.
    pub followed: Option<Plan>,
    /// If so, it goes on to the crash, even with the robots at rest.
    pub has_crashed: bool,
}

impl Record {
    pub fn into_plan(mut self, world: &World, task: &str, seed: u64, rate: f64) -> Plan {
        let mut plan = Plan { task: task.to_owned(), seed, ..Plan::default() };
        for variable in variables(world) {
            let joint = &world.joints[variable.joint];
            let (owner, name) = (world.owner_name(joint.owner).to_owned(), joint.name.clone());
            match variable.drive {
                Drive::Planned | Drive::Gripper => plan.joints.push(PlanJoint { robot: owner, name }),
                _ => plan.object_joints.push(ObjectJoint { object: owner, name }),
            }
        }
        let (knots, driven) = (&self.curve.knots, plan.joints.len());
        let stops = knots.windows(2).rfind(|pair| pair[0].1.q[..driven] != pair[1].1.q[..driven]).map(|pair| pair[1].0);
        let stops = if self.has_crashed { Some(self.curve.end()) } else { stops };
        self.sightings.sort_by(|a, b| a.t.total_cmp(&b.t));
        let mut instants: Vec<f64> = (self.nodes.iter().map(|it| it.t).chain(self.events.iter().map(|it| it.t)))
            .chain(self.sightings.iter().map(|it| it.t).chain(stops).chain([0.0]))
            .collect();
        instants.sort_by(f64::total_cmp);
        instants.dedup_by(|later, earlier| *later - *earlier <= SAME_TIME);
        let (rate, mut times, mut tick) = (rate.min(MOST_SAMPLES / self.curve.end()), Vec::new(), 0.0);
        for instant in instants {
            while tick < instant * rate - CROWDED {
                // Under a jerk limit only the set points themselves are sure to keep to it.
                let nearest = || self.curve.knots[self.curve.passed(tick / rate).max(1) - 1].0;
                let time =
                    if self.curve.is_smooth() && nearest() < tick / rate - SAME_TIME { nearest() } else { tick / rate };
                times.extend(times.last().is_none_or(|&last| time > last + SAME_TIME).then_some(time));
                tick += 1.0;
            }
            times.push(instant);
            tick = (instant * rate + CROWDED).floor() + 1.0;
        }
        let [mut trajectory, mut objects] = [(); 2].map(|()| Samples { t: times.clone(), ..Samples::default() });
        for motion in times.iter().map(|&time| self.curve.at(time)) {
            for (samples, columns) in [(&mut trajectory, 0..driven), (&mut objects, driven..motion.q.len())] {
                for (rows, row) in
                    [(&mut samples.q, &motion.q), (&mut samples.v, &motion.v), (&mut samples.a, &motion.a)]
                {
                    rows.push(row[columns.clone()].to_vec());
                }
            }
        }
        let objects = (!plan.object_joints.is_empty()).then_some(objects);
        let segment = Segment { trajectory, objects, nodes: self.nodes, events: self.events, ..Segment::default() };
        match self.followed.filter(|_| self.sightings.is_empty()) {
            Some(mut followed) => {
                let Segment { guards, set_points, trajectory, .. } = followed.segments.remove(0);
                // At another rate these are not the samples that the planner proved.
                let interpolation = followed.interpolation.filter(|_| trajectory == segment.trajectory);
                Plan { seed, interpolation, segments: vec![Segment { guards, set_points, ..segment }], ..followed }
            }
            None => Plan { sightings: Some(self.sightings), segments: vec![segment], ..plan },
        }
    }
}
