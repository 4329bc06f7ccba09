//! Constraints at the samples of a recording. The engine judges all but forces, which it leaves to a sensor.

use taskc_constraints::{Binding, Bound, Context, Frames, Miss, Needs, Region, State};
use taskc_ir::{
    Action, Base, Condition, Constraint, Dimension, FrameId, Interval, Piece, Place, Scalar, Span, Tolerance, Vector,
    World,
};
use taskc_kinematics::{Iso, Vec3, isometry};

use super::{Fault, Stage};

/// One line of a block.
#[derive(Clone)]
pub struct Check<'a> {
    pub span: Span,
    test: Test<'a>,
    needs_velocity: bool,
}

#[derive(Clone)]
enum Test<'a> {
    Bound(Bound),
    /// The `readings` are in the axes of `sensor`. `initial` has the rigs' poses when the arc began.
    Load {
        readings: &'a [Vec3],
        sensor: FrameId,
        anchor: Place,
        initial: Vec<Iso>,
        region: Region,
        dimension: Dimension,
    },
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
}

pub struct Checker<'a> {
    pub stage: &'a Stage<'a>,
    tolerance: &'a Tolerance,
    waived: &'a [Span],
    state: State<'a>,
    /// Objects that a step has picked up, and that the recording does not follow.
    carried: Vec<FrameId>,
    /// The constraints that the recording is known to bear on.
    vetted: Vec<*const Constraint>,
}

impl<'a> Checker<'a> {
    pub fn new(stage: &'a Stage, context: Context<'a>, tolerance: &'a Tolerance, waived: &'a [Span]) -> Self {
        let state = State::new(context, &stage.tree.start(&stage.world));
        Self { stage, tolerance, waived, state, carried: Vec::new(), vetted: Vec::new() }
    }

    pub fn note_action(&mut self, action: &Action) {
        if let Action::Attach { object, .. } | Action::Close { on: Some(object), .. } = action {
            let frame = self.stage.world.objects[*object].frame;
            self.carried.extend(Some(frame).filter(|frame| self.stage.parts.iter().all(|part| part.0 != *frame)));
        }
    }

    fn go_to(&mut self, sample: usize) {
        self.state.change(|q| self.stage.place(sample, q));
        self.state.time = self.stage.take.times[sample];
    }

    /// For an arc between two samples.
    pub fn bind(
        &mut self,
        constraints: &[Constraint],
        [from, to]: [usize; 2],
        epoch: f64,
    ) -> Result<Vec<Check<'a>>, Fault> {
        self.go_to(from);
        let (stage, q) = (self.stage, self.state.q().to_vec());
        let binding = Binding {
            world: &stage.world,
            tolerance: self.tolerance,
            now: Frames::Live(&stage.tree),
            initial: Frames::Frozen(&stage.tree, &q),
            epoch,
            during: Interval::new(stage.take.times[from], stage.take.times[to]),
        };
        let mut checks = Vec::new();
        for constraint in constraints.iter().filter(|constraint| !self.waived.contains(&constraint.span)) {
            let unknowable = |cause| Fault::Unknowable { span: constraint.span, cause };
            if !self.vetted.contains(&std::ptr::from_ref(constraint)) {
                self.vet(constraint, &binding).map_err(unknowable)?;
                self.vetted.push(constraint);
            }
            let test = self.test(constraint, &binding).map_err(unknowable)?;
            checks.push(Check { span: constraint.span, test, needs_velocity: Needs::of(constraint).velocity });
        }
        Ok(checks)
    }

    /// Refuses a constraint that reads what the recording lacks.
    fn vet(&self, constraint: &Constraint, binding: &Binding) -> Result<(), String> {
        let (Stage { world, tree, parts, take, .. }, needs) = (self.stage, Needs::of(constraint));
        if (needs.time || needs.velocity) && !take.timed {
            return Err("the recording has no times".into());
        }
        let bound = Binding { initial: binding.now, ..*binding }.bind(constraint);
        let mut marks = vec![false; tree.variables.len()];
        bound.mark_variables(self.state.context, &mut marks);
        let is_recorded = |variable: usize| parts.iter().any(|part| (part.2..part.2 + 6).contains(&variable));
        if let Some(variable) = (0..marks.len()).find(|&variable| marks[variable] && !is_recorded(variable)) {
            let owner = world.owner_name(world.joints[tree.variables[variable].joint].owner);
            return Err(format!("it depends on how `{owner}` moves, which the recording does not give"));
        }
        let frames = frames_of(constraint, world);
        if let Some(carried) =
            frames.iter().flat_map(|&frame| tree.ancestry(frame)).find(|frame| self.carried.contains(frame))
        {
            return Err(format!(
                "`{}` has been picked up, and the recording does not follow it",
                world.frames[carried].name
            ));
        }
        for &(_, player, first) in parts {
            let Some(body) = self.stage.body(player).filter(|body| !body.oriented) else { continue };
            let turned = |angles: [f64; 3]| {
                let mut state = self.state.clone();
                state.change(|q| q[first + 3..first + 6].copy_from_slice(&angles));
                bound.miss(&state).amount
            };
            if [[2.0, 1.0, 2.5], [-1.0, -0.4, 0.7]]
                .into_iter()
                .any(|angles| (turned(angles) - turned([0.0; 3])).abs() > 1e-9)
            {
                let name = if body.name.is_empty() { "its body".to_owned() } else { format!("`{}`", body.name) };
                return Err(format!("the recording has no orientation for {name}"));
            }
        }
        Ok(())
    }

    fn test(&self, constraint: &Constraint, binding: &Binding) -> Result<Test<'a>, String> {
        let each = |parts: &[Constraint]| parts.iter().map(|part| self.test(part, binding)).collect::<Result<_, _>>();
        Ok(match &constraint.condition {
            _ if !Needs::of(constraint).sensor => Test::Bound(binding.bind(constraint)),
            Condition::All(parts) => Test::All(each(parts)?),
            Condition::Any(parts) => Test::Any(each(parts)?),
            Condition::Not(inner) => Test::Not(Box::new(self.test(inner, binding)?)),
            Condition::Vector { feature: feature @ (Vector::Force(of) | Vector::Moment(of)), anchor, region } => {
                let (stage, is_force) = (self.stage, matches!(feature, Vector::Force(_)));
                let above: Vec<_> =
                    if let Base::Frame(frame) = of.base { stage.tree.ancestry(frame).collect() } else { Vec::new() };
                let sensed =
                    stage.parts.iter().filter(|part| above.contains(&part.0)).find_map(|&(sensor, player, _)| {
                        let body = stage.body(player)?;
                        Some((sensor, if is_force { &body.force } else { &body.moment }.as_deref()?))
                    });
                let (sensor, readings) = sensed.ok_or(format!(
                    "the recording has no {} for this frame",
                    if is_force { "force" } else { "moment" }
                ))?;
                let dimension = if is_force { Dimension::FORCE } else { Dimension::MOMENT };
                Test::Load {
                    readings,
                    sensor,
                    anchor: anchor.clone(),
                    initial: self.state.poses().clone(),
                    region: Region::new(region, &stage.world),
                    dimension,
                }
            }
            _ => return Err("a recording's forces can only be checked against a region".into()),
        })
    }

    /// The line that is missed by most, unless all hold.
    pub fn broken(&mut self, checks: &[Check], sample: usize) -> Option<(Span, Miss)> {
        if checks.is_empty() {
            return None;
        }
        self.go_to(sample);
        if checks.iter().any(|check| check.needs_velocity) {
            self.stage.pace(sample, &mut self.state.velocity);
        }
        let misses = checks.iter().map(|check| (check.span, self.miss(&check.test, sample)));
        misses.filter(|(_, miss)| miss.excess > 1.0).max_by(|a, b| a.1.excess.total_cmp(&b.1.excess))
    }

    fn miss(&self, test: &Test, sample: usize) -> Miss {
        let plain = |excess| Miss { excess, amount: 0.0, dimension: Dimension::NONE, span: Span::default() };
        let by_excess = |a: &Miss, b: &Miss| a.excess.total_cmp(&b.excess);
        match test {
            Test::Bound(bound) => bound.miss(&self.state),
            Test::All(parts) => {
                parts.iter().map(|part| self.miss(part, sample)).max_by(by_excess).unwrap_or(plain(0.0))
            }
            Test::Any(parts) => {
                parts.iter().map(|part| self.miss(part, sample)).min_by(by_excess).unwrap_or(plain(f64::INFINITY))
            }
            Test::Not(inner) => plain(if self.miss(inner, sample).excess > 1.0 { 0.0 } else { f64::INFINITY }),
            Test::Load { readings, sensor, anchor, initial, region, dimension } => {
                let load = self.stage.tree.pose(self.state.poses(), *sensor).rotation * readings[sample];
                let amount = region.distance(
                    &self.pose(anchor, self.state.poses(), initial).rotation.inverse_transform_vector(&load),
                    0.0,
                );
                Miss { amount, dimension: *dimension, ..plain(amount / self.tolerance.of(*dimension)) }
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
    fn place(of: &Place, frames: &mut Vec<FrameId>) {
        match &of.base {
            Base::Frame(frame) => frames.push(*frame),
            Base::Chosen(_) => {}
            Base::Initial(inner) => place(inner, frames),
            Base::Mixed { origin, axes } => [origin, axes].into_iter().for_each(|part| place(part, frames)),
        }
    }
    let mut frames = Vec::new();
    constraint.clone().rewrite(&mut |piece| match piece {
        Piece::Place(of) => place(of, &mut frames),
        Piece::Bodies(sides) => frames.extend(sides.iter().flatten().map(|&body| world.bodies[body].frame)),
        Piece::Scalar(&mut Scalar::GraspQuality(object)) => frames.push(world.objects[object].frame),
        Piece::Scalar(_) | Piece::Sensor(_) => {}
    });
    frames
}
