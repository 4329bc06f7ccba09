//! Each variable's limits on velocity, acceleration and jerk.

use taskc_ir::{Drive, Joint, World};
use taskc_kinematics::{Tree, Variable};
use taskc_timing::Limits;

/// A joint also keeps its mimics within their limits. `speed` scales time.
pub fn limits(world: &World, tree: &Tree, speed: f64) -> Limits {
    let each = |limit: fn(&Joint) -> Option<f64>, order: i32| {
        let of_variable = |variable: &Variable| {
            let through_mimic = |joint: &Joint| match joint.drive {
                Drive::Mimic { leader, factor, .. } if leader == variable.joint => Some(limit(joint)? / factor.abs()),
                _ => None,
            };
            let limits = world.joints.iter().filter_map(through_mimic).chain(limit(&world.joints[variable.joint]));
            limits.fold(f64::INFINITY, f64::min) * speed.powi(order)
        };
        tree.variables.iter().map(of_variable).collect()
    };
    Limits {
        velocity: each(|joint| joint.velocity, 1),
        acceleration: each(|joint| joint.acceleration, 2),
        jerk: each(|joint| joint.jerk, 3),
    }
}
