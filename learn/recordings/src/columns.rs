//! What a column's name says: whose it is, what it holds, and in which unit.

use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Time,
    Position(usize),
    /// x, y, z, w.
    Quaternion(usize),
    /// `q0` to `q3`, which do not say where w is.
    Numbered(usize),
    Euler(usize),
    Gripper,
    /// A gripper's signal that grows as it closes.
    Closure,
    Force(usize),
    Moment(usize),
    /// `tx`: a translation in TUM files, and a torque beside `x`, or beside forces alone.
    TranslationOrTorque(usize),
}

#[derive(Clone, Debug)]
pub struct Column {
    pub body: String,
    pub role: Role,
    /// In lower case; empty if the name has none.
    pub unit: String,
}

const TIMES: [&str; 9] =
    ["t", "time", "times", "timestamp", "time_stamp", "stamp", "secs", "seconds", "field_header_stamp"];
const SUFFIX_UNITS: [&str; 10] = ["mm", "cm", "m", "inch", "s", "ms", "us", "ns", "deg", "rad"];

/// The names of a vector's columns: one of the `stems`, then one of the `axes`.
struct VectorNames {
    stems: &'static [&'static str],
    axes: &'static str,
    role: fn(usize) -> Role,
}

/// A longer stem comes before one that it ends in.
const VECTORS: [VectorNames; 5] = [
    VectorNames {
        stems: &["pose_orientation", "orientation", "quaternion", "rotation", "quat", "rot", "q"],
        axes: "xyzw",
        role: Role::Quaternion,
    },
    VectorNames { stems: &["wrench_force", "force", "f"], axes: "xyz", role: Role::Force },
    VectorNames { stems: &["wrench_torque", "torque", "moment", "m"], axes: "xyz", role: Role::Moment },
    VectorNames { stems: &["t"], axes: "xyz", role: Role::TranslationOrTorque },
    VectorNames {
        stems: &["pose_position", "position", "translation", "pos", "p", ""],
        axes: "xyz",
        role: Role::Position,
    },
];

const WORDS: [(&str, Role); 12] = [
    ("roll", Role::Euler(0)),
    ("pitch", Role::Euler(1)),
    ("yaw", Role::Euler(2)),
    ("gripper", Role::Gripper),
    ("gripper_closed", Role::Closure),
    ("gripper_width", Role::Gripper),
    ("gripper_position", Role::Gripper),
    ("gripper_opening", Role::Gripper),
    ("q0", Role::Numbered(0)),
    ("q1", Role::Numbered(1)),
    ("q2", Role::Numbered(2)),
    ("q3", Role::Numbered(3)),
];

/// What a column's name may end in after its body's name, in the order in which that is tried.
static ENDINGS: LazyLock<Vec<(String, Role)>> = LazyLock::new(|| {
    let mut endings = Vec::new();
    for VectorNames { stems, axes, role } in VECTORS {
        for stem in stems {
            for (axis, letter) in axes.char_indices() {
                if !stem.is_empty() {
                    endings.push((format!("{stem}_{letter}"), role(axis)));
                }
                endings.push((format!("{stem}{letter}"), role(axis)));
            }
        }
    }
    endings.extend(WORDS.map(|(word, role)| (word.to_owned(), role)));
    endings
});

impl Column {
    pub fn named(name: &str) -> Option<Self> {
        let (name, unit) = without_unit(name.trim());
        // Byte for byte, so that the body's name can be cut from the original.
        let plain = name.to_ascii_lowercase().replace(['.', ' ', ':', '/', '-'], "_");
        if TIMES.contains(&plain.as_str()) {
            return Some(Self { body: String::new(), role: Role::Time, unit });
        }

        for (ending, role) in ENDINGS.iter() {
            if let Some(prefix) = plain.strip_suffix(ending)
                && (prefix.is_empty() || prefix.ends_with('_'))
            {
                let body = name[..prefix.len()].trim_end_matches(['.', ' ', ':', '/', '-', '_']).to_owned();
                return Some(Self { body, role: *role, unit });
            }
        }
        None
    }
}

/// Splits `x (mm)`, `x [mm]` and `x_mm`.
pub fn without_unit(name: &str) -> (&str, String) {
    let bracketed = name.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    let suffixed = || name.rsplit_once(['_', ' ']).filter(|(_, unit)| SUFFIX_UNITS.contains(&&*unit.to_lowercase()));
    let (name, unit) = bracketed.or_else(suffixed).unwrap_or((name, ""));
    (name.trim(), unit.trim().to_lowercase())
}

/// The size of a unit in SI, if it fits the role.
pub fn unit_size(role: Role, unit: &str) -> Option<f64> {
    let singular = if unit.len() > 3 { unit.trim_end_matches('s') } else { unit };
    Some(match (role, singular.replace("metre", "meter").as_str()) {
        (Role::Time, "s" | "sec" | "second") | (Role::Position(_), "m" | "meter") => 1.0,
        (Role::Time, "ms" | "millisecond") | (Role::Position(_), "mm" | "millimeter") => 1e-3,
        (Role::Time, "us" | "µs" | "microsecond") => 1e-6,
        (Role::Time, "ns" | "nanosecond") => 1e-9,
        (Role::Position(_), "cm" | "centimeter") => 1e-2,
        (Role::Position(_), "in" | "inch" | "inche") => 0.0254,
        (Role::Euler(_), "deg" | "degree" | "°") => 1f64.to_radians(),
        (Role::Euler(_), "rad" | "radian") | (Role::Force(_), "n") | (Role::Moment(_), "nm" | "n*m" | "n m") => 1.0,
        (Role::Moment(_), "nmm") => 1e-3,
        (Role::Closure, _) => -1.0,
        (Role::Quaternion(_) | Role::Numbered(_) | Role::Gripper, _) => 1.0,
        _ => return None,
    })
}
