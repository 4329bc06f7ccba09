//! Sets of three coordinates. Each can test, project, sample, be enlarged, and be fitted to points.

mod fit;
mod revolved;
mod volume;

use std::f64::consts::PI;

use taskc_ir::{Interval, World};
use taskc_kinematics::{Vec3, perpendiculars};

pub use fit::Family;
pub(crate) use revolved::nearest_turn;
use revolved::{Profile, Revolved};
use volume::Volume;

use crate::restraints::{Row, along};
use crate::{Rng, uniform};

/// A volume is sampled by rejection from the box around it, with at most so many draws.
const REJECTION_DRAWS: usize = 1000;

#[derive(Clone, Debug)]
pub struct Region(Form);

#[derive(Clone, Debug)]
enum Form {
    Box([Interval; 3]),
    Revolved(Revolved),
    /// The points whose signed distance from the volume is at most `margin`, or with `outside` at least.
    Volume {
        volume: Volume,
        margin: f64,
        outside: bool,
    },
    /// The points that are at least `margin` from another region.
    Beyond {
        region: Box<Region>,
        margin: f64,
    },
}

/// The nearest point of a region, and the directions in which the region stops it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Projection {
    pub point: Vec3,
    pub normals: Normals,
}

/// Up to three orthonormal directions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Normals {
    directions: [Vec3; 3],
    count: usize,
}

impl Normals {
    pub const ALL: Self =
        Self { directions: [Vec3::new(1.0, 0.0, 0.0), Vec3::new(0.0, 1.0, 0.0), Vec3::new(0.0, 0.0, 1.0)], count: 3 };

    /// Adds what `direction` has that the others lack, by Gram-Schmidt.
    pub fn push(&mut self, direction: Vec3) {
        let rest = self.as_slice().iter().fold(direction, |rest, known| rest - known * known.dot(&rest));
        if self.count < 3
            && let Some(rest) = rest.try_normalize(1e-6 * direction.norm())
        {
            self.append(rest);
        }
    }

    /// `unit` is at right angles to the others already.
    fn append(&mut self, unit: Vec3) {
        self.directions[self.count] = unit;
        self.count += 1;
    }

    pub fn as_slice(&self) -> &[Vec3] {
        &self.directions[..self.count]
    }

    /// The directions at right angles to all of these.
    pub fn complement(mut self) -> Self {
        let known = self.count;
        for axis in Self::ALL.directions {
            self.push(axis);
        }

        let mut others = Self::default();
        for &direction in &self.as_slice()[known..] {
            others.push(direction);
        }
        others
    }
}

/// A range this narrow is an equality, which stops a point from both sides.
pub(crate) const THIN: f64 = 1e-9;

/// Whether `range` stops `value`.
pub(crate) fn stops(range: Interval, value: f64) -> bool {
    range.width() <= THIN || !range.contains(value)
}

/// Narrowing, by a negative amount, leaves at least the middle half.
pub(crate) fn widened(range: Interval, by: f64) -> Interval {
    let by = by.max(-range.width() / 4.0);
    Interval::new(range.low - by, range.high + by)
}

/// The ranges on both sides of `range`, as far as they lie in `domain`.
pub(crate) fn beside(range: Interval, domain: Interval) -> impl Iterator<Item = Interval> {
    let sides = [Interval::new(domain.low, range.low), Interval::new(range.high, domain.high)];
    sides.into_iter().filter(|side| side.low < side.high)
}

impl Region {
    pub fn new(region: &taskc_ir::Region, world: &World) -> Self {
        use taskc_ir::Region as Ir;
        let revolved = |profile, sector| Self(Form::Revolved(Revolved::new(profile, sector)));
        let volume = |volume| Self(Form::Volume { volume, margin: 0.0, outside: false });
        match *region {
            Ir::Box(ranges) => Self(Form::Box(ranges)),
            Ir::Sphere { radius, sector } => revolved(Profile::Sphere { radius }, sector),
            Ir::Cylinder { radius, z, sector } => revolved(Profile::Cylinder { radius, z }, sector),
            Ir::Cone { angle, z, sector } => revolved(Profile::Cone { angle, z }, sector),
            Ir::Solid(ref shape) => volume(Volume::solid(shape, world)),
            Ir::Hull(ref points) => volume(Volume::hull(points.iter().map(|&point| point.into()).collect())),
            Ir::Ellipsoids(ref sequence) => volume(Volume::ellipsoids(sequence)),
        }
    }

    pub(crate) fn boxed(ranges: [Interval; 3]) -> Self {
        Self(Form::Box(ranges))
    }

    pub(crate) fn point(point: &Vec3) -> Self {
        Self::boxed([point.x, point.y, point.z].map(Interval::exactly))
    }

    pub(crate) fn ball(radius: f64) -> Self {
        Self(Form::Revolved(Revolved::new(Profile::Sphere { radius: Interval::new(0.0, radius) }, Interval::ALL)))
    }

    /// The directions within `angle` of +z.
    pub(crate) fn cone(angle: Interval) -> Self {
        Self(Form::Revolved(Revolved::new(Profile::Cone { angle, z: Interval::ALL }, Interval::ALL)))
    }

    /// Its ranges, if it is a box.
    pub fn ranges(&self) -> Option<[Interval; 3]> {
        if let Form::Box(ranges) = self.0 { Some(ranges) } else { None }
    }

    /// Its range of angles from +z, if it is a whole cone.
    pub(crate) fn cone_angles(&self) -> Option<Interval> {
        if let Form::Revolved(revolved) = &self.0 { revolved.cone_angles() } else { None }
    }

    /// Its radius, if it is a solid ball around the origin.
    pub(crate) fn ball_radius(&self) -> Option<f64> {
        match &self.0 {
            Form::Box(ranges) => (*ranges == [Interval::exactly(0.0); 3]).then_some(0.0),
            Form::Revolved(revolved) => revolved.ball_radius(),
            Form::Volume { .. } | Form::Beyond { .. } => None,
        }
    }

    /// No point of it lies further from the origin than this, which may be infinite.
    pub(crate) fn furthest(&self) -> f64 {
        self.reach(|range| range.low.abs().max(range.high.abs()))
    }

    /// How far from the origin its bounds reach, if the coordinates that have none are taken as zero.
    pub(crate) fn written_reach(&self) -> f64 {
        let written = |end: f64| if end.is_finite() { end.abs() } else { 0.0 };
        self.reach(|range| written(range.low).max(written(range.high)))
    }

    /// `size_of` gives the largest size that a coordinate has within a range.
    fn reach(&self, size_of: impl Fn(Interval) -> f64) -> f64 {
        match &self.0 {
            Form::Box(ranges) => Vec3::from(ranges.map(size_of)).norm(),
            Form::Revolved(revolved) => revolved.reach(size_of),
            Form::Volume { volume, margin, outside: false } => volume.furthest() + margin,
            Form::Volume { outside: true, .. } | Form::Beyond { .. } => f64::INFINITY,
        }
    }

    /// As restraints on a point, if it can be written so.
    pub(crate) fn rows(&self) -> Option<Vec<Row>> {
        match &self.0 {
            Form::Box(ranges) => Some((0..3).map(|axis| along(axis, ranges[axis])).collect()),
            Form::Revolved(revolved) => revolved.rows(),
            Form::Volume { .. } | Form::Beyond { .. } => None,
        }
    }

    /// Here and below, `progress` runs from 0 to 1 over an arc, and matters only to a sequence of ellipsoids.
    #[inline]
    pub(crate) fn project(&self, point: &Vec3, progress: f64) -> Projection {
        let mut normals = Normals::default();
        match &self.0 {
            Form::Box(ranges) => {
                for (axis, range) in ranges.iter().enumerate() {
                    if stops(*range, point[axis]) {
                        normals.append(Vec3::ith(axis, 1.0));
                    }
                }
                Projection { point: Vec3::from_fn(|axis, _| ranges[axis].clamp(point[axis])), normals }
            }
            Form::Revolved(revolved) => revolved.project(point),
            Form::Volume { volume, margin, outside } => {
                let (gap, normal) = volume.point_gap(point, progress);
                let is_member = gap == *margin || (gap > *margin) == *outside;
                if is_member {
                    return Projection { point: *point, normals };
                }
                normals.push(normal);
                Projection { point: point - normal * (gap - margin), normals }
            }
            Form::Beyond { region, margin } => pushed_away(point, &region.nearest(point, progress), *margin),
        }
    }

    /// As [`Self::project`], for a unit vector on the unit sphere.
    #[inline]
    pub(crate) fn project_direction(&self, direction: &Vec3, progress: f64) -> Projection {
        match &self.0 {
            Form::Revolved(revolved) if let Some(projection) = revolved.project_direction(direction) => projection,
            Form::Beyond { region, margin } => {
                let pushed = pushed_away(direction, &region.project_direction(direction, progress).point, *margin);
                Projection { point: pushed.point.normalize(), ..pushed }
            }
            _ => self.project(direction, progress),
        }
    }

    pub fn nearest(&self, point: &Vec3, progress: f64) -> Vec3 {
        self.project(point, progress).point
    }

    pub fn distance(&self, point: &Vec3, progress: f64) -> f64 {
        (self.nearest(point, progress) - point).norm()
    }

    /// A uniform point. Along a direction in which the region has no end, it stays as close to `near` as it can.
    pub fn sample(&self, rng: &mut Rng, near: &Vec3, progress: f64) -> Vec3 {
        match &self.0 {
            Form::Box(ranges) => Vec3::from_fn(|axis, _| sample_or_keep(rng, ranges[axis], near[axis])),
            Form::Revolved(revolved) => revolved.sample(rng, near),
            Form::Volume { outside: true, .. } | Form::Beyond { .. } => self.nearest(near, progress),
            Form::Volume { volume, margin, .. } => {
                let [low, high] = volume.extent(progress);
                let mut draw =
                    || Vec3::from_fn(|axis, _| uniform(rng, Interval::new(low[axis] - margin, high[axis] + margin)));
                let inside =
                    (0..REJECTION_DRAWS).map(|_| draw()).find(|point| volume.point_gap(point, progress).0 <= *margin);
                // A flat hull has no volume to hit.
                inside.unwrap_or_else(|| self.nearest(&draw(), progress))
            }
        }
    }

    /// The region of the same kind with each length further out by `length`, and each angle by `angle`.
    pub fn enlarged(&self, length: f64, angle: f64) -> Self {
        Self(match &self.0 {
            Form::Box(ranges) => Form::Box(ranges.map(|range| widened(range, length))),
            Form::Revolved(revolved) => Form::Revolved(revolved.enlarged(length, angle)),
            Form::Volume { volume, margin, outside } => Form::Volume {
                volume: volume.clone(),
                margin: margin + if *outside { -length } else { length.max(-volume.thinnest() / 4.0) },
                outside: *outside,
            },
            Form::Beyond { region, margin } => Form::Beyond { region: region.clone(), margin: margin - length },
        })
    }

    /// Regions that together hold all the points outside this one, and its boundary.
    pub(crate) fn complement(&self) -> Vec<Self> {
        match &self.0 {
            Form::Box(ranges) => {
                let half_space = |axis: usize, side| {
                    Self::boxed(std::array::from_fn(|index| if index == axis { side } else { Interval::ALL }))
                };
                (0..3)
                    .flat_map(|axis| beside(ranges[axis], Interval::ALL).map(move |side| half_space(axis, side)))
                    .collect()
            }
            Form::Revolved(revolved) => {
                revolved.complement().into_iter().map(|part| Self(Form::Revolved(part))).collect()
            }
            Form::Volume { volume, margin, outside } => {
                vec![Self(Form::Volume { volume: volume.clone(), margin: *margin, outside: !outside })]
            }
            Form::Beyond { region, margin } => vec![region.enlarged(*margin, 0.0)],
        }
    }

    /// The points at least `margin` away, if it has an apex or a sector's edge. Near those, an angle is worth next to
    /// no distance, so the complement of an enlarged region still comes too close.
    pub(crate) fn beyond_its_edge(&self, margin: f64, holds_directions: bool) -> Option<Self> {
        let Form::Revolved(revolved) = &self.0 else { return None };
        let has_edge = revolved.has_sector() || revolved.is_cone() && !holds_directions;
        has_edge.then(|| Self(Form::Beyond { region: Box::new(self.clone()), margin }))
    }

    /// No point on the straight line between two of its points lies further from the region than this.
    pub(crate) fn bulge(&self, a: &Vec3, b: &Vec3) -> f64 {
        match &self.0 {
            Form::Box(_) => 0.0,
            Form::Revolved(revolved) => revolved.bulge(a, b),
            Form::Volume { volume, outside: false, .. } if volume.is_convex() && volume.drift() == 0.0 => 0.0,
            Form::Volume { .. } | Form::Beyond { .. } => f64::INFINITY,
        }
    }

    /// A lower bound on how far `point` may move before it leaves. Only regions whose bulge is unknown need one.
    pub(crate) fn depth(&self, point: &Vec3, progress: f64) -> f64 {
        let depth = match &self.0 {
            Form::Volume { volume, margin, outside: true } => volume.point_gap(point, progress).0 - margin,
            Form::Volume { volume, margin, outside: false } => margin - volume.point_gap(point, progress).0,
            Form::Beyond { region, margin } => region.distance(point, progress) - margin,
            Form::Box(_) | Form::Revolved(_) => 0.0,
        };
        depth.max(0.0)
    }

    /// How fast its surface may move, for each unit of progress.
    pub(crate) fn drift(&self) -> f64 {
        if let Form::Volume { volume, .. } = &self.0 { volume.drift() } else { 0.0 }
    }
}

/// `point`, moved straight away from `nearest` until it is at least `margin` from there.
fn pushed_away(point: &Vec3, nearest: &Vec3, margin: f64) -> Projection {
    let mut normals = Normals::default();
    let away = point - nearest;
    if away.norm() >= margin {
        return Projection { point: *point, normals };
    }

    // From within the other region there is no way that is away; its complement leads out.
    let Some(normal) = away.try_normalize(THIN) else {
        let across = point.try_normalize(THIN).map_or(Vec3::x(), |unit| perpendiculars(&unit)[0]);
        return Projection { point: point + across * margin, normals };
    };
    normals.push(normal);
    Projection { point: nearest + normal * margin, normals }
}

pub(crate) const ANY_ANGLE: Interval = Interval::new(0.0, PI);

pub(crate) fn sample_or_keep(rng: &mut Rng, range: Interval, present: f64) -> f64 {
    if range.width().is_finite() { uniform(rng, range) } else { range.clamp(present) }
}
