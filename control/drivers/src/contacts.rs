//! What touches what in the simulator: grips, loads, joints that a hand moves, and crashes.

use taskc_constraints::{Binding, Bound, Context, Projector, State};
use taskc_ir::{BodyId, Diagnostic, Dimension, Drive, FrameId, GripperId, Interval, ObjectId, Owner, Tolerance};
use taskc_kinematics::{Iso, Vec3};
use taskc_strategy::Grip;

use crate::{Fault, Simulator, codes};

/// In N/m: of a contact, and of a grip on an object that has a joint.
const STIFFNESS: (f64, f64) = (1e4, 2e3);
/// A finger that is this many metres from an object grips it: fingers give.
const GRIP_PLAY: f64 = 2e-3;
/// An overlap of this many metres is a crash.
const CRASH_DEPTH: f64 = 4e-3;

impl Simulator<'_> {
    /// Whether the object is between the fingers, or at the cup.
    pub(crate) fn grips(&self, gripper: GripperId, object: ObjectId) -> bool {
        let (tree, jaws) = (&self.scene.tree, &self.geometry.world.grippers[gripper].jaws);
        let (grip, poses) = (Grip::new(self.geometry, tree, gripper, Some(object)), tree.poses(&self.q));
        let pairs: Vec<[BodyId; 2]> = jaws.iter().flat_map(|jaw| grip.pairs(jaw)).collect();
        let is_near = |&pair: &[BodyId; 2]| self.geometry.proximity(tree, &poses, pair, GRIP_PLAY).is_some();
        if pairs.is_empty() {
            grip.seals(&self.q, GRIP_PLAY) || !grip.contacts(&self.q).is_empty()
        } else {
            pairs.iter().any(is_near)
        }
    }

    /// Lets each held joint of an object follow the hand as well as it can.
    pub(crate) fn swing(&mut self) {
        let (world, tree) = (self.geometry.world, &*self.scene.tree);
        if self.scene.closures().next().is_none() {
            return;
        }
        let tolerance = Tolerance::default();
        let binding = Binding::timeless(world, &tolerance, tree);
        let bounds: Vec<Bound> = self.scene.closures().map(|closure| binding.bind(closure)).collect();
        let range = |((variable, &value), moves): ((&taskc_kinematics::Variable, &f64), bool)| {
            if moves && variable.drive == Drive::Passive { variable.range } else { Interval::exactly(value) }
        };
        let ranges: Vec<Interval> =
            tree.variables.iter().zip(&self.q).zip(self.scene.movable(world)).map(range).collect();
        let mut state = State::new(Context { geometry: self.geometry, tree }, &self.q);
        Projector::default().project(&bounds, &mut state, &ranges);
        // A grip twists far more easily than it stretches, so where the two disagree, the position decides.
        if bounds.iter().any(|bound| !bound.holds(&state)) {
            let mut closures: Vec<_> = self.scene.closures().cloned().collect();
            for closure in &mut closures {
                if let taskc_ir::Condition::Pose { rpy, .. } = &mut closure.condition {
                    *rpy = [Interval::ALL; 3];
                }
            }
            Projector::default().project(
                &closures.iter().map(|it| binding.bind(it)).collect::<Vec<_>>(),
                &mut state,
                &ranges,
            );
        }
        self.q.copy_from_slice(state.q());
    }

    /// On the hand that carries `frame`, and on what that holds. Overlaps push like springs.
    pub(crate) fn load(&self, frame: FrameId, poses: &[Iso]) -> [Vec3; 2] {
        let (geometry, tree, loose) = (self.geometry, &*self.scene.tree, self.loose());
        let (wrist, origin) = (self.scene.wrist(tree.mounts[frame].rig), tree.pose(poses, frame).translation.vector);
        let is_beyond = |rig: usize| tree.chain(rig).any(|rig| rig == wrist);
        let is_own = |body: BodyId| is_beyond(geometry.rig(tree, body));
        let mut forces: Vec<(Vec3, Vec3)> =
            self.pressures.iter().filter(|it| is_own(it.0)).map(|it| (it.1, it.2)).collect();
        for [a, b] in self.pairs.iter().map(|pair| pair.bodies).filter(|&[a, b]| is_own(a) != is_own(b)) {
            let pair = if is_own(b) { [a, b] } else { [b, a] };
            let found = geometry.proximity(tree, poses, pair, 0.0).filter(|_| loose.iter().all(|it| it.1 != pair[0]));
            forces.extend(found.map(|found| (found.point, found.normal * (-found.gap * STIFFNESS.0))));
        }
        for closure in self.scene.closures() {
            if let taskc_ir::Condition::Pose { frame: hand, anchor, .. } = &closure.condition
                && let (taskc_ir::Base::Frame(hand), taskc_ir::Base::Frame(item)) = (&hand.base, &anchor.base)
                && is_beyond(tree.mounts[*hand].rig)
            {
                let (here, due) =
                    (tree.pose(poses, *hand), tree.pose(poses, *item) * taskc_kinematics::isometry(&anchor.offset));
                forces
                    .push((here.translation.vector, (due.translation.vector - here.translation.vector) * STIFFNESS.1));
            }
        }
        [forces.iter().map(|it| it.1).sum(), forces.iter().map(|(point, force)| (point - origin).cross(force)).sum()]
    }

    /// The least gap among the pairs for which `counts` holds, if it is under `limit`.
    pub(crate) fn least_gap(&self, limit: f64, counts: impl Fn([BodyId; 2]) -> bool) -> Option<(f64, [BodyId; 2])> {
        let (tree, poses) = (&self.scene.tree, self.scene.tree.poses(&self.q));
        let placed: Vec<Iso> =
            (0..self.geometry.shapes.len()).map(|body| self.geometry.pose(tree, &poses, body)).collect();
        let balls: Vec<_> =
            placed.iter().zip(&self.geometry.shapes).map(|(pose, shape)| shape.ball.moved(pose)).collect();
        let may_be_near = |&[a, b]: &[BodyId; 2]| {
            balls[a].is_within(&balls[b], limit.max(0.0))
                && counts([a, b])
                && !self.geometry.shapes[a].stays_apart(
                    &self.geometry.shapes[b],
                    &placed[a].inv_mul(&placed[b]),
                    limit,
                    0.0,
                )
        };
        let pairs = self.pairs.iter().map(|pair| pair.bodies).filter(may_be_near);
        let gaps = pairs.filter_map(|pair| Some((self.geometry.proximity(tree, &poses, pair, limit)?.gap, pair)));
        gaps.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// A robot may push what the dynamics move.
    pub(crate) fn check_overlaps(&mut self) -> Result<(), Fault> {
        let (world, loose) = (self.geometry.world, self.loose());
        let is_rigid = |pair: [BodyId; 2]| loose.iter().all(|it| !pair.contains(&it.1));
        let Some((gap, pair)) = self.least_gap(-taskc_ir::CONTACT_DEPTH, is_rigid) else { return Ok(()) };
        self.deepest = self.deepest.max(-gap);
        if -gap < CRASH_DEPTH {
            return Ok(());
        }
        let ([other, moving], depth) = (pair.map(|body| world.body_name(body)), Dimension::LENGTH.show(-gap));
        let crash =
            Diagnostic::error(codes::CRASH, format!("at {:.3} s `{moving}` is {depth} deep in `{other}`", self.time));
        let object =
            pair.into_iter().find(|&body| matches!(world.bodies[body].owner, Owner::Object(_))).unwrap_or(pair[0]);
        Err(Box::new(crash.label(world.bodies[object].span, "it is defined here")))
    }
}
