//! Which column holds what, given their names.

use crate::columns::{Column, Role, unit_size, without_unit};
use crate::{Error, Options, Order, Up};

pub const NAME_THEM: &str = "name the columns, as in `--columns t,x,y,z,qx,qy,qz,qw`, with `_` for one to skip";

/// Where a number is read from.
#[derive(Clone, Copy)]
pub struct Field {
    pub column: usize,
    /// Of the column's unit, in SI.
    pub unit_size: f64,
}

#[derive(Default)]
pub struct Layout {
    /// Samples are on the lines after this one.
    pub header_line: usize,
    pub width: usize,
    pub time: Option<Field>,
    pub bodies: Vec<BodyFields>,
    pub joints: Vec<(String, Field)>,
    /// The joints whose columns name a unit, and whether that is one of length.
    pub joint_units: Vec<(String, bool)>,
    /// Nothing said what the unit of length is.
    pub metres_assumed: bool,
    pub seconds_assumed: bool,
    pub y_up: bool,
    pub notes: Vec<String>,
}

/// Each list is complete or empty.
pub struct BodyFields {
    pub name: String,
    pub position: Vec<Field>,
    /// x, y, z and w; or roll, pitch and yaw.
    pub rotation: Vec<Field>,
    pub gripper: Vec<Field>,
    pub force: Vec<Field>,
    pub moment: Vec<Field>,
}

/// A field, and what it holds of which body.
struct KnownField {
    /// In lower case.
    body: String,
    role: Role,
    field: Field,
}

/// The columns whose names are understood, each with its index.
type Columns = Vec<(usize, Column)>;

impl Layout {
    pub fn from_names(names: &[impl AsRef<str>], options: &Options) -> Result<Self, Error> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let mut layout = Self { width: names.len(), y_up: options.up == Some(Up::Y), ..Self::default() };
        let named = || names.iter().copied().enumerate().filter(|(_, name)| !["", "_"].contains(name));

        let mut columns: Columns = named().filter_map(|(index, name)| Some((index, Column::named(name)?))).collect();
        if options.joints {
            keep_only_bodies(&mut columns);
            for (index, name) in named().filter(|(index, _)| columns.iter().all(|(other, _)| other != index)) {
                layout.add_joint(index, name)?;
            }
        }
        resolve_ambiguous_roles(&mut columns, options)?;

        let fields = layout.fields_of(&columns, &names, options)?;
        layout.time = find_field(&fields, "", Role::Time);
        layout.add_bodies(&columns, &fields, &names)?;

        let unused: Vec<_> =
            named().filter(|(index, _)| !layout.uses(*index)).map(|(_, name)| format!("`{name}`")).collect();
        if !unused.is_empty() {
            layout.notes.push(format!("columns not used: {}", unused.join(", ")));
        }
        Ok(layout)
    }

    fn add_joint(&mut self, column: usize, column_name: &str) -> Result<(), Error> {
        let (name, unit) = without_unit(column_name);
        if self.joints.iter().any(|(known, _)| known == name) {
            return Err(column_error(column_name, "repeats an earlier one").ask(NAME_THEM));
        }

        let mut size = 1.0;
        if !unit.is_empty() {
            let angle = unit_size(Role::Euler(0), &unit);
            size = (angle.or(unit_size(Role::Position(0), &unit)))
                .ok_or_else(|| column_error(column_name, "has a unit that is not known").ask(NAME_THEM))?;
            self.joint_units.push((name.to_owned(), angle.is_none()));
        }
        self.joints.push((name.to_owned(), Field { column, unit_size: size }));
        Ok(())
    }

    fn fields_of(&mut self, columns: &Columns, names: &[&str], options: &Options) -> Result<Vec<KnownField>, Error> {
        let mut fields = Vec::new();
        for (index, column) in columns {
            let name = names[*index];
            let field = Field { column: *index, unit_size: self.settle_unit(column, name, options)? };

            // A closure's unit is -1, which makes it an opening.
            let role = if column.role == Role::Closure { Role::Gripper } else { column.role };
            if find_field(&fields, &column.body, role).is_some() {
                return Err(column_error(name, "repeats an earlier one").ask(NAME_THEM));
            }
            fields.push(KnownField { body: column.body.to_lowercase(), role, field });
        }
        Ok(fields)
    }

    /// The size of a column's unit: from its name, from `--unit`, or else assumed.
    fn settle_unit(&mut self, column: &Column, name: &str, options: &Options) -> Result<f64, Error> {
        let is_position = matches!(column.role, Role::Position(_));
        let named = unit_size(column.role, &column.unit);
        let flagged = if is_position { options.unit } else { None };
        if named.zip(flagged).is_some_and(|(named, flagged)| named != flagged) {
            return Err(column_error(name, "contradicts `--unit`").ask("leave the flag out"));
        }
        if let Some(size) = named.or(flagged) {
            return Ok(size);
        }

        if !column.unit.is_empty() {
            return Err(column_error(name, "has a unit that is not known").ask(NAME_THEM));
        }
        if matches!(column.role, Role::Euler(_)) {
            let help = "write `roll_deg` or `roll_rad`, in the header or in `--columns`";
            return Err(column_error(name, "may be in degrees or radians").ask(help));
        }
        self.metres_assumed |= is_position;
        self.seconds_assumed |= column.role == Role::Time;
        Ok(1.0)
    }

    fn add_bodies(&mut self, columns: &Columns, fields: &[KnownField], names: &[&str]) -> Result<(), Error> {
        let mut without_position: Vec<BodyFields> = Vec::new();
        for (_, column) in columns.iter().filter(|(_, column)| column.role != Role::Time) {
            let mut known = self.bodies.iter().chain(&without_position);
            if known.any(|body| body.name.to_lowercase() == column.body.to_lowercase()) {
                continue;
            }

            let body = BodyFields::gather(&column.body, fields, names)?;
            if body.position.is_empty() {
                without_position.push(body);
            } else {
                self.bodies.push(body);
            }
        }

        if self.bodies.is_empty() {
            return Err(Error::new("this header names no columns `x`, `y` and `z`").help(NAME_THEM));
        }
        if let Some(sensors) = without_position.into_iter().find(|body| body.name.is_empty()) {
            self.give_to_hand(sensors);
        }
        Ok(())
    }

    /// Gripper and force columns without a prefix belong to the body that is called a hand or a tool, or to the first.
    fn give_to_hand(&mut self, sensors: BodyFields) {
        let hand = self.bodies.iter().position(|body| crate::is_hand(&body.name));
        let tool = self.bodies.iter().position(|body| body.name.to_lowercase().contains("tool"));
        let owner = &mut self.bodies[hand.or(tool).unwrap_or(0)];

        if owner.gripper.is_empty() {
            owner.gripper = sensors.gripper;
        }
        if owner.force.is_empty() {
            owner.force = sensors.force;
        }
        if owner.moment.is_empty() {
            owner.moment = sensors.moment;
        }
    }

    fn uses(&self, column: usize) -> bool {
        let of_bodies =
            self.bodies.iter().flat_map(|it| [&it.position, &it.rotation, &it.gripper, &it.force, &it.moment]);
        let of_joints = self.joints.iter().map(|(_, field)| field);
        of_bodies.flatten().chain(&self.time).chain(of_joints).any(|field| field.column == column)
    }
}

impl BodyFields {
    fn gather(body: &str, fields: &[KnownField], names: &[&str]) -> Result<Self, Error> {
        let all_or_none = |role: fn(usize) -> Role, parts: &[&str]| {
            let found: Vec<_> = (0..parts.len()).map(|axis| find_field(fields, body, role(axis))).collect();
            if let Some(missing) = found.iter().position(Option::is_none)
                && let Some(present) = found.iter().flatten().next()
            {
                let message = format!("there is no column `{}` to go with `{}`", parts[missing], names[present.column]);
                return Err(Error::new(message).help(NAME_THEM));
            }
            Ok(found.into_iter().flatten().collect::<Vec<_>>())
        };

        let mut rotation = all_or_none(Role::Quaternion, &["qx", "qy", "qz", "qw"])?;
        let position = all_or_none(Role::Position, &["x", "y", "z"])?;
        if rotation.is_empty() {
            rotation = all_or_none(Role::Euler, &["roll", "pitch", "yaw"])?;
        }
        Ok(Self {
            name: body.to_owned(),
            position,
            rotation,
            gripper: all_or_none(|_| Role::Gripper, &["gripper"])?,
            force: all_or_none(Role::Force, &["fx", "fy", "fz"])?,
            moment: all_or_none(Role::Moment, &["mx", "my", "mz"])?,
        })
    }
}

fn find_field(fields: &[KnownField], body: &str, role: Role) -> Option<Field> {
    let body = body.to_lowercase();
    fields.iter().find(|known| known.body == body && known.role == role).map(|known| known.field)
}

fn column_error(name: &str, what: &str) -> Error {
    Error::new(format!("the column `{name}` {what}"))
}

fn has_role(columns: &Columns, body: &str, role: Role) -> bool {
    columns.iter().any(|(_, column)| column.body == body && column.role == role)
}

/// A joint may be called `wrist_roll`, `slide_x` or `q1`, so only a prefix with a whole position is a body's.
fn keep_only_bodies(columns: &mut Columns) {
    let all = columns.clone();
    let is_coordinate = |role| matches!(role, Role::Position(_) | Role::TranslationOrTorque(_));
    let is_body = |body: &str| all.iter().filter(|(_, it)| it.body == body && is_coordinate(it.role)).count() >= 3;

    columns.retain(|(_, Column { body, role, .. })| match role {
        Role::Time => true,
        Role::Gripper | Role::Closure => false,
        Role::Numbered(_) => !body.is_empty() && is_body(body),
        Role::Euler(_) => is_body(body) && !has_role(&all, body, Role::Quaternion(3)),
        _ => is_body(body),
    });
}

/// Decides the roles that depend on other columns or on an option.
fn resolve_ambiguous_roles(columns: &mut Columns, options: &Options) -> Result<(), Error> {
    let all = columns.clone();
    let has = |body: &str, role| has_role(&all, body, role);
    let has_quaternion = |body: &str| has(body, Role::Quaternion(3));

    // Beside a named quaternion, or without `q0`, these are a robot's joints.
    columns.retain(|(_, Column { body, role, .. })| {
        !matches!(role, Role::Numbered(_)) || has(body, Role::Numbered(0)) && !has_quaternion(body)
    });

    for (_, Column { body, role, .. }) in columns {
        *role = match (*role, options.quaternion) {
            (Role::TranslationOrTorque(axis), _) => {
                let is_torque =
                    has(body, Role::Position(axis)) || has(body, Role::Force(axis)) && !has_quaternion(body);
                if is_torque { Role::Moment(axis) } else { Role::Position(axis) }
            }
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
