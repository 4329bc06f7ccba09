//! Constraints at the samples of a recording. The engine judges all but forces, which it leaves to a sensor.

use taskc_constraints::{Binding, Bound, Context, Frames, Miss, Needs, Region, State};
use taskc_ir::{
    Action, Base, Condition, Constraint, Dimension, FrameId, Interval, Piece, Place, Scalar, Span, Tolerance, Vector,
    World,
};
use taskc_kinematics::{Iso, Vec3, isometry};

use super::fault::Fault;
use super::stage::Stage;

/// Two arbitrary orientations, as yaw, pitch and roll. A constraint that reads an orientation changes at one of them.
const PROBE_ORIENTATIONS: [[f64; 3]; 2] = [[2.0, 1.0, 2.5], [-1.0, -0.4, 0.7]];

/// One line of a block.
#[derive(Clone)]
pub struct Check<'a> {
    pub span: Span,
    test: Test<'a>,
    needs_velocity: bool,
}

#[derive(Clone)]
enum Test<'a> {
    /// It reads no sensor.
    Kinematic(Bound),
    Load(LoadTest<'a>),
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
}

/// A recorded force or moment lies in a region.
#[derive(Clone)]
struct LoadTest<'a> {
    /// In the axes of `sensor`.
    readings: &'a [Vec3],
    sensor: FrameId,
    anchor: Place,
    /// The tree's poses when the arc began.
    initial_poses: Vec<Iso>,
    region: Region,
    dimension: Dimension,
}

pub struct Checker<'a> {
    pub stage: &'a Stage<'a>,
    tolerance: &'a Tolerance,
    waived: &'a [Span],
    state: State<'a>,
    /// Objects that a step has picked up, and that the recording does not follow.
    carried: Vec<FrameId>,
    /// The constraints for which the recording is known to have all that they read.
    observable: Vec<*const Constraint>,
}

impl<'a> Checker<'a> {
    pub fn new(stage: &'a Stage, context: Context<'a>, tolerance: &'a Tolerance, waived: &'a [Span]) -> Self {
        let state = State::new(context, &stage.tree.start(&stage.world));
        Self { stage, tolerance, waived, state, carried: Vec::new(), observable: Vec::new() }
    }

    pub fn note_action(&mut self, action: &Action) {
        if let Action::Attach { object, .. } | Action::Close { on: Some(object), .. } = action {
            let frame = self.stage.world.objects[*object].frame;
            if self.stage.driven.iter().all(|driven| driven.frame != frame) {
                self.carried.push(frame);
            }
        }
    }

    fn go_to(&mut self, sample: usize) {
        self.state.change(|q| self.stage.set_positions(sample, q));
        self.state.time = self.stage.take.times[sample];
    }

    /// For an arc between two samples.
    pub fn bind(
        &mut self,
        constraints: &[Constraint],
        from: usize,
        to: usize,
        epoch: f64,
    ) -> Result<Vec<Check<'a>>, Fault> {
        self.go_to(from);
        let stage = self.stage;
        let initial_q = self.state.q().to_vec();
        let binding = Binding {
            world: &stage.world,
            tolerance: self.tolerance,
            now: Frames::Live(&stage.tree),
            initial: Frames::Frozen(&stage.tree, &initial_q),
            epoch,
            during: Interval::new(stage.take.times[from], stage.take.times[to]),
        };

        let mut checks = Vec::new();
        for constraint in constraints.iter().filter(|constraint| !self.waived.contains(&constraint.span)) {
            let unknowable = |cause: String| Fault::unknowable(constraint.span, cause);
            if !self.observable.contains(&std::ptr::from_ref(constraint)) {
                self.require_observable(constraint, &binding).map_err(unknowable)?;
                self.observable.push(constraint);
            }
            let test = self.test(constraint, &binding).map_err(unknowable)?;
            checks.push(Check { span: constraint.span, test, needs_velocity: Needs::of(constraint).velocity });
        }
        Ok(checks)
    }

    /// Refuses a constraint that reads what the recording lacks.
    fn require_observable(&self, constraint: &Constraint, binding: &Binding) -> Result<(), String> {
        let Stage { world, tree, driven, take, .. } = self.stage;
        let needs = Needs::of(constraint);
        if (needs.time || needs.velocity) && !take.timed {
            return Err("the recording has no times".into());
        }

        // With `initial` live too, what is read only through it is marked as well.
        let bound = Binding { initial: binding.now, ..*binding }.bind(constraint);
        let mut is_read = vec![false; tree.variables.len()];
        bound.mark_variables(self.state.context, &mut is_read);
        let is_recorded = |variable: usize| driven.iter().any(|frame| frame.variables().contains(&variable));
        if let Some(variable) = (0..is_read.len()).find(|&variable| is_read[variable] && !is_recorded(variable)) {
            let owner = world.owner_name(world.joints[tree.variables[variable].joint].owner);
            return Err(format!("it depends on how `{owner}` moves, which the recording does not give"));
        }

        let mut supports = frames_of(constraint, world).into_iter().flat_map(|frame| tree.ancestry(frame));
        if let Some(carried) = supports.find(|frame| self.carried.contains(frame)) {
            let name = &world.frames[carried].name;
            return Err(format!("`{name}` has been picked up, and the recording does not follow it"));
        }
        self.require_orientations(&bound)
    }

    fn require_orientations(&self, constraint: &Bound) -> Result<(), String> {
        for frame in &self.stage.driven {
            let Some(body) = self.stage.body(frame.player).filter(|body| !body.oriented) else { continue };
            let miss_at = |angles: [f64; 3]| {
                let mut state = self.state.clone();
                state.change(|q| q[frame.angle_variables()].copy_from_slice(&angles));
                constraint.miss(&state).amount
            };

            if PROBE_ORIENTATIONS.into_iter().any(|angles| (miss_at(angles) - miss_at([0.0; 3])).abs() > 1e-9) {
                let name = if body.name.is_empty() { "its body".to_owned() } else { format!("`{}`", body.name) };
                return Err(format!("the recording has no orientation for {name}"));
            }
        }
        Ok(())
    }

    fn test(&self, constraint: &Constraint, binding: &Binding) -> Result<Test<'a>, String> {
        if !Needs::of(constraint).sensor {
            return Ok(Test::Kinematic(binding.bind(constraint)));
        }

        let each = |parts: &[Constraint]| parts.iter().map(|part| self.test(part, binding)).collect::<Result<_, _>>();
        match &constraint.condition {
            Condition::All(parts) => Ok(Test::All(each(parts)?)),
            Condition::Any(parts) => Ok(Test::Any(each(parts)?)),
            Condition::Not(inner) => Ok(Test::Not(Box::new(self.test(inner, binding)?))),
            Condition::Vector { feature: feature @ (Vector::Force(at) | Vector::Moment(at)), anchor, region } => {
                let dimension = if matches!(feature, Vector::Force(_)) { Dimension::FORCE } else { Dimension::MOMENT };
                let (sensor, readings) = self.sensor_for(at, dimension)?;
                Ok(Test::Load(LoadTest {
                    readings,
                    sensor,
                    anchor: anchor.clone(),
                    initial_poses: self.state.poses().clone(),
                    region: Region::new(region, &self.stage.world),
                    dimension,
                }))
            }
            _ => Err("a recording's forces can only be checked against a region".into()),
        }
    }

    /// A recorded frame that carries `place` and has forces or moments, and those.
    fn sensor_for(&self, place: &Place, dimension: Dimension) -> Result<(FrameId, &'a [Vec3]), String> {
        let is_force = dimension == Dimension::FORCE;
        if let Base::Frame(frame) = place.base {
            for driven in &self.stage.driven {
                let Some(body) = self.stage.body(driven.player) else { continue };
                let readings = if is_force { &body.force } else { &body.moment };
                if let Some(readings) = readings
                    && self.stage.tree.ancestry(frame).any(|above| above == driven.frame)
                {
                    return Ok((driven.frame, readings));
                }
            }
        }
        Err(format!("the recording has no {} for this frame", if is_force { "force" } else { "moment" }))
    }

    /// The line that is missed by most, unless all hold.
    pub fn worst_violation(&mut self, checks: &[Check], sample: usize) -> Option<(Span, Miss)> {
        if checks.is_empty() {
            return None;
        }
        self.go_to(sample);
        if checks.iter().any(|check| check.needs_velocity) {
            self.stage.set_velocities(sample, &mut self.state.velocity);
        }

        let misses = checks.iter().map(|check| (check.span, self.miss(&check.test, sample)));
        misses.filter(|(_, miss)| miss.excess > 1.0).max_by(|a, b| a.1.excess.total_cmp(&b.1.excess))
    }

    fn miss(&self, test: &Test, sample: usize) -> Miss {
        let unmeasured = |excess| Miss { excess, amount: 0.0, dimension: Dimension::NONE, span: Span::default() };
        let holds = unmeasured(0.0);
        let fails = unmeasured(f64::INFINITY);
        let by_excess = |a: &Miss, b: &Miss| a.excess.total_cmp(&b.excess);

        match test {
            Test::Kinematic(bound) => bound.miss(&self.state),
            Test::All(parts) => parts.iter().map(|part| self.miss(part, sample)).max_by(by_excess).unwrap_or(holds),
            Test::Any(parts) => parts.iter().map(|part| self.miss(part, sample)).min_by(by_excess).unwrap_or(fails),
            Test::Not(inner) if self.miss(inner, sample).excess > 1.0 => holds,
            Test::Not(_) => fails,
            Test::Load(LoadTest { readings, sensor, anchor, initial_poses, region, dimension }) => {
                let poses = self.state.poses();
                let in_world = self.stage.tree.pose(poses, *sensor).rotation * readings[sample];
                let in_anchor = self.pose(anchor, poses, initial_poses).rotation.inverse_transform_vector(&in_world);
                let amount = region.distance(&in_anchor, 0.0);
                Miss { amount, dimension: *dimension, ..unmeasured(amount / self.tolerance.of(*dimension)) }
            }
        }
    }

    fn pose(&self, place: &Place, now: &[Iso], initial: &[Iso]) -> Iso {
        let base = match &place.base {
            Base::Frame(frame) => self.stage.tree.pose(now, *frame),
            // Skills are refused before this.
            Base::Chosen(_) => Iso::identity(),
            Base::Initial(inner) => self.pose(inner, initial, initial),
            Base::Mixed { origin, axes } => {
                Iso::from_parts(self.pose(origin, now, initial).translation, self.pose(axes, now, initial).rotation)
            }
        };
        base * isometry(&place.offset)
    }
}

/// The frames that a constraint names, and those of the bodies that it names.
fn frames_of(constraint: &Constraint, world: &World) -> Vec<FrameId> {
    let mut frames = Vec::new();
    constraint.clone().rewrite(&mut |piece| match piece {
        Piece::Place(place) => collect_frames(place, &mut frames),
        Piece::Bodies(sides) => frames.extend(sides.iter().flatten().map(|&body| world.bodies[body].frame)),
        Piece::Scalar(&mut Scalar::GraspQuality(object)) => frames.push(world.objects[object].frame),
        Piece::Scalar(_) | Piece::Sensor(_) => {}
    });
    frames
}

fn collect_frames(place: &Place, frames: &mut Vec<FrameId>) {
    match &place.base {
        Base::Frame(frame) => frames.push(*frame),
        Base::Chosen(_) => {}
        Base::Initial(inner) => collect_frames(inner, frames),
        Base::Mixed { origin, axes } => {
            collect_frames(origin, frames);
            collect_frames(axes, frames);
        }
    }
}
