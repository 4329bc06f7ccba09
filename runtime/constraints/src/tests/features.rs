//! Gradients, projection and proofs on random robots.

use nalgebra::Vector6;
use taskc_fixtures::Dice;
use taskc_ir::{
    Base, Condition, Constraint, Dimension, Interval, Place, Region, Scalar, Span, Tolerance, Vector, World,
};
use taskc_kinematics::{Geometry, ShapeCache, Tree, Vec3};

use super::regions::random_region;
use crate::grasp::{contact_wrenches, inscribed_radius};
use crate::project::Rows;
use crate::state::Wrt;
use crate::*;

const WIDTH: usize = 6;

fn place(dice: &mut Dice) -> Place {
    let simple = |dice: &mut Dice| Place { base: Base::Frame(dice.below(WIDTH + 2)), offset: dice.pose(0.2) };
    match dice.below(4) {
        0 => Place {
            base: Base::Mixed { origin: Box::new(simple(dice)), axes: Box::new(simple(dice)) },
            offset: dice.pose(0.2),
        },
        _ => simple(dice),
    }
}

fn direction(dice: &mut Dice) -> Vector {
    Vector::Direction { of: place(dice), axis: dice.vector(1.0).normalize().into() }
}

fn scalar(dice: &mut Dice, kind: usize) -> Scalar {
    let terms = |dice: &mut Dice| {
        Box::new([0; 2].map(|_| {
            let kind = dice.below(3);
            scalar(dice, kind)
        }))
    };
    match kind % 8 {
        0 => Scalar::Distance(Box::new([0; 2].map(|_| Vector::Position(place(dice))))),
        1 => Scalar::Angle(Box::new([0; 2].map(|_| direction(dice)))),
        2 => Scalar::Joint(dice.below(WIDTH + 1)),
        3 => Scalar::Gap([vec![dice.below(3)], vec![4, WIDTH + 1]]),
        4 => Scalar::Sum(terms(dice)),
        5 => Scalar::Difference(terms(dice)),
        6 => Scalar::Product(terms(dice)),
        _ => Scalar::Quotient(terms(dice)),
    }
}

fn constraint(dice: &mut Dice, kind: usize) -> Constraint {
    let (shape, low) = (dice.below(7), dice.between(0.0, 1.0));
    let bounds = |dice: &mut Dice| {
        [0; 3].map(|_| [Interval::exactly(low), Interval::new(-0.3, low), Interval::ALL][dice.below(3)])
    };
    let condition = match kind % 6 {
        0 => Condition::Vector {
            feature: Vector::Position(place(dice)),
            anchor: place(dice),
            region: random_region(dice, shape),
        },
        1 => {
            let region = Region::Cone {
                angle: Interval::new(low * (shape % 2) as f64, low),
                z: Interval::ALL,
                sector: Interval::ALL,
            };
            Condition::Vector { feature: direction(dice), anchor: place(dice), region }
        }
        2 => Condition::Vector {
            feature: Vector::Orientation(place(dice)),
            anchor: place(dice),
            region: random_region(dice, shape),
        },
        3 => Condition::Pose { frame: place(dice), anchor: place(dice), xyz: bounds(dice), rpy: bounds(dice) },
        4 => Condition::Scalar {
            value: scalar(dice, kind / 6),
            dimension: Dimension::LENGTH,
            range: Interval::new(low, low + 0.3 * (shape % 2) as f64),
        },
        _ => Condition::Not(Box::new(constraint(dice, shape % 5))),
    };
    Constraint { condition, span: Span::default() }
}

fn each_world(count: u64, mut check: impl FnMut(&mut Dice, usize, Context, &dyn Fn(&Constraint) -> Bound)) {
    for seed in 0..count {
        let mut dice = Dice::new(seed);
        let world: World = dice.world(WIDTH + 1, 1);
        let (geometry, tree, tolerance) =
            (Geometry::new(&world, &mut ShapeCache::default()), Tree::new(&world), Tolerance::default());
        let binding = Binding::timeless(&world, &tolerance, &tree);
        check(&mut dice, seed as usize, Context { geometry: &geometry, tree: &tree }, &|constraint| {
            binding.bind(constraint)
        });
    }
}

#[test]
fn the_gradient_of_a_miss_matches_finite_differences() {
    let mut checked = 0;
    each_world(600, |dice, kind, context, bind| {
        let mut parts = Vec::new();
        bind(&constraint(dice, kind)).split_into(&mut parts);
        let (state, mut rows) = (State::new(context, &dice.values(WIDTH, 1.5)), Rows::default());
        // The nearest rotation in a region of rotation vectors is nearest by vector, not by angle.
        for bound in parts
            .iter()
            .filter(|bound| kind % 6 != 2 && kind % 6 != 5 && (0.01..1.0).contains(&bound.miss(&state).amount))
        {
            rows.clear(WIDTH);
            bound.linearise(&state, Wrt::Position, &mut rows);
            let size = rows.residuals.iter().map(|residual| residual * residual).sum::<f64>();
            let is_overlap = kind % 6 == 4 && kind / 6 % 8 == 3 && overlaps(bound, &state);
            for variable in (0..WIDTH).filter(|_| !is_overlap) {
                let mut moved = state.clone();
                moved.change(|q| q[variable] += 1e-6);
                let truth = (bound.miss(&moved).amount - bound.miss(&state).amount) / 1e-6;
                let found: f64 = rows
                    .residuals
                    .iter()
                    .zip(rows.entries.chunks(WIDTH))
                    .map(|(residual, row)| residual * row[variable])
                    .sum::<f64>()
                    * bound.miss(&state).amount
                    / size;
                let slack = if kind % 6 == 3 { 0.05 } else { 2e-3 };
                assert!((found - truth).abs() < slack * (1.0 + truth.abs()), "kind {kind}: {found} for {truth}");
                checked += 1;
            }
        }
    });
    assert!(checked > 1000);
}

/// The depth of an overlap with a mesh is an estimate, and so is its gradient.
fn overlaps(bound: &Bound, state: &State) -> bool {
    matches!(&bound.leaf().unwrap().test, crate::leaf::Test::Scalar { value, .. } if value.value(state) < 0.0)
}

#[test]
fn velocity_is_the_derivative_of_position() {
    each_world(40, |dice, _, context, bind| {
        let (frame, mut state) = (place(dice), State::new(context, &dice.values(WIDTH, 1.5)));
        state.velocity = dice.values(WIDTH, 1.0);
        let mut later = state.clone();
        later.change(|q| q.iter_mut().zip(&state.velocity).for_each(|(value, velocity)| *value += 1e-7 * velocity));
        let height = |feature: Vector, state: &State| {
            let region = Region::Box([Interval::ALL, Interval::ALL, Interval::exactly(-100.0)]);
            bind(&Constraint {
                condition: Condition::Vector { feature, anchor: 0.into(), region },
                span: Span::default(),
            })
            .miss(state)
            .amount
                - 100.0
        };
        let truth =
            (height(Vector::Position(frame.clone()), &later) - height(Vector::Position(frame.clone()), &state)) / 1e-7;
        assert!((height(Vector::Velocity(frame), &state) - truth).abs() < 1e-4);
    });
}

/// Calls `check` with constraints, and states that projection has brought to meet them.
fn each_solved(mut check: impl FnMut(&mut Dice, &Bound, State)) -> usize {
    let mut solved = 0;
    each_world(360, |dice, kind, context, bind| {
        let (bound, mut state) = ([bind(&constraint(dice, kind))], State::new(context, &dice.values(WIDTH, 1.5)));
        if Projector::default().project(&bound, &mut state, &[Interval::new(-2.0, 2.0); WIDTH]) <= 1.0 {
            solved += 1;
            check(dice, &bound[0], state);
        }
    });
    solved
}

#[test]
fn projection_returns_to_a_constraint_from_nearby() {
    let mut returned = 0;
    let solved = each_solved(|dice, bound, mut state| {
        assert!(bound.holds(&state));
        state.change(|q| q.iter_mut().for_each(|value| *value += dice.between(-0.05, 0.05)));
        returned += usize::from(
            Projector::default().project(std::slice::from_ref(bound), &mut state, &[Interval::new(-2.0, 2.0); WIDTH])
                < 0.1,
        );
    });
    assert!(solved > 180 && returned * 100 >= solved * 97, "{returned} of {solved}");
}

#[test]
fn what_is_proved_holds_at_every_point_between() {
    let (mut proved, mut refused) = (0, 0);
    each_solved(|dice, bound, from| {
        for size in [0.3, 0.03, 3e-3, 3e-4] {
            let mut to = from.clone();
            to.change(|q| q.iter_mut().for_each(|value| *value += dice.between(-size, size)));
            Projector::default().project(std::slice::from_ref(bound), &mut to, &[Interval::ALL; WIDTH]);
            let speeds: Vec<f64> = from.q().iter().zip(to.q()).map(|(a, b)| (b - a).abs()).collect();
            let is_proved =
                Stretch { ends: [&from, &to], speeds: &speeds, accelerations: &[0.0; WIDTH], jerks: &[0.0; WIDTH] }
                    .proves(bound);
            *if is_proved { &mut proved } else { &mut refused } += 1;
            for step in (0..=40).filter(|_| is_proved) {
                let mut between = from.clone();
                between.change(|q| {
                    q.iter_mut().zip(to.q()).for_each(|(value, end)| *value += (end - *value) * f64::from(step) / 40.0)
                });
                assert!(bound.holds(&between), "{bound:?}");
            }
        }
    });
    assert!(proved > 300 && refused > 100, "{proved} proved, {refused} refused");
}

#[test]
fn a_constraint_and_its_negation_do_not_hold_together() {
    each_world(400, |dice, kind, context, bind| {
        let mut inner = constraint(dice, kind);
        // Large sets of rotations reach those that have a second vector, or a second triple of angles.
        let mut wide = || Interval::new(dice.between(-4.0, 0.0), dice.between(0.0, 4.0));
        match &mut inner.condition {
            Condition::Pose { xyz, rpy, .. } if kind >= 200 => {
                (*xyz, *rpy) = ([Interval::ALL; 3], [wide(), Interval::new(1.0 + wide().high / 2.0, 3.5), wide()]);
            }
            Condition::Vector { feature: Vector::Orientation(_), region, .. } if kind >= 200 => {
                *region = match kind / 6 % 2 {
                    0 => Region::Sphere { radius: Interval::new(0.0, wide().high), sector: Interval::ALL },
                    _ => Region::Box([wide(), wide(), wide()]),
                };
            }
            _ => {}
        }
        let outer = Constraint { condition: Condition::Not(Box::new(inner.clone())), span: inner.span };
        for _ in 0..20 {
            let state = State::new(context, &dice.values(WIDTH, 1.5));
            let [yes, no] = [&inner, &outer].map(|constraint| bind(constraint).miss(&state).excess);
            assert!(yes > 1.0 || no > 1.0, "both: {inner:?}");
            assert!(yes.min(no) <= 1.0 || yes.max(no) < 20.0, "neither: {inner:?}: {yes} and {no}");
        }
    });
}

#[test]
fn the_inscribed_ball_of_known_polytopes() {
    let axes = || (0..6).flat_map(|axis| [1.0, -1.0].map(|sense| Vector6::ith(axis, sense)));
    let cube = || (0..64).map(|corner| Vector6::from_fn(|axis, _| f64::from(corner >> axis & 1) * 2.0 - 1.0));
    assert!((inscribed_radius(axes().collect()) - 6_f64.sqrt().recip()).abs() < 1e-5);
    assert!((inscribed_radius(cube().map(|corner| corner + Vector6::ith(2, 0.7)).collect()) - 0.3).abs() < 1e-5);
    assert_eq!(inscribed_radius(axes().map(|point| point.add_scalar(0.5)).collect()), 0.0);
}

#[test]
fn a_pinch_holds_within_the_friction_cone_only() {
    // On a ball, two contacts hold if each is less than atan(0.5), 26.6 degrees, off the line between them.
    let pinch = |degrees: f64| {
        let (sin, cos) = degrees.to_radians().sin_cos();
        inscribed_radius(
            [Vec3::new(cos, sin, 0.0), Vec3::new(-cos, sin, 0.0)]
                .into_iter()
                .flat_map(|point| contact_wrenches(point, -point, 0.2))
                .collect(),
        )
    };
    assert!(pinch(0.0) > pinch(15.0) && pinch(23.0) > 1e-3 && pinch(28.0) == 0.0);
}
