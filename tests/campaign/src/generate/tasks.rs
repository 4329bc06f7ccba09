//! Tasks that a witness accomplishes.

use super::Random;
use super::constraints::{Fitter, Setting};
use super::witness::{Step, Witness};
use crate::geometry::Interval;
use crate::model::{Action, Constraint, Form, Scalar, Task, World};

/// No witness needs longer than this for a step, in seconds.
const AMPLE_TIME: f64 = 60.0;

/// One move to where the witness of the first robot ends.
pub fn to_last_posture(world: &World, witness: &Witness) -> Task {
    let posture = world.planned_joints(0).into_iter().map(|id| (id, Interval::point(witness.q[id]))).collect();
    let mut task = Task::new(Form::Steps);
    task.add_step(Action::Move, vec![Constraint::Joints(posture)]);
    task
}

/// A list of steps, or the same as a graph.
pub fn chain(random: &mut Random, world: &World, witness: &Witness, speed: f64) -> Task {
    let mut task = Task::new(if random.chance(0.15) { Form::Graph } else { Form::Steps });

    let mut start_is_known = true;
    for (index, step) in witness.steps.iter().enumerate() {
        if step.action != Action::Move {
            let duration = random.between(0.05, 0.3);
            let takes =
                (step.action == Action::Wait).then(|| Interval::new(duration, duration * random.pick(&[1.0, 2.0])));
            task.add_step(step.action, Vec::new()).takes = takes;
            continue;
        }

        let setting = if start_is_known { Setting::KnownStart } else { Setting::UnknownStart };
        let mut motion = Motion::draw(random, world, step, speed, setting);
        start_is_known &= step.ends_exactly;

        let flows_on = witness.steps.get(index + 1).is_some_and(|next| next.action == Action::Move);
        if flows_on && random.chance(0.15) {
            let range = random.pick(&[Interval::at_most(0.05), Interval::point(0.0), Interval::new(0.01, 0.1)]);
            motion.goal.push(Constraint::Scalar { scalar: Scalar::Speed(world.robots[step.robot].tool), range });
        }
        if random.chance(0.05) {
            let earliest = random.between(0.3, 1.5);
            let range = random.pick(&[
                Interval::at_least(earliest),
                Interval::new(earliest, AMPLE_TIME),
                Interval::at_most(AMPLE_TIME),
            ]);
            motion.goal.push(Constraint::Scalar { scalar: Scalar::Time, range });
        }
        motion.add_to(&mut task, None);
    }
    task
}

/// The two steps of a witness side by side, one for each robot.
pub fn parallel(random: &mut Random, world: &World, witness: &Witness, speed: f64) -> Task {
    let mut task = Task::new(Form::Graph);
    for step in &witness.steps {
        Motion::draw(random, world, step, speed, Setting::BesideOtherRobots).add_to(&mut task, Some(0));
    }

    if random.chance(0.5) {
        task.add_step_from(1, Action::Move, Vec::new());
        task.add_arc(2, 3, Action::Move);
    }
    task
}

/// Adds an arc beside the whole chain, with a constraint that all of the witness keeps.
pub fn add_spanning_arc(random: &mut Random, world: &World, witness: &Witness, task: &mut Task) {
    let states: Vec<_> = witness.steps.iter().flat_map(|step| step.states(world)).collect();
    let keep = Fitter::new(random, world, &witness.steps[0], &states, Setting::KnownStart).keep();

    // A node with two incoming arcs could not say `initial`, so the two meet in a node of their own.
    task.form = Form::Graph;
    let end = task.add_step(Action::Move, Vec::new()).to;
    task.add_arc(0, end, Action::Move).keep.extend(keep);
}

/// What the task says of one move.
struct Motion {
    goal: Vec<Constraint>,
    keep: Vec<Constraint>,
    takes: Option<Interval>,
}

impl Motion {
    fn draw(random: &mut Random, world: &World, step: &Step, speed: f64, setting: Setting) -> Self {
        let goal_count = random.weighted(&[(3, 1), (1, 2)]);
        let keep_count = random.weighted(&[(4, 0), (5, 1), (1, 2)]);
        let bounds_velocity = random.chance(0.15);
        let has_ellipsoids = step.ends_exactly && keep_count == 0 && !bounds_velocity && random.chance(0.06);

        let states = step.states(world);
        let mut fitter = Fitter::new(random, world, step, &states, setting);
        let goal = if step.ends_exactly {
            vec![fitter.exact_goal()]
        } else {
            (0..goal_count).map(|_| fitter.goal()).collect()
        };
        let mut keep: Vec<Constraint> = (0..keep_count).filter_map(|_| fitter.keep()).collect();
        keep.extend(bounds_velocity.then(|| fitter.velocity_bound()));
        keep.extend(has_ellipsoids.then(|| fitter.ellipsoids()));

        let duration = duration(world, step) / speed;
        let takes = match random.below(30) {
            _ if has_ellipsoids => Some(Interval::point(2.0 * duration)),
            0 | 1 if step.ends_exactly && !bounds_velocity => Some(Interval::point(1.5 * duration)),
            2 if step.ends_exactly && !bounds_velocity => Some(Interval::new(0.0, 1.5 * duration)),
            3 | 4 => Some(Interval::new(duration, AMPLE_TIME)),
            _ => None,
        };
        Self { goal, keep, takes }
    }

    /// Adds the move after the given node, or after the last.
    fn add_to(self, task: &mut Task, from: Option<usize>) {
        let arc = task.add_step_from(from.unwrap_or(task.nodes.len() - 1), Action::Move, self.goal);
        arc.keep = self.keep;
        arc.takes = self.takes;
    }
}

/// Roughly how long the slowest joint needs for a step of the witness.
fn duration(world: &World, step: &Step) -> f64 {
    let states = step.states(world);
    let mut longest = 0.1_f64;
    for (id, joint) in world.joints.iter().enumerate() {
        let distance: f64 = states.array_windows().map(|[from, to]| (to.q[id] - from.q[id]).abs()).sum();
        let cruising = distance / joint.velocity;
        let accelerating = 2.0 * (distance / joint.acceleration).sqrt();
        let jerking = (32.0 * distance / joint.jerk).cbrt();
        longest = longest.max(cruising + accelerating.max(jerking));
    }
    longest
}
