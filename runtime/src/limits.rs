//! Each variable's limits on velocity, acceleration and jerk.

use taskc_ir::{Drive, Joint, World};
use taskc_kinematics::{Tree, Variable};
use taskc_timing::Limits;

/// Reads one kind of limit.
type Limit = fn(&Joint) -> Option<f64>;

/// A joint also keeps its mimics within their limits. `speed` scales time.
pub fn limits(world: &World, tree: &Tree, speed: f64) -> Limits {
    let each = |limit: Limit, order: i32| {
        let scale = speed.powi(order);
        tree.variables.iter().map(|variable| tightest(world, variable, limit) * scale).collect()
    };
    Limits {
        velocity: each(|joint| joint.velocity, 1),
        acceleration: each(|joint| joint.acceleration, 2),
        jerk: each(|joint| joint.jerk, 3),
    }
}

/// The joint's own `limit`, or less if that of a mimic asks for it.
fn tightest(world: &World, variable: &Variable, limit: Limit) -> f64 {
    let mut tightest = limit(&world.joints[variable.joint]).unwrap_or(f64::INFINITY);
    for joint in &world.joints {
        if let Drive::Mimic { leader, factor, .. } = joint.drive
            && leader == variable.joint
            && let Some(of_mimic) = limit(joint)
        {
            tightest = tightest.min(of_mimic / factor.abs());
        }
    }
    tightest
}
