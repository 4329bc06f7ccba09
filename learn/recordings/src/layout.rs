//! Which column holds what, given their names.

use crate::columns::{Column, Role, scale, without_unit};
use crate::{Error, Options, Order, Up};

pub const NAME_THEM: &str = "name the columns, as in `--columns t,x,y,z,qx,qy,qz,qw`, with `_` for one to skip";

/// A column's index, and the size of its unit in SI.
pub type Cell = (usize, f64);

#[derive(Default)]
pub struct Layout {
    /// Samples are on the lines after this one.
    pub header_line: usize,
    pub width: usize,
    pub time: Option<Cell>,
    pub bodies: Vec<BodyColumns>,
    pub joints: Vec<(String, Cell)>,
    pub joint_units: Vec<(String, bool)>,
    /// Nothing said what the unit of length is.
    pub metres_assumed: bool,
    pub seconds_assumed: bool,
    pub y_up: bool,
    pub notes: Vec<String>,
}

/// Each list is complete or empty.
#[derive(Default)]
pub struct BodyColumns {
    pub name: String,
    pub position: Vec<Cell>,
    /// x, y, z and w; or roll, pitch and yaw.
    pub rotation: Vec<Cell>,
    pub gripper: Vec<Cell>,
    pub force: Vec<Cell>,
    pub moment: Vec<Cell>,
}

pub fn named(names: &[impl AsRef<str>], options: &Options) -> Result<Layout, Error> {
    let mut layout = Layout { width: names.len(), y_up: options.up == Some(Up::Y), ..Layout::default() };
    let name = |index: usize| names[index].as_ref();
    let mut columns: Vec<_> = (0..names.len()).filter_map(|index| Some((index, Column::named(name(index))?))).collect();
    if options.joints {
        // A joint may be called `wrist_roll`, `slide_x` or `q1`.
        let all = columns.clone();
        let is_placing = |role| matches!(role, Role::Position(_) | Role::TranslationOrTorque(_));
        let is_body = |body: &str| all.iter().filter(|(_, it)| it.body == body && is_placing(it.role)).count() >= 3;
        let has_quaternion = |body: &str| all.iter().any(|(_, it)| it.body == body && it.role == Role::Quaternion(3));
        columns.retain(|(_, Column { body, role, .. })| match role {
            Role::Time => true,
            Role::Gripper | Role::Closure => false,
            Role::Numbered(_) => !body.is_empty() && is_body(body),
            Role::Euler(_) => is_body(body) && !has_quaternion(body),
            _ => is_body(body),
        });
        let is_joint = |index: &usize| columns.iter().all(|it| it.0 != *index) && !["", "_"].contains(&name(*index));
        for index in (0..names.len()).filter(is_joint) {
            let (joint, unit) = without_unit(name(index));
            let size =
                scale(Role::Euler(0), &unit).or(scale(Role::Position(0), &unit)).or(unit.is_empty().then_some(1.0));
            let fault = |what: &str| Error::new(format!("the column `{}` {what}", name(index))).ask(NAME_THEM);
            if layout.joints.iter().any(|known| known.0 == joint) {
                return Err(fault("repeats an earlier one"));
            }
            layout
                .joint_units
                .extend((!unit.is_empty()).then(|| (joint.to_owned(), scale(Role::Euler(0), &unit).is_none())));
            layout.joints.push((joint.to_owned(), (index, size.ok_or_else(|| fault("has a unit that is not known"))?)));
        }
    }
    settle_roles(&mut columns, options)?;

    let mut cells = Vec::new();
    for (index, Column { body, role, unit }) in &columns {
        let fault = |what: &str| Error::new(format!("the column `{}` {what}", name(*index)));
        let size = match (role, scale(*role, unit), options.unit) {
            (Role::Position(_), Some(size), Some(flag)) if size != flag => {
                return Err(fault("contradicts `--unit`").ask("leave the flag out"));
            }
            (_, Some(size), _) | (Role::Position(_), None, Some(size)) => size,
            _ if !unit.is_empty() => return Err(fault("has a unit that is not known").ask(NAME_THEM)),
            (Role::Euler(_), ..) => {
                return Err(fault("may be in degrees or radians")
                    .ask("write `roll_deg` or `roll_rad`, in the header or in `--columns`"));
            }
            _ => {
                layout.metres_assumed |= matches!(role, Role::Position(_));
                layout.seconds_assumed |= *role == Role::Time;
                1.0
            }
        };
        let key = (body.to_lowercase(), if *role == Role::Closure { Role::Gripper } else { *role });
        if cells.iter().any(|(other, _)| *other == key) {
            return Err(fault("repeats an earlier one").ask(NAME_THEM));
        }
        cells.push((key, (*index, size)));
    }

    let cell =
        |body: &str, role| cells.iter().find(|(key, _)| *key == (body.to_lowercase(), role)).map(|(_, cell)| *cell);
    layout.time = cell("", Role::Time);
    let mut loose = Vec::new();
    for (index, column) in columns.iter().filter(|(_, column)| column.role != Role::Time) {
        if layout.bodies.iter().chain(&loose).any(|body| body.name.to_lowercase() == column.body.to_lowercase()) {
            continue;
        }
        let group = |role: fn(usize) -> Role, parts: &[&str]| {
            let found: Vec<_> = (0..parts.len()).map(|axis| cell(&column.body, role(axis))).collect();
            match found.iter().position(Option::is_none) {
                Some(missing) if found.iter().any(Option::is_some) => {
                    let message = format!(
                        "there is no column `{}` to go with `{}`",
                        parts[missing],
                        name(found.iter().flatten().next().map_or(*index, |cell| cell.0))
                    );
                    Err(Error::new(message).help(NAME_THEM))
                }
                _ => Ok(found.into_iter().flatten().collect::<Vec<_>>()),
            }
        };
        let quaternion = group(Role::Quaternion, &["qx", "qy", "qz", "qw"])?;
        let body = BodyColumns {
            name: column.body.clone(),
            position: group(Role::Position, &["x", "y", "z"])?,
            rotation: if quaternion.is_empty() { group(Role::Euler, &["roll", "pitch", "yaw"])? } else { quaternion },
            gripper: group(|_| Role::Gripper, &["gripper"])?,
            force: group(Role::Force, &["fx", "fy", "fz"])?,
            moment: group(Role::Moment, &["mx", "my", "mz"])?,
        };
        if body.position.is_empty() { loose.push(body) } else { layout.bodies.push(body) }
    }
    if layout.bodies.is_empty() {
        return Err(Error::new("this header names no columns `x`, `y` and `z`").help(NAME_THEM));
    }
    if let Some(sensors) = loose.into_iter().find(|body| body.name.is_empty()) {
        layout.give_to_hand(sensors);
    }
    let unused = (0..names.len()).filter(|&index| !layout.uses(index) && !["", "_"].contains(&name(index)));
    let unused: Vec<_> = unused.map(|index| format!("`{}`", name(index))).collect();
    layout.notes.extend((!unused.is_empty()).then(|| format!("columns not used: {}", unused.join(", "))));
    Ok(layout)
}

/// Decides the roles that depend on other columns or on an option.
fn settle_roles(columns: &mut Vec<(usize, Column)>, options: &Options) -> Result<(), Error> {
    let before = columns.clone();
    let has = |body: &str, role| before.iter().any(|(_, other)| other.body == body && other.role == role);
    // Beside a named quaternion, or without `q0`, these are a robot's joints.
    columns.retain(|(_, Column { body, role, .. })| {
        !matches!(role, Role::Numbered(_)) || has(body, Role::Numbered(0)) && !has(body, Role::Quaternion(3))
    });
    for (_, Column { body, role, .. }) in columns {
        *role = match (*role, options.quaternion) {
            (Role::TranslationOrTorque(axis), _) if has(body, Role::Position(axis)) => Role::Moment(axis),
            (Role::TranslationOrTorque(axis), _) if has(body, Role::Force(axis)) && !has(body, Role::Quaternion(3)) => {
                Role::Moment(axis)
            }
            (Role::TranslationOrTorque(axis), _) => Role::Position(axis),
            (Role::Numbered(index), Some(Order::Xyzw)) => Role::Quaternion(index),
            (Role::Numbered(index), Some(Order::Wxyz)) => Role::Quaternion((index + 3) % 4),
            (Role::Numbered(_), None) => {
                let error = Error::new("`q0` to `q3` do not say where the quaternion's w is");
                return Err(error.ask("pass `--quaternion xyzw` or `--quaternion wxyz`"));
            }
            (role, _) => role,
        };
    }
    Ok(())
}

impl Layout {
    /// Gripper and force columns without a prefix belong to the body that is called a hand, or else to the first.
    fn give_to_hand(&mut self, sensors: BodyColumns) {
        let hand = self.bodies.iter().position(|body| crate::is_hand(&body.name));
        let hand =
            hand.or_else(|| self.bodies.iter().position(|body| body.name.to_lowercase().contains("tool"))).unwrap_or(0);
        let hand = &mut self.bodies[hand];
        for (own, loose) in
            [(&mut hand.gripper, sensors.gripper), (&mut hand.force, sensors.force), (&mut hand.moment, sensors.moment)]
        {
            if own.is_empty() {
                *own = loose;
            }
        }
    }

    fn uses(&self, column: usize) -> bool {
        let lists = self
            .bodies
            .iter()
            .flat_map(|body| [&body.position, &body.rotation, &body.gripper, &body.force, &body.moment]);
        lists.flatten().chain(&self.time).chain(self.joints.iter().map(|joint| &joint.1)).any(|cell| cell.0 == column)
    }
}
