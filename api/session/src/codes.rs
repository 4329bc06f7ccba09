//! The diagnostic codes of this crate and of the command line. The first have their sections in `docs/commands.md`.

pub const UNREADABLE: &str = "C0001";
pub const DAMAGED: &str = "C0002";
pub const WHICH_TASK: &str = "C0003";
pub const START_STATE: &str = "C0004";
pub const UNWRITABLE: &str = "C0005";
pub const WRONG_CALL: &str = "C0006";
pub const EXPORT_REFUSED: &str = "C0007";
pub const EVENTS_DROPPED: &str = "C0008";
pub const UNFORMATTED: &str = "C0009";
pub const START_DIFFERS: &str = "C0010";
pub const SEVERAL_CONTROLLERS: &str = "C0011";
pub const JOINTS_LEFT_OUT: &str = "C0012";

// These have their sections in `docs/learning.md` and `docs/importing.md`.
pub const BAD_RECORDING: &str = "L0001";
pub const RECORDING_NOTE: &str = "L0002";
pub const EDITED: &str = "L0003";
pub const MISFIT: &str = "L0004";
pub const NOTHING_LEARNED: &str = "L0005";
pub const DROPPED: &str = "L0006";
pub const TAKE_FAILS: &str = "L0007";
pub const CANNOT_JUDGE: &str = "L0008";
pub const BAD_IMPORT: &str = "L0009";
pub const NOT_CARRIED: &str = "L0010";

// This has its section in `docs/guides.md`.
pub const NOTHING_TO_LEARN: &str = "L0101";

// These have their sections in `docs/mechanisms.md`.
pub const CANNOT_TELL: &str = "L0201";
pub const MECHANISM_NOTE: &str = "L0202";
pub const INEXPRESSIBLE: &str = "L0203";
pub const NO_BODY: &str = "L0204";
pub const BODY_CHANGED: &str = "L0205";
