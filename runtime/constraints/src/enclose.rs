//! Proves that a constraint holds at every instant between two states.
//!
//! Bounds on the joints' rates give bounds on a feature's. A feature that changes by at most `D` stays within `D / 2`
//! of one of its ends, and one whose second derivative is at most `A` stays within `A / 8` of its chord (time runs from
//! 0 to 1). Either bound may do the proof. The second makes equalities cheap.

use std::f64::consts::PI;

use taskc_ir::Interval;
use taskc_kinematics::Vec3;

use crate::bound::Form;
use crate::feature::{Bodies, Feature};
use crate::leaf::{Leaf, Test, relative_rotation, see, signed_miss};
use crate::region::{nearest_turn, widened};
use crate::rotation::Rotations;
use crate::scalar::{Operator, Scalar};
use crate::site::Site;
use crate::{Bound, Context, Region, State, grasp};

/// Contact points, contact normals and grasp quality can jump, so nothing bounds them between two states.
/// They count as holding if they do at both, and the bodies move no more metres than this in between.
const UNSEEN_TRAVEL: f64 = 1e-3;

/// A piece of a motion, with bounds on each variable's derivatives in a time that runs from 0 to 1 over it.
pub struct Stretch<'a> {
    pub ends: [&'a State<'a>; 2],
    pub speeds: &'a [f64],
    pub accelerations: &'a [f64],
    /// Only constraints on velocities need these, and velocities in `ends`.
    pub jerks: &'a [f64],
}

/// Bounds on the sizes of something's first and second derivatives.
#[derive(Clone, Copy, Default)]
struct Rates {
    first: f64,
    second: f64,
}

impl Rates {
    fn only(first: f64) -> Self {
        Self { first, second: f64::INFINITY }
    }

    fn of_jumps(travel: f64) -> Self {
        Self::only(if travel <= UNSEEN_TRAVEL { 0.0 } else { f64::MAX })
    }
}

/// Zero times anything is zero: a constant factor has no rates, whatever the other's size.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// A scalar at both ends, and its rates.
#[derive(Clone, Copy)]
struct Course {
    ends: [f64; 2],
    rates: Rates,
}

impl Course {
    fn range(&self) -> Interval {
        let [a, b] = self.ends;
        let slack = (self.rates.second / 8.0).min((self.rates.first - (a - b).abs()).max(0.0) / 2.0);
        widened(Interval::new(a.min(b), a.max(b)), slack)
    }

    fn largest(&self) -> f64 {
        self.range().low.abs().max(self.range().high.abs())
    }

    /// By the product rule.
    fn times(self, other: Self) -> Rates {
        let a = self.rates;
        let b = other.rates;
        let size_a = self.largest();
        let size_b = other.largest();
        Rates {
            first: product(a.first, size_b) + product(b.first, size_a),
            second: product(a.second, size_b) + 2.0 * product(a.first, b.first) + product(b.second, size_a),
        }
    }

    fn inverse(self) -> Self {
        let least = self.range().excess(0.0);
        let Rates { first, second } = self.rates;
        let rates = Rates {
            first: first / least.powi(2),
            second: second / least.powi(2) + 2.0 * first.powi(2) / least.powi(3),
        };
        Self { ends: self.ends.map(f64::recip), rates: if least > 0.0 { rates } else { Rates::only(f64::INFINITY) } }
    }
}

impl Stretch<'_> {
    /// Bounds on the first three derivatives of `site`'s origin, then of any unit vector fixed to it, as `anchor` sees
    /// them.
    fn derivatives(&self, site: &Site, anchor: &Site) -> [[f64; 3]; 2] {
        let tree = self.ends[0].context.tree;
        let q = self.ends[0].q();

        // The sums over the chain's turning joints, and over its sliding ones.
        let mut turn = [0.0; 3];
        let mut slide = [0.0; 3];
        let mut length = 0.0;
        let offsets = site.chain_from(anchor, tree, &mut |index| {
            let rig = &tree.rigs[index];
            let [steepest, sharpest] = rig.steepest();
            let rate = self.speeds[rig.variable];
            let follows_curve = sharpest > 0.0 && rate > 0.0;

            let sum = if rig.slides { &mut slide } else { &mut turn };
            sum[0] += steepest * rate;
            sum[1] +=
                steepest * self.accelerations[rig.variable] + if follows_curve { sharpest * rate * rate } else { 0.0 };
            // Nothing bounds a curve's third derivative.
            sum[2] += if follows_curve { f64::INFINITY } else { steepest * self.jerks[rig.variable] };

            let travel = if rig.slides { rig.joint(q)[0].abs() + steepest * rate } else { 0.0 };
            length += rig.origin.translation.vector.norm() + travel;
        });
        let length = length + offsets;

        // Leibniz's rule, for a product of rotations and for a lever whose length changes.
        let unit = [turn[0], turn[1] + turn[0].powi(2), turn[2] + 3.0 * turn[0] * turn[1] + turn[0].powi(3)];
        let origin = [
            length * unit[0] + slide[0],
            length * unit[1] + slide[1] + 2.0 * unit[0] * slide[0],
            product(length, unit[2]) + slide[2] + 3.0 * (unit[1] * slide[0] + unit[0] * slide[1]),
        ];
        [origin, unit]
    }

    /// The rates of `site`'s origin, then of any unit vector fixed to it, as `anchor` sees them.
    fn motion(&self, site: &Site, anchor: &Site) -> [Rates; 2] {
        self.derivatives(site, anchor).map(|[first, second, _]| Rates { first, second })
    }

    /// The rates of `site`'s velocity against the world, in the axes of `anchor`.
    fn velocity_rates(&self, site: &Site, anchor: &Site) -> Rates {
        // A velocity is per second, and the stretch's own time runs from 0 to 1.
        let seconds = self.ends[1].time - self.ends[0].time;
        let [speed, acceleration, jerk] = self.derivatives(site, &Site::WORLD)[0].map(|rate| rate / seconds);
        let axes = self.motion(anchor, &Site::WORLD)[1];
        Rates {
            first: acceleration + axes.first * speed,
            second: jerk + 2.0 * axes.first * acceleration + axes.second * speed,
        }
    }

    /// How far any point of the bodies may move relative to the other set.
    fn travel(&self, bodies: &Bodies) -> f64 {
        let Context { geometry, tree } = self.ends[0].context;
        let q = self.ends[0].q();
        let extents: Vec<Interval> =
            q.iter().zip(self.speeds).map(|(&value, &speed)| widened(Interval::exactly(value), speed)).collect();
        let of_pair = |pair| {
            geometry.levers(tree, pair, &extents).iter().map(|lever| lever.length * self.speeds[lever.variable]).sum()
        };
        bodies.pairs().map(of_pair).fold(0.0, f64::max)
    }

    fn feature_rates(&self, feature: &Feature, anchor: &Site) -> Rates {
        match feature {
            Feature::Position(site) => self.motion(site, anchor)[0],
            Feature::Direction(site, _) => self.motion(site, anchor)[1],
            Feature::Velocity(site) => self.velocity_rates(site, anchor),
            Feature::ContactPoint(bodies) | Feature::ContactNormal(bodies) => {
                Rates::of_jumps(self.travel(bodies).max(self.motion(anchor, &Site::WORLD)[0].first))
            }
        }
    }

    fn course(&self, scalar: &Scalar) -> Course {
        let with = |rates| Course { ends: self.ends.map(|state| scalar.value(state)), rates };
        let relative = |[a, b]: &[Feature; 2]| match (a.site(), b.site()) {
            (Some(_), Some(other)) => self.feature_rates(a, other),
            _ => Rates::only(self.feature_rates(a, &Site::WORLD).first + self.feature_rates(b, &Site::WORLD).first),
        };
        match scalar {
            Scalar::Constant(_) => with(Rates::default()),
            Scalar::Joint { variable, factor, .. } => with(Rates {
                first: factor.abs() * self.speeds[*variable],
                second: factor.abs() * self.accelerations[*variable],
            }),
            Scalar::Time(_) => with(Rates { first: self.ends[1].time - self.ends[0].time, second: 0.0 }),
            Scalar::Distance(ends) | Scalar::Angle(ends) => {
                let Rates { first, second } = relative(ends);
                let rough = with(Rates::only(first));
                // Both bend without bound near zero, and an angle near a half turn too.
                let Interval { low, high } = rough.range();
                let second = match scalar {
                    Scalar::Distance(_) if low > 0.0 => second + first.powi(2) / low,
                    Scalar::Angle(_) if low > 0.0 && high < PI => (second + first.powi(2)) / low.sin().min(high.sin()),
                    _ => f64::INFINITY,
                };
                Course { rates: Rates { first, second }, ..rough }
            }
            Scalar::Speed(velocity) => {
                let Rates { first, second } = self.feature_rates(velocity, &Site::WORLD);
                let rough = with(Rates::only(first));
                // A length bends without bound near zero.
                let low = rough.range().low;
                let second = if low > 0.0 { second + first.powi(2) / low } else { f64::INFINITY };
                Course { rates: Rates { first, second }, ..rough }
            }
            Scalar::Gap(bodies) => with(Rates::only(self.travel(bodies))),
            Scalar::GraspQuality(object) => with(Rates::of_jumps(
                self.travel(&self.touching(grasp::bodies(self.ends[0].context.geometry.world, *object))),
            )),
            Scalar::Arithmetic(operator, terms) => {
                let [a, b] = terms.each_ref().map(|term| self.course(term));
                let rates = match operator {
                    Operator::Add | Operator::Subtract => {
                        Rates { first: a.rates.first + b.rates.first, second: a.rates.second + b.rates.second }
                    }
                    Operator::Multiply => a.times(b),
                    Operator::Divide => a.times(b.inverse()),
                };
                Course { ends: [0, 1].map(|end| operator.apply(a.ends[end], b.ends[end])), rates }
            }
        }
    }

    /// The object, with the links that touch it at either end. The others can only add to its grasp.
    fn touching(&self, Bodies([object, mut links]): Bodies) -> Bodies {
        links.retain(|&link| {
            self.ends.iter().any(|state| Bodies([object.clone(), vec![link]]).nearest(state).1.gap <= grasp::TOUCH)
        });
        Bodies([object, links])
    }

    /// An upper bound on the amount by which `leaf` is missed.
    fn worst(&self, leaf: &Leaf) -> f64 {
        let progress = self.ends.map(|state| leaf.progress(state));
        match &leaf.test {
            Test::Vector { feature, anchor, region } => self.worst_of_vector(feature, anchor, region, progress),
            Test::Rotation { frame, anchor, set } => self.worst_of_rotation(frame, anchor, set, progress),
            Test::Scalar { value, range, periodic } => self.worst_of_scalar(value, *range, *periodic),
            Test::Load(_) => 0.0,
        }
    }

    fn worst_of_vector(&self, feature: &Feature, anchor: &Site, region: &Region, progress: [f64; 2]) -> f64 {
        let [a, b] = [0, 1].map(|end| see(feature, anchor, region, self.ends[end], progress[end]));
        let rates = self.feature_rates(feature, anchor);

        // Negative if both ends lie inside, by how deep the shallower does.
        let outside =
            (a.amount - region.depth(&a.local, progress[0])).max(b.amount - region.depth(&b.local, progress[1]));
        let first_order = outside + (rates.first + drift(region, progress)) / 2.0;

        let mut second_order =
            a.amount.max(b.amount) + rates.second / 8.0 + region.bulge(&a.nearest.point, &b.nearest.point);
        if feature.is_direction() {
            // From the distance to a cone, back to the angle.
            second_order = if second_order < 1.0 { second_order.asin() } else { f64::INFINITY };
        }
        second_order.min(first_order)
    }

    fn worst_of_rotation(&self, frame: &Site, anchor: &Site, set: &Rotations, progress: [f64; 2]) -> f64 {
        let [a, b] = [0, 1].map(|end| set.nearest(&relative_rotation(frame, anchor, self.ends[end]), progress[end]));
        let [_, rates] = self.motion(frame, anchor);
        let at_ends = a.error.norm().max(b.error.norm());
        let first_order = |drift: f64| at_ends + (rates.first + drift) / 2.0;

        match set {
            Rotations::Vector(region) | Rotations::OneWay { region, .. } => {
                // Within this length, a rotation vector bends at most three times as much as a unit vector.
                let is_tame = (a.given - b.given).norm() < 0.5 && a.given.norm() + 2.0 * rates.first < 4.0;
                let second_order = if is_tame {
                    let at_ends = (a.given - a.coordinates).norm().max((b.given - b.coordinates).norm());
                    at_ends + 3.0 * rates.second / 8.0 + region.bulge(&a.coordinates, &b.coordinates)
                } else {
                    f64::INFINITY
                };
                second_order.min(first_order(drift(region, progress)))
            }
            Rotations::Euler(ranges) => {
                let change = |axis: usize| {
                    let wraps = ranges[axis].width() >= 2.0 * PI;
                    signed_miss(a.coordinates[axis], Interval::exactly(b.coordinates[axis]), wraps)
                };
                let bend = rates.second + Vec3::from_fn(|axis, _| change(axis)).lp_norm(1).powi(2);
                let second_order = at_ends * (1.0 + rates.first.powi(2)) + bend / 4.0;
                second_order.min(first_order(0.0))
            }
        }
    }

    fn worst_of_scalar(&self, value: &Scalar, range: Interval, periodic: bool) -> f64 {
        if periodic && range.width() >= 2.0 * PI {
            return 0.0;
        }
        let course = self.course(value);
        let mut values = course.range();
        if let Scalar::Speed(velocity) = value {
            // A vector is no longer on its chord than at an end, and stays near that chord.
            let bend = self.feature_rates(velocity, &Site::WORLD).second / 8.0;
            let top = course.ends[0].max(course.ends[1]) + bend;
            values = Interval::new(values.low.max(0.0), values.high.min(top));
        }

        let middle = (values.low + values.high) / 2.0;
        let turns = if periodic { nearest_turn(range, middle) - middle } else { 0.0 };
        let miss_at = |end: f64| signed_miss(end + turns, range, false).abs();
        [values.low, values.high].into_iter().map(miss_at).fold(0.0, f64::max)
    }

    /// True only if `bound` holds throughout. False may only mean that the stretch is too long to tell.
    pub fn proves(&self, bound: &Bound) -> bool {
        match &bound.form {
            Form::Leaf(leaf) => self.worst(leaf) <= leaf.tolerance,
            Form::All(parts) => parts.iter().all(|part| self.proves(part)),
            Form::Any(parts) => parts.iter().any(|part| self.proves(part)),
        }
    }
}

/// How far a region moves between two values of its arc's progress.
fn drift(region: &Region, [from, to]: [f64; 2]) -> f64 {
    region.drift() * (to - from).abs()
}
