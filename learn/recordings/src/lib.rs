//! Recorded motions: CSV, the TUM layout, Motive exports and bare columns of numbers.
//!
//! Reading is a pure function of text as `taskc_readers::decode_text` gives it, and never panics. What comes out is in
//! SI units with z up, finite, and on one strictly increasing clock. Whatever was assumed, mended or left out is in
//! [`Recording::notes`]. This crate knows no files and no language.

mod columns;
mod error;
mod frames;
mod header;
mod layout;
mod motive;
mod repair;
mod samples;
mod table;

pub use error::Error;
pub use frames::{FrameTable, is_frame_table, read_frames};
pub use samples::read;

pub type Iso = nalgebra::Isometry3<f64>;
pub type Vec3 = nalgebra::Vector3<f64>;

/// What a file may not say about itself. All but the last two fields are flags of the command line.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Metres in the file's unit of length.
    pub unit: Option<f64>,
    pub quaternion: Option<Order>,
    pub up: Option<Up>,
    /// Names for the columns, in place of the header's. `_` skips one.
    pub columns: Option<Vec<String>>,
    /// Whether the columns that belong to no body are a robot's joints. The command decides this.
    pub joints: bool,
    /// Whether the command learns a mechanism: it needs no times, and goes by [`Body::seen`].
    pub mechanism: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Xyzw,
    Wxyz,
}

/// The axis of the file's world that points up. The bodies' own axes are never changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Up {
    Y,
    Z,
}

/// One take. It has at least two samples and one body, and every series has a value for each sample.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    /// Seconds since the first sample; or, if not `timed`, the sample's number from 0.
    pub times: Vec<f64>,
    pub timed: bool,
    /// Whether the file had y up, as its table of frames then has too.
    pub was_y_up: bool,
    /// The line of each sample, from 1.
    pub lines: Vec<usize>,
    pub bodies: Vec<Body>,
    /// Each with its column's name, if [`Options::joints`] asks for them.
    pub joints: Vec<(String, Vec<f64>)>,
    /// The joints whose columns name a unit, and whether that is one of length.
    pub joint_units: Vec<(String, bool)>,
    /// Frames that stand still during the take, from a [`FrameTable`].
    pub frames: Vec<(String, Iso)>,
    /// Sentences for the user, without the file's name.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Body {
    /// Empty for the columns that have no prefix.
    pub name: String,
    /// In the world. Successive quaternions have like signs. Where the tracker lost the body, they are interpolated.
    pub poses: Vec<Iso>,
    /// Whether each pose was recorded, and not interpolated.
    pub seen: Vec<bool>,
    /// If not, only positions were recorded, and every rotation is the identity.
    pub oriented: bool,
    /// The opening of its gripper, as recorded: larger is more open.
    pub gripper: Option<Vec<f64>>,
    /// In the body's own axes.
    pub force: Option<Vec<Vec3>>,
    pub moment: Option<Vec<Vec3>>,
}

impl Recording {
    pub fn duration(&self) -> f64 {
        self.times.last().copied().unwrap_or_default()
    }
}

/// Whether a body of this name is a hand.
pub fn is_hand(name: &str) -> bool {
    let name = name.to_lowercase().replace("handle", "");
    ["hand", "gripper", "wrist", "palm", "tcp", "effector"].iter().any(|word| name.contains(word))
}
