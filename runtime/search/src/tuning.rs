//! The constants of the search, the same for every robot. Lengths in joint space mix radians and metres.

/// Edges are checked at this many steps for each unit of length while searching.
pub const SEARCH_STEPS: f32 = 32.0;
/// And at this many before a path goes to the verifier, so that it seldom sends one back.
pub const FINE_STEPS: f32 = 160.0;

/// The gap that the search keeps beyond what is asked, in metres: room for single precision.
pub const SAFETY: f64 = 5e-5;
/// The further gap that shortcuts keep from obstacles. It leaves room to round the corners, and speeds up the proof.
pub const SHORTCUT_GAP: f64 = 2e-3;
/// How much nearer than at a start or goal two bodies may come that are too near there already.
pub const END_SLACK: f64 = 3e-5;
/// How far from such an end they may stay that near, on the first try.
pub const END_ZONE: f32 = 0.4;

/// The longest step of a tree.
pub const RANGE: f32 = 1.0;
/// The same along a constraint manifold, where a straight line soon says little.
pub const MANIFOLD_RANGE: f32 = 0.5;
/// A node that has been blocked takes only samples within this distance (dynamic domain: Yershova et al., 2005).
pub const BLOCKED_DOMAIN: f32 = 4.0;
/// Samples on the first try; each further try doubles them.
pub const ITERATIONS: usize = 20_000;
pub const MANIFOLD_ITERATIONS: usize = 300;
/// Where there are many goals, the tree gets another after this many samples.
pub const GOAL_PERIOD: usize = 64;
pub const MANIFOLD_GOAL_PERIOD: usize = 8;
/// Projections to find a first goal, on the first try.
pub const GOAL_ATTEMPTS: usize = 60;
/// How far an unbounded slide is sampled beyond its start and goal, in metres, on the first try.
pub const SLIDE_ROOM: f64 = 1.5;

/// A projection that stalls within this share of the tolerance will do.
pub const GOOD_ENOUGH: f64 = 0.9;
