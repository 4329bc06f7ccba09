//! The constants of the learner. They are the same for every track.

use taskc_fitting::Noise;

/// A circle has six parameters; fewer samples than this cannot show whether it fits.
pub const FEWEST_SAMPLES: usize = 8;
/// The samples that score a guess, that refine it, and that finish it.
pub const SCORED: usize = 120;
pub const REFINED: usize = 240;
pub const FINISHED: usize = 4000;
/// Guesses for each kind. With 60% outliers, all triples are spoiled once in 2,000 times.
pub const GUESSES: usize = 120;
pub const MOST_OUTLIERS: f64 = 0.7;

/// Errors are averaged over this many stretches of the travel to see whether they are slow. A track is never counted
/// as fewer independent samples.
pub const STRETCHES: usize = 12;
/// Slow errors of up to this share of the travel, and these metres and radians, are put down to the grip and the
/// tracker and not to the mechanism.
pub const SLOW_SHARE: f64 = 0.012;
pub const SLOW_POSITION: f64 = 0.01;
pub const SLOW_ROTATION: f64 = 0.05;
/// An arc whose radius is above this many metres, and whose angle is below these radians without and with orientations,
/// is a bowed line. No common door is that wide.
pub const FLAT_RADIUS: f64 = 1.5;
pub const FLAT_ANGLE: f64 = 0.35;
pub const FLAT_ANGLE_ORIENTED: f64 = 0.17;

/// A motion spans at least this many deviations of the noise.
pub const LEAST_TRAVEL: f64 = 8.0;
/// And at least these metres, or these radians: less is play, or a tracker's drift.
pub const LEAST_DISTANCE: f64 = 5e-3;
pub const LEAST_ANGLE: f64 = 0.05;
/// A line is only believed if a hinge of this radius would have shown, by this many standard errors.
pub const USUAL_RADIUS: f64 = 0.5;
pub const SIGNIFICANT: f64 = 3.0;
/// No tracker is worse than these metres and radians: such a spread is motion that no joint explains.
pub const WORST_NOISE: Noise = Noise { position: 0.05, rotation: 0.3 };
/// Orientations are set aside if positions alone are then missed by less than this share.
pub const MISLED: f64 = 0.5;
