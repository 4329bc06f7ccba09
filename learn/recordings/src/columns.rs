//! What a column's name says: whose it is, what it holds, and in which unit.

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

type OfAxis = fn(usize) -> Role;

const TIMES: [&str; 9] =
    ["t", "time", "times", "timestamp", "time_stamp", "stamp", "secs", "seconds", "field_header_stamp"];
const SUFFIX_UNITS: [&str; 10] = ["mm", "cm", "m", "inch", "s", "ms", "us", "ns", "deg", "rad"];
/// What may stand before an axis's letter. A longer word comes before one that it ends in.
const STEMS: [(&[&str], OfAxis); 5] = [
    (&["pose_orientation", "orientation", "quaternion", "rotation", "quat", "rot", "q"], Role::Quaternion),
    (&["wrench_force", "force", "f"], Role::Force),
    (&["wrench_torque", "torque", "moment", "m"], Role::Moment),
    (&["t"], Role::TranslationOrTorque),
    (&["pose_position", "position", "translation", "pos", "p", ""], Role::Position),
];

impl Column {
    pub fn named(name: &str) -> Option<Self> {
        let (name, unit) = without_unit(name.trim());
        // Byte for byte, so that the body's name can be cut from the original.
        let plain = name.to_ascii_lowercase().replace(['.', ' ', ':', '/', '-'], "_");
        if TIMES.contains(&plain.as_str()) {
            return Some(Self { body: String::new(), role: Role::Time, unit });
        }
        let (role, length) = endings().find_map(|(ending, role)| {
            let before = plain.strip_suffix(&ending)?;
            (before.is_empty() || before.ends_with('_')).then_some((role, before.len()))
        })?;
        let body = name[..length].trim_end_matches(['.', ' ', ':', '/', '-', '_']).to_owned();
        Some(Self { body, role, unit })
    }
}

fn endings() -> impl Iterator<Item = (String, Role)> {
    let axes = STEMS.into_iter().flat_map(|(stems, role)| {
        let letters = if role(0) == Role::Quaternion(0) { "xyzw" } else { "xyz" };
        stems.iter().flat_map(move |stem| {
            letters.char_indices().flat_map(move |(axis, letter)| {
                let joint = if stem.is_empty() { "" } else { "_" };
                [format!("{stem}{joint}{letter}"), format!("{stem}{letter}")].map(|ending| (ending, role(axis)))
            })
        })
    });
    let words = [
        ("roll", Role::Euler(0)),
        ("pitch", Role::Euler(1)),
        ("yaw", Role::Euler(2)),
        ("gripper", Role::Gripper),
        ("gripper_closed", Role::Closure),
        ("gripper_width", Role::Gripper),
        ("gripper_position", Role::Gripper),
        ("gripper_opening", Role::Gripper),
    ];
    let numbered = (0..4).map(|index| (format!("q{index}"), Role::Numbered(index)));
    axes.chain(words.map(|(word, role)| (word.to_owned(), role))).chain(numbered)
}

/// Splits `x (mm)`, `x [mm]` and `x_mm`.
pub fn without_unit(name: &str) -> (&str, String) {
    let bracketed = name.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    let suffixed = || name.rsplit_once(['_', ' ']).filter(|(_, unit)| SUFFIX_UNITS.contains(&&*unit.to_lowercase()));
    let (name, unit) = bracketed.or_else(suffixed).unwrap_or((name, ""));
    (name.trim(), unit.trim().to_lowercase())
}

/// The size of a unit in SI, if it fits the role.
pub fn scale(role: Role, unit: &str) -> Option<f64> {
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
