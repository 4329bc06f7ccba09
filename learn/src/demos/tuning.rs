//! The learner's constants, which are the same for every task. Lengths are in metres and angles in radians.

pub const DEGREE: f64 = std::f64::consts::PI / 180.0;

/// A turn counts as the travel of a point this far from its axis.
pub const LEVER: f64 = 0.15;
/// A body that stays this close to where it began, by that measure, does not move.
pub const STILL: f64 = 0.015;
/// A path is resampled to about this many stations, evenly by distance.
pub const STATIONS: usize = 150;
/// Nodes are at least this many stations apart.
pub const NODE_SPACING: usize = 4;
/// A station is a pause if the take stays there this many times as long as at the median station.
pub const PAUSE: f64 = 8.0;
/// The share of the takes that must show a pause or a contact.
pub const AGREEMENT: f64 = 0.7;
/// Tracked bodies that are this close are in contact.
pub const TOUCH: f64 = 0.005;

/// A held object stays this close to its place in the hand.
pub const SLIP: f64 = 0.025;
/// How much further the constraints on a hand reach than the takes did, where no robot's hand can tell; and at least.
pub const HAND_SLACK: f64 = 0.01;
pub const HAND_TWIST: f64 = 10.0 * DEGREE;
pub const LEAST_SLACK: f64 = 0.005;
pub const LEAST_TWIST: f64 = 5.0 * DEGREE;

/// A bound lies this many standard deviations beyond the mean of the takes' extremes.
pub const DEVIATIONS: f64 = 3.4;
/// And this share of the range that was seen further still, since people err with long tails.
pub const TAIL: f64 = 0.08;
/// Along an arc, a coordinate is kept if its half-width is below this share of the arc's travel: for a plane, for a
/// line along the anchor's axes, and for any other line.
pub const PLANE: f64 = 0.04;
pub const LINE: f64 = 0.12;
pub const OBLIQUE_LINE: f64 = 0.04;
/// And never if it is above this. A plane gets three quarters of it, a pivot one and a half times, a turn on the spot
/// three times.
pub const WIDEST_TRACK: f64 = 0.02;
/// A direction is kept if it strays no further than this: from the vertical on an arc, in heading on an arc, at a node.
pub const TILT: f64 = 22.0 * DEGREE;
pub const HEADING: f64 = 6.0 * DEGREE;
pub const AT_NODE: f64 = 25.0 * DEGREE;
/// The same for the axis about which a body turns by more than `TURNING`, and for one that was not up at first.
pub const HINGE: f64 = 12.0 * DEGREE;
pub const TURNING: f64 = 30.0 * DEGREE;
/// A direction that all takes turn the same way by more than this is changing, not kept.
pub const DRIFT: f64 = 10.0 * DEGREE;
