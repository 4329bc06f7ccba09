//! Poses at which an object would meet the goal's constraints on it.
//!
//! The object is given six virtual joints, and these are projected onto the constraints as an arm's would be.

use std::f64::consts::PI;

use rand::RngExt;
use taskc_constraints::{Binding, Bound, Context, Projector, Rng, State};
use taskc_ir::{BodyId, Constraint, Drive, Interval, ObjectId, Owner, Task};
use taskc_kinematics::{Geometry, Iso, Rotation, Tree};

use crate::sampling::{direction, in_level_square, within, yaw_within};

/// A pose lies this many tolerances inside the goal's inequalities if it can, since the robot may miss it by one.
const INSET: f64 = 5.0;
/// Projection starts within this many metres of where the object is, so that what the goal leaves open varies.
const START_SPREAD: f64 = 0.1;

/// Which of x, y, z, yaw, pitch and roll may change.
pub(crate) type FreeAxes = [bool; 6];
const ALL_AXES: FreeAxes = [true; 6];
const NO_AXES: FreeAxes = [false; 6];

/// The constraints of the task's goal that ask something of `object`.
pub fn wishes(task: &Task, object: ObjectId) -> impl Iterator<Item = &Constraint> {
    // The graph of a task with a goal is one motion, from node 0 to node 1.
    let by_subject = task.goal.iter().flat_map(|goal| goal.subjects.iter().zip(&task.graph.nodes[1].constraints));
    by_subject.filter(move |(subject, _)| **subject == Some(object)).map(|(_, constraint)| constraint)
}

/// Where the objects are wanted.
pub(crate) struct ObjectGoals<'a> {
    geometry: &'a Geometry<'a>,
    task: &'a Task,
    tree: &'a Tree,
    q: &'a [f64],
    /// Constraints beside those of the task's goal.
    added: Vec<(ObjectId, &'a Constraint)>,
}

impl<'a> ObjectGoals<'a> {
    pub fn new(geometry: &'a Geometry<'a>, task: &'a Task, tree: &'a Tree, q: &'a [f64]) -> Self {
        Self { geometry, task, tree, q, added: Vec::new() }
    }

    fn constraints_on(&self, object: ObjectId) -> impl Iterator<Item = &Constraint> {
        let added = self.added.iter().filter(move |(subject, _)| *subject == object);
        wishes(self.task, object).chain(added.map(|(_, constraint)| *constraint))
    }

    pub fn exist_for(&self, object: ObjectId) -> bool {
        self.constraints_on(object).next().is_some()
    }

    /// Whether some skill of the task may take the object that `body` belongs to.
    pub fn may_move(&self, body: BodyId) -> bool {
        let Some(goal) = &self.task.goal else { return false };
        let Owner::Object(object) = self.geometry.world.bodies[body].owner else { return false };
        goal.skills.iter().any(|skill| skill.handles.contains(&object))
    }

    pub fn binding<'b>(&'b self, tree: &'b Tree) -> Binding<'b> {
        Binding::timeless(self.geometry.world, &self.task.tolerance, tree)
    }

    /// Adds those of `constraints` that depend on where `object` lies, and on no joint of a robot. False if none does.
    pub fn add(&mut self, object: ObjectId, constraints: impl Iterator<Item = &'a Constraint>) -> bool {
        let world = self.geometry.world;
        let tree = self.tree.floating(world, world.objects[object].frame, Rotation::identity());
        let context = Context { geometry: self.geometry, tree: &tree };

        let count_before = self.added.len();
        for constraint in constraints {
            let mut is_read = vec![false; tree.variables.len()];
            self.binding(&tree).bind(constraint).mark_variables(context, &mut is_read);

            let reads_object = is_read[self.q.len()..].contains(&true);
            let reads_driven_joint =
                tree.variables.iter().zip(&is_read).any(|(variable, &read)| read && variable.drive != Drive::Passive);
            if reads_object && !reads_driven_joint {
                self.added.push((object, constraint));
            }
        }
        self.added.len() > count_before
    }

    /// Moves the object from the pose `start` along the `free` axes until its goals hold.
    /// With `rng` it ends at a random point of their regions, and else at the nearest.
    pub fn project(&self, object: ObjectId, start: &Iso, free: FreeAxes, rng: Option<&mut Rng>) -> Option<Iso> {
        let world = self.geometry.world;
        let frame = world.objects[object].frame;
        let tree = self.tree.floating(world, frame, start.rotation);

        let mut bounds = Vec::new();
        for constraint in self.constraints_on(object) {
            self.binding(&tree).bind(constraint).split_into(&mut bounds);
        }

        // The virtual joints come last, and their angles count from the orientation of `start`.
        let q = [self.q, start.translation.vector.as_slice(), &[0.0; 3]].concat();
        let mut ranges: Vec<Interval> = q.iter().map(|&value| Interval::exactly(value)).collect();
        for (range, is_free) in ranges[self.q.len()..].iter_mut().zip(free) {
            if is_free {
                *range = Interval::ALL;
            }
        }

        let mut state = State::new(Context { geometry: self.geometry, tree: &tree }, &q);
        let mut projector = Projector::default();
        if let Some(rng) = rng {
            let pinned: Vec<Bound> = bounds.iter().map(|bound| bound.pinned(rng, &state)).collect();
            projector.project(&pinned, &mut state, &ranges);
        }
        let inset: Vec<Bound> = bounds.iter().map(|bound| bound.tightened(INSET, 0.0)).collect();
        projector.project(&inset, &mut state, &ranges);

        let excess = projector.project(&bounds, &mut state, &ranges);
        (excess <= 1.0).then(|| tree.pose(state.poses(), frame))
    }

    pub fn hold_at(&self, object: ObjectId, world_from_object: &Iso) -> bool {
        self.project(object, world_from_object, NO_AXES, None).is_some()
    }

    /// A pose that meets the goals. What they leave open stays as it is in the `present` pose, or is drawn at random.
    pub fn sample_pose(&self, object: ObjectId, present: &Iso, rng: &mut Rng) -> Option<Iso> {
        let turn = match rng.random_range(0..4) {
            0 => Rotation::identity(),
            1 => Rotation::from_scaled_axis(direction(rng) * within(rng, PI)),
            _ => yaw_within(rng, PI),
        };
        let position = present.translation.vector + in_level_square(rng, START_SPREAD);
        let start = Iso::from_parts(position.into(), turn * present.rotation);
        self.project(object, &start, ALL_AXES, Some(rng))
    }
}
