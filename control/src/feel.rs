//! What depends on measured loads: guards, guarded moves, and set points that are held by admittance.
//!
//! Both kinds of feeling shift the hand from its planned pose. The arm follows that shift by inverse kinematics.

use taskc_constraints::{Bound, Projector, State};
use taskc_ir::{BodyId, Condition, Drive, Interval, ObjectId, Owner, Piece, SetPoint, Span, Vector};
use taskc_kinematics::{Iso, Rotation, Vec3};
use taskc_reactive::Plant;
use taskc_strategy::{Expected, Run};

use crate::curve::Curve;
use crate::link::Link;
use crate::survey::frame_of;

/// In m/s, and in rad/s: the fastest that the hand feels its way.
pub(crate) const CREEP: (f64, f64) = (0.01, 0.05);
/// In N s/m and N m s/rad: how much the hand resists as it gives way to a load that is off its set point.
pub(crate) const DAMPING: (f64, f64) = (1500.0, 30.0);
/// Against a stiff contact the hand resists more: twice as much after each overshoot, and at most so many times.
/// That fades in so many seconds.
const CAUTION: (f64, f64) = (16.0, 0.1);
/// In metres: how far the hand may leave its plan.
pub(crate) const REACH: f64 = 0.05;

/// The hand's shift from the plan.
#[derive(Default)]
pub(crate) struct Shift {
    /// The frame that is shifted, once there is one.
    frame: Option<usize>,
    pub way: Vec3,
    turn: Vec3,
    /// What it does to each variable.
    pub offsets: Vec<f64>,
    projector: Projector,
    /// For each set point in force: how far the load was from it, and the factor on the damping.
    misses: Vec<(f64, f64)>,
}

impl Shift {
    pub fn is_none(&self) -> bool {
        self.frame.is_none()
    }

    pub fn add(&mut self, frame: usize, way: Vec3, turn: Vec3) {
        (self.frame, self.way, self.turn) = (Some(frame), self.way + way, self.turn + turn);
    }

    /// Gives way along a set point's direction, as far as the measured load is from it.
    pub fn admit(&mut self, link: &Link, run: &Run, state: &State, (index, point): (usize, &SetPoint)) {
        let (Vector::Force(place) | Vector::Moment(place), Some(open)) = (&point.feature, run.open.first()) else {
            return;
        };
        let (binding, period) = (run.binding(open), link.traits.period);
        let due = binding.pose(&point.anchor, state).rotation * Vec3::from(point.value);
        let (measured, along) = (link.load(&run.scene, &point.feature, &binding.pose(place, state)), due.normalize());
        self.misses.resize(self.misses.len().max(index + 1), (0.0, 1.0));
        let (miss, (before, caution)) = ((measured - due).dot(&along), self.misses[index]);
        let factor = if miss * before < 0.0 { 2.0 } else { (-period / CAUTION.1).exp() };
        let caution = (caution * factor).clamp(1.0, CAUTION.0);
        self.misses[index] = (miss, caution);
        let step = |damping: f64, most: f64| along * ((miss / (damping * caution)).clamp(-most, most) * period);
        match point.feature {
            Vector::Force(_) => self.add(frame_of(place), step(DAMPING.0, CREEP.0), Vec3::zeros()),
            _ => self.add(frame_of(place), Vec3::zeros(), step(DAMPING.1, CREEP.1)),
        }
    }

    /// Finds the offsets for the planned `q`.
    pub fn follow(&mut self, plant: &Plant, run: &Run, q: &[f64]) {
        self.offsets.resize(q.len(), 0.0);
        let Some(frame) = self.frame else { return };
        let (tree, mut state) = (&run.scene.tree, plant.state(&run.scene.tree, q));
        let (rig, origin) =
            (run.scene.wrist(tree.mounts[frame].rig), tree.pose(state.poses(), frame).translation.vector);
        let about_origin = Iso::from(origin + self.way) * Rotation::from_scaled_axis(self.turn) * Iso::from(-origin);
        let bounds = Bound::placing(rig, about_origin * state.poses()[rig]);
        let range = |(it, &value): (&taskc_kinematics::Variable, _)| {
            if it.drive == Drive::Planned { it.range } else { Interval::exactly(value) }
        };
        state.change(|own| own.iter_mut().zip(&self.offsets).for_each(|(value, offset)| *value += offset));
        self.projector.project(&bounds, &mut state, &plant.variables.iter().zip(q).map(range).collect::<Vec<_>>());
        self.offsets
            .iter_mut()
            .zip(state.q().iter().zip(q))
            .for_each(|(offset, (shifted, planned))| *offset = shifted - planned);
    }

    /// A body that the shifted arm runs into, other than with the hand that feels.
    pub fn clash(&self, plant: &Plant, run: &Run, q: &[f64]) -> Option<[BodyId; 2]> {
        let (geometry, tree, hand) =
            (plant.geometry, &run.scene.tree, run.scene.wrist(run.scene.tree.mounts[self.frame?].rig));
        let exemptions = run.exemptions(geometry, &std::sync::Arc::new(plant.exemptions.clone()));
        let mut pairs = exemptions.pairs(geometry, tree, |_| true);
        pairs.retain(|pair| {
            !pair.spaced || pair.bodies.iter().all(|&body| run.scene.wrist(geometry.rig(tree, body)) != hand)
        });
        taskc_verify::report::Clash::all(geometry, tree, &pairs, q).first().map(|clash| clash.bodies)
    }
}

/// What the open arcs keep, as far as it does not depend on where an object is that no sensor sees.
pub(crate) fn fences(link: &Link, run: &Run) -> Vec<Bound> {
    let (objects, tree) = (&run.flow.world.objects, &run.scene.tree);
    let is_unknown = |frame| {
        let is_unseen = |&object: &ObjectId| !link.belief.is_seen(object) && run.scene.holders(object).next().is_none();
        (0..objects.len()).filter(is_unseen).any(|object| tree.ancestry(frame).any(|it| it == objects[object].frame))
    };
    let is_known = |it: &Expected| {
        let mut is_known = it.rule.needs.is_of_state() || it.rule.needs.initial && !it.rule.is_timed();
        it.rule.constraint.clone().rewrite(&mut |piece| match piece {
            Piece::Place(place) => is_known &= !is_unknown(frame_of(place)),
            Piece::Bodies(_) | Piece::Sensor(_) => is_known = false,
            Piece::Scalar(_) => {}
        });
        is_known && !it.rule.needs.velocity
    };
    run.expected_on_the_way().filter(is_known).map(|it| run.binding(&it.open).bind(it.rule.constraint)).collect()
}

/// The constraints on loads that one node or the open arcs have.
#[derive(Default)]
pub(crate) struct Guards {
    bounds: Vec<Bound>,
    /// The first one's sensor.
    pub frame: usize,
}

impl Guards {
    pub fn of<'a>(run: &Run, expected: impl Iterator<Item = Expected<'a>>) -> Self {
        let mut guards = Self::default();
        for it in expected.filter(|it| it.rule.needs.sensor) {
            it.rule.constraint.clone().rewrite(&mut |piece| {
                if let (Piece::Sensor(place), true) = (piece, guards.bounds.is_empty()) {
                    guards.frame = frame_of(place);
                }
            });
            guards.bounds.push(run.binding(&it.open).bind(it.rule.constraint));
        }
        guards
    }

    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty()
    }

    /// One that the measured loads break.
    pub fn broken(&self, link: &Link, run: &Run, state: &State) -> Option<Span> {
        let measured = |feature: &Vector, pose: &Iso| link.load(&run.scene, feature, pose);
        self.bounds.iter().find(|bound| !bound.holds_under(state, &measured)).map(|bound| bound.span)
    }

    /// One that they break, and that would hold without a load.
    pub fn exceeded(&self, link: &Link, run: &Run, state: &State) -> Option<Span> {
        let measured = |feature: &Vector, pose: &Iso| link.load(&run.scene, feature, pose);
        let mut caps = self.bounds.iter().filter(|bound| bound.holds_under(state, &|_, _| Vec3::zeros()));
        caps.find(|bound| !bound.holds_under(state, &measured)).map(|bound| bound.span)
    }

    /// Whether they hold, and would not without a load.
    pub fn have_tripped(&self, link: &Link, run: &Run, state: &State) -> bool {
        self.bounds.iter().any(|bound| !bound.holds_under(state, &|_, _| Vec3::zeros()))
            && self.broken(link, run, state).is_none()
    }

    /// The direction in which the sensor moves in the last millimetre before `end`, on a way that begins at `begin`.
    pub fn heading(&self, run: &Run, curve: &Curve, [begin, end]: [f64; 2]) -> Option<Vec3> {
        let position = |q: &[f64]| run.scene.tree.pose(&run.scene.tree.poses(q), self.frame).translation.vector;
        let (last, before) =
            (position(&curve.at(end).q), &curve.knots[curve.passed(begin).saturating_sub(1)..curve.passed(end)]);
        before.iter().rev().find_map(|knot| (last - position(&knot.1.q)).try_normalize(1e-3))
    }
}

/// Moves the unseen objects that the robot has felt to where they touch it: those that a `contact` among `expected`
/// names, and those that it overlaps in the model. The step has been under way `since` then.
pub(crate) fn touch_up<'a>(
    link: &mut Link,
    plant: &Plant,
    run: &mut Run,
    expected: impl Iterator<Item = Expected<'a>>,
    since: f64,
) {
    let (geometry, world, q) = (plant.geometry, plant.geometry.world, link.motion.q.clone());
    let mut named: Vec<[BodyId; 2]> = Vec::new();
    for it in expected {
        if let Condition::Contact([ours, theirs]) = &it.rule.constraint.condition {
            named.extend(ours.iter().flat_map(|&a| theirs.iter().flat_map(move |&b| [[a, b], [b, a]])));
        }
    }
    let pairs = run.exemptions(geometry, &std::sync::Arc::new(plant.exemptions.clone())).pairs(
        geometry,
        &run.scene.tree,
        |_| true,
    );
    for object in 0..world.objects.len() {
        let (tree, poses) = (run.scene.tree.clone(), run.scene.tree.poses(&q));
        let is_own = |pair: &[BodyId; 2]| {
            world.bodies[pair[0]].owner == Owner::Object(object as ObjectId) && geometry.rig(&tree, pair[0]) == 0
        };
        let candidates =
            named.iter().map(|&pair| (pair, 2.0 * REACH)).chain(pairs.iter().map(|pair| (pair.bodies, -1e-5)));
        let found = candidates
            .filter(|it| is_own(&it.0))
            .filter_map(|(pair, limit)| geometry.proximity(&tree, &poses, pair, limit));
        let Some(touch) = found.min_by(|a, b| a.gap.total_cmp(&b.gap)) else { continue };
        let pose = Iso::from(touch.normal * touch.gap) * tree.pose(&poses, world.objects[object].frame);
        if link.belief.is_seen(object) && touch.gap.abs() > 2e-3 + link.traits.pose_error || touch.gap.abs() < 1e-5 {
            continue;
        }
        // It was there when the step began, which the record must know to see that the step was free.
        link.put(world, &mut run.scene, (object, link.time.min(since + link.traits.period)), &pose);
        if link.belief.is_seen(object) {
            link.belief.make_room(2.0 * touch.gap.abs());
        }
        link.note(&format!(
            "felt `{}` {} from where it was expected",
            world.objects[object].name,
            taskc_ir::Dimension::LENGTH.show(touch.gap.abs())
        ));
    }
}
