//! The constants of the search, the same for every robot. Lengths in joint space mix radians and metres.

/// Edges are checked at this many steps for each unit of length while searching.
pub const SEARCH_STEPS: f32 = 32.0;
/// And at this many before a path goes to the verifier, so that it seldom sends one back.
pub const FINE_STEPS: f32 = 160.0;
/// The longest step along a manifold.
pub const STEP: f32 = 1.0 / SEARCH_STEPS;
/// Steps are laid out this much shorter, as projection may spread them.
pub const NOMINAL_STEP: f32 = 0.85 * STEP;
/// Configurations that are nearer to each other than this are the same.
pub const SAME_PLACE: f64 = 1e-6;
/// From this effort on, a search drops the shortcuts that suit easy problems.
pub const FULL_EFFORT: u32 = 2;

/// The gap that the search keeps beyond what is asked, in metres: room for single precision.
pub const SAFETY: f64 = 5e-5;
/// The further gap that shortcuts keep from obstacles. It leaves room to round the corners, and speeds up the proof.
pub const SHORTCUT_GAP: f64 = 2e-3;
/// How much nearer than at a start or goal two bodies may come that are too near there already.
pub const END_SLACK: f64 = 3e-5;
/// How far from such an end they may go on touching, on the first try.
pub const END_ZONE: f32 = 0.4;
/// With a clearance, the metres that they must part for each unit of length from that end, try after try; then none.
pub const CLEARANCE_SLOPES: [f64; 3] = [0.15, 0.05, 0.015];
/// The search takes the clearance to give way for this many metres less than the verifier does.
pub const REACH_RESERVE: f64 = 5e-3;

/// The longest step of a tree.
pub const RANGE: f32 = 1.0;
/// The same along a constraint manifold, where a straight line soon says little.
pub const MANIFOLD_RANGE: f32 = 0.7;
/// The share of samples that are drawn around a node, and how many steps from it they may lie in each joint.
pub const LOCAL_SHARE: f32 = 0.9;
pub const LOCAL_SPREAD: f32 = 1.9;
/// How many times its last step a sample may lie ahead of a node.
pub const MOMENTUM: f32 = 2.0;
/// Most problems are easy: at first samples are drawn this share of the way towards the other root, and after this
/// many half as far.
pub const ROOT_BIAS: f32 = 0.3;
pub const EARLY_SAMPLES: usize = 24;
/// A tree tries a straight way out after this many blocked steps, and after the second more for each earlier try.
pub const ESCAPE_AFTER: usize = 128;
pub const ESCAPE_BACK_OFF: usize = 16;
/// The budget of a first try, in samples of a tree or other work that costs as much.
pub const WORK: f64 = 50_000.0;
/// A try with less than that has other choices. It ends once the distance between the trees has not shrunk by this
/// factor within the second share of its budget.
pub const STALL_FACTOR: f32 = 0.9;
pub const STALL_SHARE: f64 = 0.5;
/// What one projection in double precision costs of it, and one solution of the inverse kinematics.
pub const SCALAR_WORK: usize = 6;
pub const IK_WORK: usize = 2 * SCALAR_WORK;
/// Where there are many goals, the tree gets another after this much work.
pub const GOAL_PERIOD: usize = 200;
/// Projections to find a first goal, on the first try.
pub const GOAL_ATTEMPTS: usize = 16;
/// A goal lies this many tolerances inside its inequalities if it can. On their very edge the path would have a kink.
pub const GOAL_INSET: f64 = 20.0;
/// At most this many pairs of bodies are pushed apart to free a goal.
pub const PARTINGS: usize = 4;
/// And none that overlap by more metres than this.
pub const DEEPEST_PARTING: f64 = 0.025;
/// How far an unbounded slide is sampled beyond its start and goal, in metres, on the first try.
pub const SLIDE_ROOM: f64 = 1.5;

/// A projection that stalls within this share of the tolerance will do.
pub const GOOD_ENOUGH: f64 = 0.9;

/// A point counts as being at a station of a guide within this many default tolerances: 3 mm, or 30 mrad.
pub const STATION_SLACK: f64 = 30.0;
/// The share of repeated tries at a goal that pay no heed to the guides.
pub const UNGUIDED_SHARE: f32 = 0.25;
/// How many of a guide's alternatives are asked for a goal.
pub const WAYS_TRIED: usize = 4;
/// A step of a straight line for the end of a limb. An arm of a metre strays 0.2 mm from that line within it.
pub const GLIDE_STEP: f32 = 0.04;
/// Tries at the next station before a thread ends, on the first try.
pub const THREAD_PATIENCE: usize = 48;
/// A thread ends where the next station is further than this from its own.
pub const WIDEST_HOP: f32 = 0.4;
/// The share of the budget that trees get before guides that lie away from both ends are tried.
pub const SHARE_BEFORE_BRIDGE: f64 = 0.1;
/// Points of the last station among which a thread looks for its exit.
pub const CROSSING_SAMPLES: usize = 8;
/// Tries at a way into guides that lie away from both ends.
pub const BRIDGE_TRIES: usize = 8;
/// A thread leaves a node in its tree after this length.
pub const GRAFT_SPACING: f32 = 0.25;
/// Points of a followed guide that are nearer to each other than this count as one.
pub const LEAST_WAYPOINT_GAP: f32 = 0.02;
/// A detour gives up a length of a followed guide only to save more than this share of it.
pub const FIDELITY: f32 = 0.7;
