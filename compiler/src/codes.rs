//! The stable codes of diagnostics. Each has a section in `docs/diagnostics.md`.

macro_rules! codes {
    ($($name:ident = $code:literal,)*) => {
        $(pub(crate) const $name: &str = $code;)*

        /// Every code that the compiler can give.
        pub const CODES: &[&str] = &[$($code),*];
    };
}

codes! {
    SYNTAX = "E0001",
    UNREADABLE = "E0002",
    IMPORT_CYCLE = "E0003",
    MISPLACED = "E0004",
    UNKNOWN_NAME = "E0101",
    DUPLICATE = "E0102",
    CIRCULAR = "E0103",
    UNKNOWN_FIELD = "E0104",
    ARGUMENTS = "E0105",
    TOO_LARGE = "E0106",
    NOT_IN_ROBOT = "E0107",
    TYPE = "E0201",
    DIMENSION = "E0202",
    UNKNOWN_UNIT = "E0203",
    BAD_VALUE = "E0204",
    KIND = "E0205",
    PLACEMENT = "E0206",
    BROKEN_MODEL = "E0301",
    MISSING_MESH = "E0302",
    BROKEN_MESH = "E0303",
    JOINT_ROLE = "E0304",
    PAST_LIMIT = "E0305",
    NO_SOLID = "E0306",
    UNKNOWN_NODE = "E0401",
    ENDLESS_CYCLE = "E0402",
    UNREACHABLE_NODE = "E0403",
    MIXED_ARCS = "E0404",
    NO_SINGLE_ARC = "E0405",
    TIME_CONFLICT = "E0501",
    DISJOINT = "E0502",
    OUT_OF_REACH = "E0503",
    CANNOT_MOVE = "E0504",
    HOLDING = "E0505",
    UNACHIEVABLE = "E0506",
    DEFAULT_ACCELERATION = "W0001",
    UNUSED = "W0002",
    NO_EFFECT = "W0003",
    DEAD_BRANCH = "W0004",
    STALE_NAME = "W0005",
    HUGE_MESH = "W0006",
    NO_SHAPES = "W0007",
    UNUSED_LIMIT = "W0008",
    SCALING_FACTORS = "W0009",
    PLANAR_AXIS = "W0010",
    PASSIVE_DRIVEN = "W0011",
    ABOVE_RATING = "W0012",
    GRIPPER_DIRECTION = "W0013",
    XACRO_WARNING = "W0014",
    OPEN_MESH = "W0015",
}
