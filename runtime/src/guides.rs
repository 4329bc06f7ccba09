//! Turns the guides of the open arcs into the stations that a leg's search heads for.
//!
//! An ellipsoid is read as a Gaussian. Where several bound one point, each relative to its own object, the point
//! belongs at their product: nearest to the object to which it kept most closely at that stage (Sturm, 2011, chapter 8).

use std::sync::Arc;

use nalgebra::Matrix3;
use taskc_constraints::{Binding, Bound, State};
use taskc_ir::{Condition, Constraint, Ellipsoid, Interval, Place, Pose, Region, Tolerance, Vector};
use taskc_kinematics::{Iso, Rotation, Vec3, apply, isometry};
use taskc_search::{Guide, Request, Station};
use taskc_strategy::{Role, Run};

/// Stations from one ellipsoid of a sequence to the next: on a path that is followed, and on one that is searched.
const STATIONS: [usize; 2] = [4, 1];
/// How far inside a region its centre begins, in default tolerances: 3 cm, or 0.3 rad.
const CENTRING: f64 = 300.0;
/// Alternatives multiply across an `and`. Those beyond this many stay one region with several parts.
const MOST_WAYS: usize = 64;
/// Seconds.
const AEON: f64 = 1e12;

/// The guides for the leg of `request`, which begins at `start` and reaches `nodes`.
pub(crate) fn of_leg(run: &Run, nodes: &[usize], request: &Request, start: &State) -> Vec<Arc<Guide>> {
    let (tolerance, mut guides) = (Tolerance::default(), Vec::new());
    for (open, arc) in run.arcs().filter(|(_, arc)| nodes.contains(&arc.to) || matches!(arc.role, Role::Call)) {
        let binding = Binding { tolerance: &tolerance, ..run.binding(open) };
        for &taskc_ir::Guide { ref constraint, is_followed } in arc.guides {
            let density = STATIONS[usize::from(!is_followed)];
            let mut ways: Vec<_> = ways(constraint).iter().map(|way| stations(&binding, start, way, density)).collect();
            ways.retain(|way| way[0].region.iter().any(|bound| request.can_change(start.context, bound)));
            guides.extend((!ways.is_empty()).then(|| Arc::new(Guide { ways, is_followed })));
        }
    }
    guides
}

/// The alternatives of `constraint`, each as the parts that hold together.
fn ways(constraint: &Constraint) -> Vec<Vec<&Constraint>> {
    match &constraint.condition {
        Condition::Any(parts) => parts.iter().flat_map(ways).collect(),
        Condition::All(parts) => parts.iter().fold(vec![Vec::new()], |so_far, part| {
            let more = Some(ways(part)).filter(|more| more.len() * so_far.len() <= MOST_WAYS);
            let more = more.unwrap_or_else(|| vec![vec![part]]);
            so_far.iter().flat_map(|way| more.iter().map(move |next| [&way[..], next].concat())).collect()
        }),
        _ => vec![vec![constraint]],
    }
}

/// A point that ellipsoids bound, their anchor, and the ellipsoids.
fn as_sequence(constraint: &Constraint) -> Option<(&Place, &Place, &[Ellipsoid])> {
    match &constraint.condition {
        Condition::Vector { feature: Vector::Position(point), anchor, region: Region::Ellipsoids(sequence) } => {
            Some((point, anchor, sequence))
        }
        _ => None,
    }
}

fn stations(binding: &Binding, start: &State, way: &[&Constraint], density: usize) -> Vec<Station> {
    let sequences: Vec<_> = way.iter().filter_map(|part| Some((as_sequence(part)?, part.span))).collect();
    let length = |part: &&Constraint| match &part.condition {
        Condition::Vector { region: Region::Ellipsoids(sequence), .. } => sequence.len(),
        _ => 1,
    };
    let intervals = (way.iter().map(length).max().unwrap_or(1) - 1) * density;
    let station = |index: usize| {
        let progress = index as f64 / intervals.max(1) as f64;
        // An arc so long that it has this progress at whatever time the search reads the bounds.
        let binding = Binding { during: Interval::new(-progress * AEON, (1.0 - progress) * AEON), ..*binding };
        let mut region = Vec::new();
        let others = way.iter().filter(|part| as_sequence(part).is_none());
        others.for_each(|part| binding.bind(part).split_into(&mut region));
        let mut centre: Vec<Bound> = region.iter().map(|bound| bound.tightened(CENTRING, 0.0)).collect();
        for (first, &((point, anchor, _), span)) in sequences.iter().enumerate() {
            if sequences[..first].iter().any(|((earlier, ..), _)| *earlier == point) {
                continue;
            }
            let base = binding.pose(anchor, start);
            let factors = sequences.iter().filter(|((other, ..), _)| *other == point).map(|((_, anchor, list), _)| {
                Gaussian::along(list, progress).moved(&base.inv_mul(&binding.pose(anchor, start)))
            });
            let ellipsoid = Gaussian::product(factors).ellipsoid();
            let bind = |region| {
                let condition =
                    Condition::Vector { feature: Vector::Position(point.clone()), anchor: anchor.clone(), region };
                binding.bind(&Constraint { condition, span })
            };
            centre.push(bind(Region::Box(ellipsoid.pose.xyz.map(Interval::exactly))));
            region.push(bind(Region::Ellipsoids(vec![ellipsoid])));
        }
        Station { region, centre }
    };
    (0..=intervals).map(station).collect()
}

struct Gaussian {
    mean: Vec3,
    /// The inverse of its covariance.
    precision: Matrix3<f64>,
}

impl Gaussian {
    /// The means lie on a Catmull-Rom curve through the centres, since a robot would have to slow down at corners.
    fn along(sequence: &[Ellipsoid], progress: f64) -> Self {
        let (last, place) = (sequence.len() - 1, progress * (sequence.len() - 1) as f64);
        let [before, after] = [place.floor(), place.ceil()].map(|index| (index as usize).min(last));
        let (centre, share) = (|index: usize| Vec3::from(sequence[index].pose.xyz), place.fract());
        let slope = |index: usize| {
            let (low, high) = (index.saturating_sub(1), (index + 1).min(last));
            (centre(high) - centre(low)) / (high - low).max(1) as f64
        };
        let chord = centre(after) - centre(before);
        let bow = (slope(before) - chord) * (1.0 - share) - (slope(after) - chord) * share;
        let precision = |Ellipsoid { pose, radii }: &Ellipsoid| {
            let axes = isometry(pose).rotation.to_rotation_matrix().into_inner();
            let weights = Vec3::from(*radii).map(|radius| radius.clamp(1e-5, 1e2).powi(-2));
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
        let (precision, pull) = factors.fold((Matrix3::zeros(), Vec3::zeros()), |(precision, pull), factor| {
            (precision + factor.precision, pull + factor.precision * factor.mean)
        });
        Self { mean: precision.lu().solve(&pull).unwrap_or_default(), precision }
    }

    fn ellipsoid(&self) -> Ellipsoid {
        let eigen = self.precision.symmetric_eigen();
        let [x, y] = [0, 1].map(|axis| Vec3::from(eigen.eigenvectors.column(axis)));
        let quat = Rotation::from_basis_unchecked(&[x, y, x.cross(&y)]).coords.into();
        let radii = eigen.eigenvalues.map(|weight| weight.max(1e-4).powf(-0.5)).into();
        Ellipsoid { pose: Pose { xyz: self.mean.into(), quat }, radii }
    }
}
