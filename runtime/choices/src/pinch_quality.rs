//! The quality of a grasp with two opposite contacts, memoised.
//!
//! It depends on a few lengths alone, and most samples repeat them. So they are rounded, and the quality is computed
//! from the rounded values: what is in the cache never changes a result.

use std::cell::RefCell;
use std::collections::BTreeMap;

use taskc_constraints::quality_of;
use taskc_kinematics::{Ball, Vec3};

/// Lengths are rounded to one part in this many of the object's radius, and so is the sine of the slant.
const STEPS: f64 = 12.0;
/// The radius itself is rounded to this many steps for each doubling.
const STEPS_PER_OCTAVE: f64 = 4.0;

/// A point of the surface and the outward normal there, in the body's frame.
pub(crate) type Contact = (Vec3, Vec3);

/// In steps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RoundedPinch {
    half_width: i32,
    /// From the centre of mass to the middle of the contacts, along their line and across it.
    offset_along: i32,
    offset_across: i32,
    /// By how much the two normals miss being opposite.
    slant: i32,
    log_radius: i32,
}

/// `object` is centred on the centre of mass.
pub(crate) fn pinch_quality(near: Contact, far: Contact, object: Ball) -> f64 {
    thread_local!(static CACHE: RefCell<BTreeMap<RoundedPinch, f64>> = RefCell::default());
    let pinch = RoundedPinch::new(near, far, object);
    CACHE.with_borrow_mut(|cache| *cache.entry(pinch).or_insert_with(|| pinch.quality()))
}

impl RoundedPinch {
    fn new(near: Contact, far: Contact, object: Ball) -> Self {
        let (near_point, normal) = near;
        let (far_point, far_normal) = far;
        let offset = (near_point + far_point) / 2.0 - object.centre;
        let in_steps = |length: f64| (length / (object.radius / STEPS)).round() as i32;

        Self {
            half_width: in_steps((near_point - far_point).norm() / 2.0),
            offset_along: in_steps(offset.dot(&normal).abs()),
            offset_across: in_steps(offset.cross(&normal).norm()),
            slant: (far_normal.cross(&normal).norm() * STEPS).round() as i32,
            log_radius: (object.radius.log2() * STEPS_PER_OCTAVE).round() as i32,
        }
    }

    /// Of the same pinch laid along x.
    fn quality(self) -> f64 {
        let radius = (f64::from(self.log_radius) / STEPS_PER_OCTAVE).exp2();
        let half_width = f64::from(self.half_width) / STEPS;
        let along = f64::from(self.offset_along) / STEPS;
        let across = f64::from(self.offset_across) / STEPS;
        let slant = f64::from(self.slant) / STEPS;

        let near = (Vec3::new(along + half_width, across, 0.0) * radius, Vec3::x());
        let far = (Vec3::new(along - half_width, across, 0.0) * radius, Vec3::new(-1.0, slant, 0.0).normalize());
        quality_of(&[near, far], Ball { centre: Vec3::zeros(), radius })
    }
}
