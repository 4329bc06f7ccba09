//! The flags that say what the files of recordings do not.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use taskc_session::learn::recordings::{Options, Order, Reader, Up};

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Recordings")]
pub struct RecordingFlags {
    /// The unit of length, if the file does not name it [default: m]
    #[arg(long, ignore_case = true)]
    unit: Option<Unit>,
    /// The order of a quaternion's parts, if the file does not name them
    #[arg(long, value_name = "ORDER", ignore_case = true)]
    quaternion: Option<QuaternionOrder>,
    /// The axis that points up [default: z, and y for Motive]
    #[arg(long, value_name = "AXIS", ignore_case = true)]
    up: Option<Axis>,
    /// Names in place of the header's, as in `t,x,y,z,_,gripper`; `_` skips a column
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// A table of each take's fixed frames [default: frames.csv beside the take]
    #[arg(long, value_name = "FILE")]
    frames: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Unit {
    M,
    Cm,
    Mm,
    Inch,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum QuaternionOrder {
    Xyzw,
    Wxyz,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Axis {
    Y,
    Z,
}

impl RecordingFlags {
    pub fn reader(&self) -> Reader {
        let unit = self.unit.map(|unit| match unit {
            Unit::M => 1.0,
            Unit::Cm => 1e-2,
            Unit::Mm => 1e-3,
            Unit::Inch => 0.0254,
        });
        let quaternion = self.quaternion.map(|order| match order {
            QuaternionOrder::Xyzw => Order::Xyzw,
            QuaternionOrder::Wxyz => Order::Wxyz,
        });
        let up = self.up.map(|axis| match axis {
            Axis::Y => Up::Y,
            Axis::Z => Up::Z,
        });

        let options = Options { unit, quaternion, up, columns: self.columns.clone(), ..Options::default() };
        Reader { options, frames: self.frames.clone() }
    }
}
