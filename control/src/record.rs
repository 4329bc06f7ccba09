//! Writes down what was executed, in the plan format.

use std::ops::Range;

use taskc_ir::{
    Drive, Event, EventKind, FrameId, NodeTime, ObjectJoint, Plan, PlanJoint, Samples, Segment, Sighting, World,
};
use taskc_kinematics::{Iso, to_pose, variables};
use taskc_reactive::JointState;

use crate::trajectory::{SAME_TIME, Trajectory};

/// A sample of the grid gives way to an instant's within this share of the period.
const CROWDED: f64 = 1e-4;
/// A longer record is written at a lower rate.
const MOST_SAMPLES: f64 = 2e6;

#[derive(Default)]
pub(crate) struct Record {
    /// The set points that were sent.
    pub trajectory: Trajectory,
    pub nodes: Vec<NodeTime>,
    pub events: Vec<Event>,
    pub sightings: Vec<Sighting>,
    /// The run's only plan, if that was followed exactly and to its end.
    pub followed: Option<Plan>,
    /// If so, it goes on to the crash, even with the robots at rest.
    pub has_crashed: bool,
}

impl Record {
    pub fn add_node(&mut self, name: &str, t: f64) {
        self.nodes.push(NodeTime { name: name.to_owned(), t });
    }

    /// Notes that the object with this `frame` lies at `pose` in `parent`, unless the record has it there already.
    pub fn add_sighting(&mut self, world: &World, t: f64, frame: FrameId, parent: FrameId, pose: &Iso) {
        let name = &world.frames[frame].name;
        let new = Sighting { t, object: name.clone(), on: world.frames[parent].name.clone(), pose: to_pose(pose) };

        let is_release = |event: &&Event| matches!(&event.kind, EventKind::Detach { object } if object == name);
        let last_release = self.events.iter().rfind(is_release).map_or(f64::MIN, |event| event.t);
        let last = self.sightings.iter().rfind(|known| known.object == *name);
        let is_known = last.is_some_and(|last| last.on == new.on && last.pose == new.pose && last.t >= last_release);
        if !is_known {
            self.sightings.push(new);
        }
    }

    pub fn into_plan(mut self, world: &World, task: &str, seed: u64, rate: f64) -> Plan {
        let mut plan = Plan { task: task.to_owned(), seed, ..Plan::default() };
        name_columns(world, &mut plan);
        let robot_columns = 0..plan.joints.len();
        let object_columns = robot_columns.end..robot_columns.end + plan.object_joints.len();

        self.sightings.sort_by(|a, b| a.t.total_cmp(&b.t));
        let times = self.sample_times(&self.instants(robot_columns.end), rate);
        let states: Vec<JointState> = times.iter().map(|&time| self.trajectory.at(time)).collect();
        let segment = Segment {
            trajectory: table(&times, &states, robot_columns),
            objects: (!object_columns.is_empty()).then(|| table(&times, &states, object_columns)),
            nodes: self.nodes,
            events: self.events,
            ..Segment::default()
        };

        match self.followed {
            Some(mut followed) if self.sightings.is_empty() => {
                let Segment { guards, set_points, trajectory, .. } = followed.segments.remove(0);
                // At another rate these are not the samples that the planner proved.
                let interpolation = followed.interpolation.filter(|_| trajectory == segment.trajectory);
                Plan { seed, interpolation, segments: vec![Segment { guards, set_points, ..segment }], ..followed }
            }
            _ => Plan { sightings: Some(self.sightings), segments: vec![segment], ..plan },
        }
    }

    /// The times that must be samples, in order. The first `driven` variables are the robots'.
    fn instants(&self, driven: usize) -> Vec<f64> {
        let mut instants = vec![0.0];
        instants.extend(self.nodes.iter().map(|node| node.t));
        instants.extend(self.events.iter().map(|event| event.t));
        instants.extend(self.sightings.iter().map(|sighting| sighting.t));

        if self.has_crashed {
            instants.push(self.trajectory.end());
        } else {
            let mut steps = self.trajectory.knots.windows(2);
            let last_motion = steps.rfind(|step| step[0].joints.q[..driven] != step[1].joints.q[..driven]);
            instants.extend(last_motion.map(|step| step[1].time));
        }

        instants.sort_by(f64::total_cmp);
        instants.dedup_by(|later, earlier| *later - *earlier <= SAME_TIME);
        instants
    }

    /// The `instants`, and between them a grid at `rate`.
    fn sample_times(&self, instants: &[f64], rate: f64) -> Vec<f64> {
        let rate = rate.min(MOST_SAMPLES / self.trajectory.end());
        let mut times: Vec<f64> = Vec::new();
        let mut tick = 0.0;
        for &instant in instants {
            while tick < instant * rate - CROWDED {
                let time = self.safe_time(tick / rate);
                if times.last().is_none_or(|&last| time > last + SAME_TIME) {
                    times.push(time);
                }
                tick += 1.0;
            }
            times.push(instant);
            tick = (instant * rate + CROWDED).floor() + 1.0;
        }
        times
    }

    /// Under a jerk limit only the set points themselves are sure to keep to it, so a time between two becomes the first's.
    fn safe_time(&self, time: f64) -> f64 {
        let (before, _) = self.trajectory.knots_around(time);
        if self.trajectory.has_jerk_limit() && before.time < time - SAME_TIME { before.time } else { time }
    }
}

fn name_columns(world: &World, plan: &mut Plan) {
    for variable in variables(world) {
        let joint = &world.joints[variable.joint];
        let owner = world.owner_name(joint.owner).to_owned();
        let name = joint.name.clone();
        match variable.drive {
            Drive::Planned | Drive::Gripper => plan.joints.push(PlanJoint { robot: owner, name }),
            _ => plan.object_joints.push(ObjectJoint { object: owner, name }),
        }
    }
}

fn table(times: &[f64], states: &[JointState], columns: Range<usize>) -> Samples {
    let mut samples = Samples { t: times.to_vec(), ..Samples::default() };
    for state in states {
        samples.q.push(state.q[columns.clone()].to_vec());
        samples.v.push(state.v[columns.clone()].to_vec());
        samples.a.push(state.a[columns.clone()].to_vec());
    }
    samples
}
