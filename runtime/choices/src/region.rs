//! Poses in the regions that a user has written.

use std::f64::consts::PI;

use rand::RngExt;
use taskc_constraints::{Region, Rng, uniform};
use taskc_ir::{Interval, PoseRegion, World, euler_bounds};
use taskc_kinematics::{Iso, Rotation, Vec3, isometry};

use crate::request::{Manner, RADIANS_PER_METRE};
use crate::sampling::{in_cube, within};

/// Which region, and a pose in it.
pub(crate) fn sample(world: &World, regions: &[PoseRegion], manner: Manner, rng: &mut Rng) -> (usize, Iso) {
    if let Manner::Near(known, spread) = manner {
        return (known.region, sample_near(world, &regions[known.region], &isometry(&known.pose), spread, rng));
    }
    let index = rng.random_range(0..regions.len());
    (index, sample_anywhere(world, &regions[index], rng))
}

fn sample_anywhere(world: &World, region: &PoseRegion, rng: &mut Rng) -> Iso {
    let position = Region::new(&region.position, world).sample(rng, &Vec3::zeros(), 0.0);
    let [roll, pitch, yaw] = euler_bounds(region.rpy).map(|range| uniform(rng, bounded(range)));
    Iso::from_parts(position.into(), Rotation::from_euler_angles(roll, pitch, yaw))
}

fn sample_near(world: &World, region: &PoseRegion, known: &Iso, spread: f64, rng: &mut Rng) -> Iso {
    let shifted = known.translation.vector + in_cube(rng, spread);
    let position = Region::new(&region.position, world).nearest(&shifted, 0.0);

    let ranges = euler_bounds(region.rpy);
    let angles = <[f64; 3]>::from(known.rotation.euler_angles());
    let [roll, pitch, yaw] =
        std::array::from_fn(|axis| ranges[axis].clamp(angles[axis] + within(rng, RADIANS_PER_METRE * spread)));
    Iso::from_parts(position.into(), Rotation::from_euler_angles(roll, pitch, yaw))
}

/// An endless range of angles is cut at half a turn either way.
fn bounded(range: Interval) -> Interval {
    if range.width().is_finite() { range } else { Interval::new(range.clamp(-PI), range.clamp(PI)) }
}
