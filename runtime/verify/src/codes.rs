//! The diagnostic codes of planning and verifying. `docs/failures.md` explains each.

macro_rules! codes {
    ($($name:ident = $code:literal,)*) => {
        $(pub const $name: &str = $code;)*
        pub const ALL: &[&str] = &[$($code),*];
    };
}

codes! {
    START_COLLIDES = "P0101",
    CONSTRAINT_BROKEN = "P0102",
    NO_GOAL = "P0103",
    GOAL_COLLIDES = "P0104",
    NO_PATH = "P0105",
    TIME_BOUND = "P0106",
    NO_BRANCH = "P0107",
    ENDLESS_LOOP = "P0108",
    GRIP = "P0109",
    OVERLOAD = "P0110",
    NOT_PROVED = "P0111",
    TOO_MANY_SAMPLES = "P0112",
    CONTRACT = "P0113",
    NO_CHOICE = "P0114",
    GOAL_NOT_REACHED = "P0115",
    ROADMAP = "P0116",
    NEEDS_RUN = "R0001",
    NOT_DISTURBED = "R0002",
    OTHER_JOINTS = "P0201",
    WRONG_ENDS = "P0202",
    JOINT_LIMIT = "P0203",
    COLLISION = "P0204",
    WRONG_NODES = "P0205",
    MUST_BE_STILL = "P0206",
    SLOWED_FOR_RATE = "P0301",
    LOOP_CUT = "P0302",
    LOPSIDED_GRIP = "P0303",
    IDLE_GUARD = "P0304",
    DENSER_SAMPLES = "P0305",
    NOT_FOR_QUINTICS = "P0306",
    SOFT_LIMIT = "P0310",
}
