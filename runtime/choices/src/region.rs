//! Poses in the regions that a user has written.

use std::f64::consts::PI;

use rand::RngExt;
use taskc_constraints::{Region, Rng, uniform};
use taskc_ir::{Interval, PoseRegion, World, euler_bounds};
use taskc_kinematics::{Iso, Rotation, Vec3, isometry};

use crate::{Manner, in_cube, within};

/// Which region, and a pose in it.
pub(crate) fn draw(world: &World, regions: &[PoseRegion], manner: Manner, rng: &mut Rng) -> (usize, Iso) {
    let index = if let Manner::Near(known, _) = manner { known.region } else { rng.random_range(0..regions.len()) };
    let (position, ranges) = (Region::new(&regions[index].position, world), euler_bounds(regions[index].rpy));
    let (point, angles) = match manner {
        Manner::Near(known, spread) => {
            let known = isometry(&known.pose);
            let angles = <[f64; 3]>::from(known.rotation.euler_angles());
            (
                position.nearest(&(known.translation.vector + in_cube(rng, spread)), 0.0),
                [0, 1, 2].map(|axis| ranges[axis].clamp(angles[axis] + within(rng, 10.0 * spread))),
            )
        }
        _ => {
            let bounded = |range: Interval| {
                if range.width().is_finite() { range } else { Interval::new(range.clamp(-PI), range.clamp(PI)) }
            };
            (position.sample(rng, &Vec3::zeros(), 0.0), ranges.map(|range| uniform(rng, bounded(range))))
        }
    };
    (index, Iso::from_parts(point.into(), Rotation::from_euler_angles(angles[0], angles[1], angles[2])))
}
