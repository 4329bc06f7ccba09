//! Poses at which an object would meet the goal's constraints on it.

use std::f64::consts::PI;

use taskc_constraints::{Binding, Bound, Context, Projector, Rng, State};
use taskc_ir::{Constraint, Drive, Interval, ObjectId, Task};
use taskc_kinematics::{Iso, Rotation, Tree};

use crate::{Chooser, direction, within};

/// A pose lies this many tolerances inside the goal's inequalities if it can, since the robot may miss it by one.
const INSET: f64 = 5.0;

/// The constraints of the task's goal that ask something of `object`.
pub fn wishes(task: &Task, object: ObjectId) -> impl Iterator<Item = &Constraint> {
    let subjects = task.goal.iter().flat_map(|goal| goal.subjects.iter().zip(&task.graph.nodes[1].constraints));
    subjects.filter(move |(subject, _)| **subject == Some(object)).map(|(_, constraint)| constraint)
}

impl<'a> Chooser<'a> {
    pub(crate) fn wishes(&self, object: ObjectId) -> impl Iterator<Item = &Constraint> {
        let later = self.later.iter().filter(move |(subject, _)| *subject == object);
        wishes(self.task, object).chain(later.map(|(_, constraint)| *constraint))
    }

    /// Takes those of `constraints` for wishes that depend on where `object` lies, and on no joint of a robot.
    pub fn wish_for(&mut self, object: ObjectId, constraints: impl Iterator<Item = &'a Constraint>) -> bool {
        let (world, frame) = (self.geometry.world, self.geometry.world.objects[object].frame);
        let tree = self.scene.tree.floating(world, frame, Rotation::identity());
        let is_about_it = |constraint: &&Constraint| {
            let mut marks = vec![false; tree.variables.len()];
            let context = Context { geometry: self.geometry, tree: &tree };
            self.binding(&tree).bind(constraint).mark_variables(context, &mut marks);
            marks[self.q.len()..].contains(&true)
                && marks.iter().zip(&*tree.variables).all(|(marked, it)| !marked || it.drive == Drive::Passive)
        };
        let found: Vec<_> = constraints.filter(is_about_it).map(|constraint| (object, constraint)).collect();
        self.later.extend(&found);
        !found.is_empty()
    }

    pub fn binding<'b>(&'b self, tree: &'b Tree) -> Binding<'b> {
        Binding::timeless(self.geometry.world, &self.task.tolerance, tree)
    }

    /// Moves `pose` until the wishes hold, along those of x, y, z, yaw, pitch and roll that are `free`.
    /// With `rng` it ends at a random point of their regions, and else at the nearest.
    pub(crate) fn grant(&self, object: ObjectId, pose: &Iso, free: [bool; 6], rng: Option<&mut Rng>) -> Option<Iso> {
        let (world, frame) = (self.geometry.world, self.geometry.world.objects[object].frame);
        let (tree, mut bounds) = (self.scene.tree.floating(world, frame, pose.rotation), Vec::new());
        self.wishes(object).for_each(|wish| self.binding(&tree).bind(wish).split_into(&mut bounds));
        let q: Vec<f64> = self.q.iter().chain(&pose.translation.vector).copied().chain([0.0; 3]).collect();
        let is_free = std::iter::repeat_n(false, self.q.len()).chain(free);
        let ranges: Vec<Interval> = q
            .iter()
            .zip(is_free)
            .map(|(&value, is_free)| if is_free { Interval::ALL } else { Interval::exactly(value) })
            .collect();
        let (mut state, mut projector) =
            (State::new(Context { geometry: self.geometry, tree: &tree }, &q), Projector::default());
        if let Some(rng) = rng {
            let pinned: Vec<Bound> = bounds.iter().map(|bound| bound.pinned(rng, &state)).collect();
            projector.project(&pinned, &mut state, &ranges);
        }
        let inside: Vec<Bound> = bounds.iter().map(|bound| bound.tightened(INSET, 0.0)).collect();
        projector.project(&inside, &mut state, &ranges);
        (projector.project(&bounds, &mut state, &ranges) <= 1.0).then(|| tree.pose(state.poses(), frame))
    }

    pub fn is_wished(&self, object: ObjectId, pose: &Iso) -> bool {
        self.grant(object, pose, [false; 6], None).is_some()
    }

    /// What the wishes leave open stays as it is now, or is drawn at random.
    pub(crate) fn wished_pose(&self, object: ObjectId, rng: &mut Rng) -> Option<Iso> {
        let mut pose = self.scene.tree.pose(&self.poses, self.geometry.world.objects[object].frame);
        let turn = match rand::RngExt::random_range(rng, 0..4) {
            0 => Rotation::identity(),
            1 => Rotation::from_scaled_axis(direction(rng) * within(rng, PI)),
            _ => Rotation::from_euler_angles(0.0, 0.0, within(rng, PI)),
        };
        pose.rotation = turn * pose.rotation;
        pose.translation.vector += crate::in_cube(rng, 0.1).xy().push(0.0);
        self.grant(object, &pose, [true; 6], Some(rng))
    }
}
