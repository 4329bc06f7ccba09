//! Binds the IR's constraints to a frame tree.

use std::f64::consts::TAU;
use std::sync::Arc;

use taskc_ir::{
    Base, Condition, Constraint, Dimension, Interval, JointKind, Place, Span, Tolerance, Vector, World, euler_bounds,
};
use taskc_kinematics::{Iso, Tree, isometry};

use crate::bound::Form;
use crate::feature::{Bodies, Feature};
use crate::leaf::{Leaf, Test};
use crate::load::LoadTest;
use crate::region::{beside, widened};
use crate::rotation::Rotations;
use crate::scalar::{Operator, Scalar};
use crate::site::Site;
use crate::{Bound, Region, State};

/// Where frames and joints are read from.
#[derive(Clone, Copy)]
pub enum Frames<'a> {
    /// From the state that the constraint is evaluated on, which has this tree.
    Live(&'a Tree),
    /// Once and for all from this configuration.
    Frozen(&'a Tree, &'a [f64]),
}

pub struct Binding<'a> {
    pub world: &'a World,
    pub tolerance: &'a Tolerance,
    pub now: Frames<'a>,
    /// For `initial(F)`.
    pub initial: Frames<'a>,
    /// When `time` is zero.
    pub epoch: f64,
    /// When the arc begins and ends.
    pub during: Interval,
}

impl<'a> Binding<'a> {
    /// For constraints that read neither the time nor `initial`.
    pub fn timeless(world: &'a World, tolerance: &'a Tolerance, tree: &'a Tree) -> Self {
        let now = Frames::Live(tree);
        Self { world, tolerance, now, initial: now, epoch: 0.0, during: Interval::exactly(0.0) }
    }

    pub fn bind(&self, constraint: &Constraint) -> Bound {
        self.bind_with(constraint, false)
    }

    /// Where `place` lies in the world.
    pub fn pose(&self, place: &Place, state: &State) -> Iso {
        self.site(place, self.now).pose(state.poses())
    }

    /// Negations are pushed down to the leaves, by De Morgan's laws.
    fn bind_with(&self, constraint: &Constraint, negated: bool) -> Bound {
        let span = constraint.span;
        let leaf = |test: Test, dimension: Dimension| self.leaf(test, dimension, span, negated);
        let each = |parts: &[Constraint]| parts.iter().map(|part| self.bind_with(part, negated)).collect();
        let conjunction = |parts| joined(if negated { Form::Any } else { Form::All }, parts, span);
        let disjunction = |parts| joined(if negated { Form::All } else { Form::Any }, parts, span);

        match &constraint.condition {
            Condition::Vector { feature, anchor, region } => {
                let (test, dimension) = self.vector_test(feature, anchor, Region::new(region, self.world));
                leaf(test, dimension)
            }
            Condition::Pose { frame, anchor, xyz, rpy } => {
                let frame = self.site(frame, self.now);
                let anchor = self.site(anchor, self.now);
                let feature = Feature::Position(frame.clone());
                let position = Test::Vector { feature, anchor: anchor.clone(), region: Region::boxed(*xyz) };

                let is_exact = *rpy == [Interval::exactly(0.0); 3];
                let set = if is_exact { Rotations::identity() } else { Rotations::Euler(euler_bounds(*rpy)) };
                let rotation = Test::Rotation { frame, anchor, set };
                conjunction(vec![leaf(position, Dimension::LENGTH), leaf(rotation, Dimension::ANGLE)])
            }
            Condition::Scalar { value, dimension, range } => {
                let is_continuous = |joint: usize| self.world.joints[joint].kind == JointKind::Continuous;
                let periodic = matches!(*value, taskc_ir::Scalar::Joint(joint) if is_continuous(joint))
                    && range.is_part_of_a_turn();
                leaf(Test::Scalar { value: self.scalar(value), range: *range, periodic }, *dimension)
            }
            Condition::Contact(bodies) => {
                let value = Scalar::Gap(Bodies(bodies.clone()));
                let range = Interval::new(f64::NEG_INFINITY, 0.0);
                leaf(Test::Scalar { value, range, periodic: false }, Dimension::LENGTH)
            }
            Condition::All(parts) => conjunction(each(parts)),
            Condition::Any(parts) => disjunction(each(parts)),
            Condition::Not(inner) => Bound { span, ..self.bind_with(inner, !negated) },
        }
    }

    /// With the dimension of its miss.
    fn vector_test(&self, vector: &Vector, place: &Place, region: Region) -> (Test, Dimension) {
        let anchor = self.site(place, self.now);
        match vector {
            Vector::Orientation(of) => {
                let frame = self.site(of, self.now);
                (Test::Rotation { frame, anchor, set: Rotations::Vector(region) }, Dimension::ANGLE)
            }
            Vector::Force(of) | Vector::Moment(of) => {
                let frame = self.site(of, self.now);
                let source = Arc::new((vector.clone(), place.clone()));
                let dimension = if matches!(vector, Vector::Force(_)) { Dimension::FORCE } else { Dimension::MOMENT };
                (Test::Load(LoadTest { frame, anchor, region, source }), dimension)
            }
            _ => {
                let feature = self.feature(vector);
                let dimension = match feature {
                    Feature::Position(_) | Feature::ContactPoint(_) => Dimension::LENGTH,
                    Feature::Direction(..) | Feature::ContactNormal(_) => Dimension::ANGLE,
                    Feature::Velocity(_) => Dimension::SPEED,
                };
                (Test::Vector { feature, anchor, region }, dimension)
            }
        }
    }

    fn leaf(&self, test: Test, dimension: Dimension, span: Span, negated: bool) -> Bound {
        let tolerance = self.tolerance.of(dimension);
        let bound = |test| Bound::from_leaf(Leaf { test, dimension, tolerance, during: self.during }, span);
        if !negated {
            return bound(test);
        }
        let either = |tests: Vec<Test>| joined(Form::Any, tests.into_iter().map(bound).collect(), span);
        joined(Form::All, self.negate(test, tolerance).into_iter().map(either).collect(), span)
    }

    /// Lists of alternatives, of each of which one must hold. They begin two tolerances outside, so that with their own
    /// tolerance they hold where `test` does not.
    fn negate(&self, test: Test, tolerance: f64) -> Vec<Vec<Test>> {
        let margin = 2.0 * tolerance;
        let outside = |region: &Region| region.enlarged(margin, 2.0 * self.tolerance.angle).complement().into_iter();
        let alternatives = match &test {
            Test::Vector { feature, anchor, region } => {
                let test = |region| Test::Vector { feature: feature.clone(), anchor: anchor.clone(), region };
                let mut lists = vec![outside(region).map(test).collect()];
                lists.extend(region.beyond_its_edge(margin, feature.is_direction()).map(|beyond| vec![test(beyond)]));
                return lists;
            }
            Test::Load(test) => {
                outside(&test.region).map(|region| Test::Load(LoadTest { region, ..test.clone() })).collect()
            }
            Test::Rotation { frame, anchor, set } => {
                let test = |set| Test::Rotation { frame: frame.clone(), anchor: anchor.clone(), set };
                return set.complement(margin).into_iter().map(|sets| sets.into_iter().map(test).collect()).collect();
            }
            Test::Scalar { value, range, periodic } => {
                let range = widened(*range, margin);
                let test = |range| Test::Scalar { value: value.clone(), range, periodic: *periodic };
                if !periodic {
                    beside(range, Interval::ALL).map(test).collect()
                } else if range.width() < TAU {
                    vec![test(Interval::new(range.high, range.low + TAU))]
                } else {
                    Vec::new()
                }
            }
        };
        vec![alternatives]
    }

    fn site(&self, place: &Place, frames: Frames) -> Site {
        let base = match (&place.base, frames) {
            (Base::Frame(frame), Frames::Live(tree)) => {
                Site::Fixed { rig: tree.mounts[*frame].rig, offset: tree.mounts[*frame].rig_from_frame }
            }
            (Base::Frame(frame), Frames::Frozen(tree, q)) => {
                let mount = &tree.mounts[*frame];
                let mut offset = mount.rig_from_frame;
                for rig in tree.chain(mount.rig) {
                    offset = tree.rigs[rig].parent_from_rig(q) * offset;
                }
                Site::Fixed { rig: 0, offset }
            }
            // A choice is filled in before its skill begins; until then only an outlook reads it.
            (Base::Chosen(_), _) => Site::WORLD,
            (Base::Initial(inner), _) => self.site(inner, self.initial),
            (Base::Mixed { origin, axes }, _) => match [origin, axes].map(|part| self.site(part, frames)) {
                [Site::Fixed { rig, offset: origin }, Site::Fixed { rig: same, offset: axes }] if rig == same => {
                    Site::Fixed { rig, offset: Iso::from_parts(origin.translation, axes.rotation) }
                }
                parts => Site::Mixed { parts: Box::new(parts), offset: Iso::identity() },
            },
        };
        base.then(&isometry(&place.offset))
    }

    /// Rotations and loads never come here: the IR's validation keeps them out of scalars.
    fn feature(&self, vector: &Vector) -> Feature {
        match vector {
            Vector::Direction { of, axis } => Feature::Direction(self.site(of, self.now), (*axis).into()),
            Vector::Velocity(of) => Feature::Velocity(self.site(of, self.now)),
            Vector::ContactPoint(bodies) => Feature::ContactPoint(Bodies(bodies.clone())),
            Vector::ContactNormal(bodies) => Feature::ContactNormal(Bodies(bodies.clone())),
            Vector::Position(of) | Vector::Orientation(of) | Vector::Force(of) | Vector::Moment(of) => {
                Feature::Position(self.site(of, self.now))
            }
        }
    }

    fn scalar(&self, scalar: &taskc_ir::Scalar) -> Scalar {
        use taskc_ir::Scalar as Ir;
        let features = |ends: &[Vector; 2]| Box::new(ends.each_ref().map(|end| self.feature(end)));
        let arithmetic = |operator, terms: &[Ir; 2]| {
            Scalar::Arithmetic(operator, Box::new(terms.each_ref().map(|term| self.scalar(term))))
        };
        match scalar {
            Ir::Constant(value) => Scalar::Constant(*value),
            Ir::Joint(joint) => {
                let (Frames::Live(tree) | Frames::Frozen(tree, _)) = self.now;
                let (variable, factor, offset) = tree.joint_rule(self.world, *joint);
                match (variable, self.now) {
                    (None, _) => Scalar::Constant(offset),
                    (Some(variable), Frames::Frozen(_, q)) => Scalar::Constant(factor * q[variable] + offset),
                    (Some(variable), Frames::Live(_)) => Scalar::Joint { variable, factor, offset },
                }
            }
            Ir::Time => Scalar::Time(self.epoch),
            Ir::Distance(ends) => Scalar::Distance(features(ends)),
            Ir::Angle(ends) => Scalar::Angle(features(ends)),
            Ir::Gap(bodies) => Scalar::Gap(Bodies(bodies.clone())),
            Ir::Speed(of) => Scalar::Speed(Box::new(Feature::Velocity(self.site(of, self.now)))),
            Ir::GraspQuality(object) => Scalar::GraspQuality(*object),
            Ir::Sum(terms) => arithmetic(Operator::Add, terms),
            Ir::Difference(terms) => arithmetic(Operator::Subtract, terms),
            Ir::Product(terms) => arithmetic(Operator::Multiply, terms),
            Ir::Quotient(terms) => arithmetic(Operator::Divide, terms),
        }
    }
}

/// A single part stands for itself.
fn joined(form: fn(Vec<Bound>) -> Form, parts: Vec<Bound>, span: Span) -> Bound {
    match <[Bound; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => Bound { span, form: form(parts) },
    }
}
