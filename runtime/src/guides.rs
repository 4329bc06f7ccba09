//! Turns the guides of the open arcs into the stations that a leg's search heads for.
//!
//! An ellipsoid is read as a Gaussian. Where several bound one point, each relative to its own object, the point
//! belongs at their product: nearest to the object to which it kept most closely at that stage (Sturm, 2011, chapter 8).

use std::sync::Arc;

use nalgebra::Matrix3;
use taskc_constraints::{Binding, Bound, State};
use taskc_ir::{Condition, Constraint, Ellipsoid, Interval, Place, Pose, Region, Span, Tolerance, Vector};
use taskc_kinematics::{Iso, Rotation, Vec3, apply, isometry};
use taskc_search::{Guide, Request, Station};
use taskc_strategy::{Role, Run};

/// Stations from one ellipsoid of a sequence to the next, on a path that is followed. One that is searched has one.
const FOLLOWED_STATIONS: usize = 4;
/// How far inside a region its centre begins, in default tolerances: 3 cm, or 0.3 rad.
const CENTRING: f64 = 300.0;
/// Alternatives multiply across an `and`. Those beyond this many stay one region with several parts.
const MOST_WAYS: usize = 64;
/// So many seconds that the time at which the search reads a bound is nothing beside them.
const AEON: f64 = 1e12;
/// Radii are kept within this range, in metres, so that a precision matrix can be inverted.
const RADII: Interval = Interval::new(1e-5, 1e2);
/// The precision that belongs to the largest of them.
const LEAST_PRECISION: f64 = 1e-4;

/// The guides for the leg of `request`, which begins at `start` and reaches `nodes`.
pub(crate) fn of_leg(run: &Run, nodes: &[usize], request: &Request, start: &State) -> Vec<Arc<Guide>> {
    let tolerance = Tolerance::default();
    let mut guides = Vec::new();
    for (open, arc) in run.arcs().filter(|(_, arc)| nodes.contains(&arc.to) || matches!(arc.role, Role::Call)) {
        let binding = Binding { tolerance: &tolerance, ..run.binding(open) };
        for &taskc_ir::Guide { ref constraint, is_followed } in arc.guides {
            let density = if is_followed { FOLLOWED_STATIONS } else { 1 };
            let mut ways: Vec<_> = ways(constraint).iter().map(|way| stations(&binding, start, way, density)).collect();

            // A way for something that this leg does not move is no help to it.
            ways.retain(|way| way[0].region.iter().any(|bound| request.can_change(start.context, bound)));
            if !ways.is_empty() {
                guides.push(Arc::new(Guide { ways, is_followed }));
            }
        }
    }
    guides
}

/// The disjunctive normal form of `constraint`: its alternatives, each as the parts that hold together.
fn ways(constraint: &Constraint) -> Vec<Vec<&Constraint>> {
    let parts = match &constraint.condition {
        Condition::Any(parts) => return parts.iter().flat_map(ways).collect(),
        Condition::All(parts) => parts,
        _ => return vec![vec![constraint]],
    };

    let mut so_far = vec![Vec::new()];
    for part in parts {
        let mut more = ways(part);
        if more.len() * so_far.len() > MOST_WAYS {
            more = vec![vec![part]];
        }
        so_far = so_far.iter().flat_map(|way| more.iter().map(move |next| [&way[..], next].concat())).collect();
    }
    so_far
}

/// A constraint that leads a point through ellipsoids.
struct Sequence<'a> {
    point: &'a Place,
    anchor: &'a Place,
    ellipsoids: &'a [Ellipsoid],
    span: Span,
}

impl<'a> Sequence<'a> {
    fn of(constraint: &'a Constraint) -> Option<Self> {
        match &constraint.condition {
            Condition::Vector { feature: Vector::Position(point), anchor, region: Region::Ellipsoids(ellipsoids) } => {
                Some(Self { point, anchor, ellipsoids, span: constraint.span })
            }
            _ => None,
        }
    }

    /// The constraint that its point is in `region` instead.
    fn with_region(&self, region: Region) -> Constraint {
        let feature = Vector::Position(self.point.clone());
        Constraint { condition: Condition::Vector { feature, anchor: self.anchor.clone(), region }, span: self.span }
    }
}

/// `density` stations for each step of the longest sequence in `way`, and one at its start.
fn stations(binding: &Binding, start: &State, way: &[&Constraint], density: usize) -> Vec<Station> {
    let length = |part: &&Constraint| match &part.condition {
        Condition::Vector { region: Region::Ellipsoids(sequence), .. } => sequence.len(),
        _ => 1,
    };
    let intervals = (way.iter().map(length).max().unwrap_or(1) - 1) * density;
    (0..=intervals).map(|index| station(binding, start, way, index as f64 / intervals.max(1) as f64)).collect()
}

fn station(binding: &Binding, start: &State, way: &[&Constraint], progress: f64) -> Station {
    // An arc so long that it has this progress at whatever time the search reads the bounds.
    let binding = Binding { during: Interval::new(-progress * AEON, (1.0 - progress) * AEON), ..*binding };

    let mut sequences = Vec::new();
    let mut region = Vec::new();
    for part in way {
        match Sequence::of(part) {
            Some(sequence) => sequences.push(sequence),
            None => binding.bind(part).split_into(&mut region),
        }
    }
    let mut centre: Vec<Bound> = region.iter().map(|bound| bound.tightened(CENTRING, 0.0)).collect();

    // All sequences for one point become one ellipsoid, in the anchor of the first.
    for (index, first) in sequences.iter().enumerate() {
        if sequences[..index].iter().any(|earlier| earlier.point == first.point) {
            continue;
        }
        let world_from_first = binding.pose(first.anchor, start);
        let factors = sequences.iter().filter(|other| other.point == first.point).map(|other| {
            let first_from_other = world_from_first.inv_mul(&binding.pose(other.anchor, start));
            Gaussian::along(other.ellipsoids, progress).moved(&first_from_other)
        });
        let ellipsoid = Gaussian::product(factors).ellipsoid();

        centre.push(binding.bind(&first.with_region(Region::Box(ellipsoid.pose.xyz.map(Interval::exactly)))));
        region.push(binding.bind(&first.with_region(Region::Ellipsoids(vec![ellipsoid]))));
    }
    Station { region, centre }
}

struct Gaussian {
    mean: Vec3,
    /// The inverse of its covariance.
    precision: Matrix3<f64>,
}

impl Gaussian {
    /// The means lie on a Catmull-Rom curve through the centres, since a robot would have to slow down at corners.
    fn along(sequence: &[Ellipsoid], progress: f64) -> Self {
        let last = sequence.len() - 1;
        let place = progress * last as f64;
        let [before, after] = [place.floor(), place.ceil()].map(|index| (index as usize).min(last));
        let share = place.fract();

        let centre = |index: usize| Vec3::from(sequence[index].pose.xyz);
        let slope = |index: usize| {
            let low = index.saturating_sub(1);
            let high = (index + 1).min(last);
            (centre(high) - centre(low)) / (high - low).max(1) as f64
        };
        let chord = centre(after) - centre(before);
        let bow = (slope(before) - chord) * (1.0 - share) - (slope(after) - chord) * share;

        let precision = |Ellipsoid { pose, radii }: &Ellipsoid| {
            let axes = isometry(pose).rotation.to_rotation_matrix().into_inner();
            let weights = Vec3::from(*radii).map(|radius| RADII.clamp(radius).powi(-2));
            axes * Matrix3::from_diagonal(&weights) * axes.transpose()
        };
        Self {
            mean: centre(before) + chord * share + bow * share * (1.0 - share),
            precision: precision(&sequence[before]) * (1.0 - share) + precision(&sequence[after]) * share,
        }
    }

    fn moved(self, by: &Iso) -> Self {
        let turn = by.rotation.to_rotation_matrix().into_inner();
        Self { mean: apply(by, &self.mean), precision: turn * self.precision * turn.transpose() }
    }

    fn product(factors: impl Iterator<Item = Self>) -> Self {
        // Precisions add, and the mean is the average of the means, weighted by them.
        let mut precision = Matrix3::zeros();
        let mut pull = Vec3::zeros();
        for factor in factors {
            precision += factor.precision;
            pull += factor.precision * factor.mean;
        }
        Self { mean: precision.lu().solve(&pull).unwrap_or_default(), precision }
    }

    fn ellipsoid(&self) -> Ellipsoid {
        let eigen = self.precision.symmetric_eigen();
        let [x, y] = [0, 1].map(|axis| Vec3::from(eigen.eigenvectors.column(axis)));
        let quat = Rotation::from_basis_unchecked(&[x, y, x.cross(&y)]).coords.into();
        let radii = eigen.eigenvalues.map(|weight| weight.max(LEAST_PRECISION).powf(-0.5)).into();
        Ellipsoid { pose: Pose { xyz: self.mean.into(), quat }, radii }
    }
}
