//! Scalar features and arithmetic on them, with exact gradients.

use taskc_ir::ObjectId;
use taskc_kinematics::Vec3;

use crate::feature::{Bodies, Feature, add_differences};
use crate::state::Wrt;
use crate::{Context, State, grasp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Operator {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Scalar {
    Constant(f64),
    Joint {
        variable: usize,
        factor: f64,
        offset: f64,
    },
    /// Since this instant of the plan.
    Time(f64),
    Distance(Box<[Feature; 2]>),
    Angle(Box<[Feature; 2]>),
    /// The length of a [`Feature::Velocity`].
    Speed(Box<Feature>),
    Gap(Bodies),
    GraspQuality(ObjectId),
    Arithmetic(Operator, Box<[Scalar; 2]>),
}

pub(crate) fn angle_between(a: &Vec3, b: &Vec3) -> f64 {
    a.cross(b).norm().atan2(a.dot(b))
}

impl Scalar {
    pub fn value(&self, state: &State) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Joint { variable, factor, offset } => factor * state.q()[*variable] + offset,
            Self::Time(epoch) => state.time - epoch,
            Self::Distance(ends) => (ends[0].value(state) - ends[1].value(state)).norm(),
            Self::Angle(ends) => angle_between(&ends[0].value(state), &ends[1].value(state)),
            Self::Speed(velocity) => velocity.value(state).norm(),
            Self::Gap(bodies) => bodies.nearest(state).1.gap,
            Self::GraspQuality(object) => grasp::quality(state, *object),
            Self::Arithmetic(operator, terms) => operator.apply(terms[0].value(state), terms[1].value(state)),
        }
    }

    /// Adds `weight` times the gradient to `row`. Where a length or angle has a kink, any one-sided gradient serves.
    pub fn add_gradient(&self, state: &State, wrt: Wrt, weight: f64, row: &mut [f64]) {
        // At the kink itself, a unit vector that lies along no axis.
        let unit = |v: Vec3| v.try_normalize(1e-14).unwrap_or(Vec3::new(0.48, 0.6, 0.64));
        match self {
            Self::Joint { variable, factor, .. } if wrt == Wrt::Position => row[*variable] += weight * factor,
            Self::Distance(ends) => {
                let a = ends[0].value(state);
                let b = ends[1].value(state);
                let pull = unit(a - b) * weight;
                ends[0].add_gradient(state, wrt, &a, &pull, row);
                ends[1].add_gradient(state, wrt, &b, &-pull, row);
            }
            Self::Angle(ends) => {
                let a = ends[0].value(state);
                let b = ends[1].value(state);
                let hinge = unit(a.cross(&b)) * weight;
                ends[0].add_gradient(state, wrt, &a, &a.cross(&hinge), row);
                ends[1].add_gradient(state, wrt, &b, &hinge.cross(&b), row);
            }
            Self::Speed(velocity) => {
                let value = velocity.value(state);
                velocity.add_gradient(state, wrt, &value, &(unit(value) * weight), row);
            }
            Self::Gap(bodies) if wrt == Wrt::Position => {
                let (pair, found) = bodies.nearest(state);
                let Context { geometry, tree } = state.context;
                for (body, sense) in pair.into_iter().flatten().zip([-weight, weight]) {
                    tree.add_wrench(
                        (state.q(), state.poses()),
                        geometry.rig(tree, body),
                        &found.point,
                        &(found.normal * sense),
                        &Vec3::zeros(),
                        row,
                    );
                }
            }
            Self::GraspQuality(_) if wrt == Wrt::Position => {
                add_differences(state, row, |state| weight * self.value(state))
            }
            Self::Arithmetic(operator, terms) => {
                let a = || terms[0].value(state);
                let b = || terms[1].value(state);
                let partials = match operator {
                    Operator::Add => [1.0, 1.0],
                    Operator::Subtract => [1.0, -1.0],
                    Operator::Multiply => [b(), a()],
                    Operator::Divide => [1.0 / b(), -a() / b().powi(2)],
                };
                for (term, partial) in terms.iter().zip(partials) {
                    term.add_gradient(state, wrt, weight * partial, row);
                }
            }
            _ => {}
        }
    }
}
