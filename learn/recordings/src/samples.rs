//! From the rows of a table to a recording.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Quaternion, UnitQuaternion};

use crate::layout::{BodyFields, Field, Layout};
use crate::repair::{self, ClockJump};
use crate::table::{Row, Table};
use crate::{Body, Error, Iso, Options, Recording, Vec3, header};

/// A manipulation that is wider than this many metres, or further from the origin than the next, is in another unit.
const WIDEST: f64 = 5.0;
pub(crate) const FURTHEST: f64 = 25.0;
/// A file with fewer rows may list waypoints, between which any leap is real.
const FEWEST_DENSE: usize = 30;
/// Dense samples that lie further apart than this are not timed in seconds; further than the next, they may not be.
const IMPOSSIBLE_STEP: f64 = 2.0;
const DOUBTFUL_STEP: f64 = 0.5;
const DOUBTFUL_WAYPOINT_STEP: f64 = 60.0;
/// Rounding to two decimals stays within this of unit length.
const QUATERNION_ROUNDING: f64 = 0.05;
/// A gripper's signal that stays below this shows no opening.
const LEAST_OPENING: f64 = 0.002;

/// One body's values, with `None` where a row has none.
#[derive(Clone, Default)]
struct Series {
    poses: Vec<Option<Iso>>,
    gripper: Vec<Option<f64>>,
    force: Vec<Option<Vec3>>,
    moment: Vec<Option<Vec3>>,
}

pub fn read(text: &str, options: &Options) -> Result<Recording, Error> {
    let table = Table::new(text);
    let mut layout = header::detect(&table, options)?;
    drop_joints_without_numbers(&table, &mut layout);

    let mut take = Recording {
        timed: layout.time.is_some(),
        was_y_up: layout.y_up,
        joints: layout.joints.iter().map(|(name, _)| (name.clone(), Vec::new())).collect(),
        joint_units: layout.joint_units.clone(),
        notes: layout.notes.clone(),
        ..Recording::default()
    };
    let all_series = read_rows(&table, &layout, &mut take)?;

    repair_clock(&table, &mut take)?;
    if take.timed && layout.seconds_assumed && !options.mechanism {
        check_time_unit(&mut take).map_err(|error| table.locate(take.lines[1], error))?;
    }

    for (mut series, fields) in all_series.into_iter().zip(&layout.bodies) {
        for field in &fields.position {
            table.refuse_thousands(field.column, layout.header_line)?;
        }
        // The learners of mechanisms weigh outliers themselves.
        if !options.mechanism && take.times.len() >= FEWEST_DENSE {
            remove_glitches(&mut take, &mut series);
        }
        add_body(&mut take, &series, fields, options);
    }
    if layout.metres_assumed {
        check_length_unit(&take).map_err(|error| table.locate(take.lines[0], error))?;
    }
    Ok(take)
}

fn drop_joints_without_numbers(table: &Table, layout: &mut Layout) {
    let header_line = layout.header_line;
    let has_numbers = |column: usize| {
        let mut rows = table.rows().filter(|row| row.line > header_line);
        rows.any(|row| row.cells.get(column).is_some_and(|cell| table.number(cell).is_some()))
    };
    for (name, _) in layout.joints.extract_if(.., |(_, field)| !has_numbers(field.column)) {
        layout.notes.push(format!("the column `{name}` has no numbers, and is not used"));
    }
}

/// Gives `take` its times, lines and joints, and returns a series for each body.
fn read_rows(table: &Table, layout: &Layout, take: &mut Recording) -> Result<Vec<Series>, Error> {
    let mut all_series = vec![Series::default(); layout.bodies.len()];
    let mut lines_without_pose = Vec::new();

    for row in table.data_rows(layout.header_line) {
        if row.width() > layout.width {
            return Err(table.row_error(&row, format!("this row has {} columns, not {}", row.width(), layout.width)));
        }
        let poses: Vec<_> =
            layout.bodies.iter().map(|body| read_pose(table, &row, layout, body)).collect::<Result<_, _>>()?;
        if poses.iter().all(Option::is_none) {
            lines_without_pose.push(row.line);
            continue;
        }

        let scalar = |fields: &[Field]| read_fields(table, &row, fields).map(|it| it.map(|values| values[0]));
        let vector =
            |fields: &[Field]| read_fields(table, &row, fields).map(|it| it.map(|[x, y, z, _]| Vec3::new(x, y, z)));

        take.times.push(match layout.time {
            Some(field) => scalar(&[field])?.ok_or_else(|| table.row_error(&row, "this row has no time"))?,
            None => take.lines.len() as f64,
        });
        take.lines.push(row.line);
        for ((name, values), (_, field)) in take.joints.iter_mut().zip(&layout.joints) {
            let missing = || table.row_error(&row, format!("this row has no value for `{name}`"));
            values.push(scalar(&[*field])?.ok_or_else(missing)?);
        }
        for ((series, body), pose) in all_series.iter_mut().zip(&layout.bodies).zip(poses) {
            series.poses.push(pose);
            series.gripper.push(scalar(&body.gripper)?);
            series.force.push(vector(&body.force)?);
            series.moment.push(vector(&body.moment)?);
        }
    }

    if take.times.len() < 2 {
        let line = take.lines.first().or(lines_without_pose.first()).unwrap_or(&layout.header_line);
        let message = format!("a motion needs two rows with a pose, and the file has {}", take.times.len());
        return Err(table.error_on_line(*line, message));
    }
    if let Some(line) = lines_without_pose.first() {
        let count = lines_without_pose.len();
        take.notes.push(format!("rows without a pose are left out: {count}, the first on line {line}"));
    }
    Ok(all_series)
}

/// Up to four numbers in SI, or `None` if there are no fields or one is empty.
fn read_fields(table: &Table, row: &Row, fields: &[Field]) -> Result<Option<[f64; 4]>, Error> {
    let mut values = [0.0; 4];
    let mut is_complete = !fields.is_empty();
    for (value, field) in values.iter_mut().zip(fields) {
        match table.value(row, field.column)? {
            Some(number) => *value = number * field.unit_size,
            None => is_complete = false,
        }
    }
    Ok(is_complete.then_some(values))
}

/// With z up. `None` where the tracker lost the body.
pub(crate) fn read_pose(table: &Table, row: &Row, layout: &Layout, body: &BodyFields) -> Result<Option<Iso>, Error> {
    let position = read_fields(table, row, &body.position)?;
    let rotation = read_rotation(table, row, &body.rotation)?;
    let Some(([x, y, z, _], rotation)) = position.zip(rotation) else { return Ok(None) };

    let mut pose = Iso::from_parts(Vec3::new(x, y, z).into(), rotation);
    if layout.y_up {
        pose = Iso::rotation(Vec3::x() * FRAC_PI_2) * pose;
    }
    Ok(Some(if body.rotation.is_empty() { pose.translation.into() } else { pose }))
}

fn read_rotation(table: &Table, row: &Row, fields: &[Field]) -> Result<Option<UnitQuaternion<f64>>, Error> {
    match (fields.len(), read_fields(table, row, fields)?) {
        (0, _) => Ok(Some(UnitQuaternion::identity())),
        // Some trackers write zeros for a body that they have lost.
        (_, None) | (4, Some([0.0, 0.0, 0.0, 0.0])) => Ok(None),
        (3, Some([roll, pitch, yaw, _])) => Ok(Some(UnitQuaternion::from_euler_angles(roll, pitch, yaw))),
        (_, Some([x, y, z, w])) => {
            let quaternion = Quaternion::new(w, x, y, z);
            if (quaternion.norm() - 1.0).abs() > QUATERNION_ROUNDING {
                let message = format!("the quaternion in this row has length {:.3}, not 1", quaternion.norm());
                return Err(table
                    .row_error(row, message)
                    .help("if the columns are in another order, pass `--columns`"));
            }
            Ok(Some(UnitQuaternion::new_normalize(quaternion)))
        }
    }
}

fn repair_clock(table: &Table, take: &mut Recording) -> Result<(), Error> {
    if take.timed && take.times.iter().all(|&time| time == take.times[0]) {
        take.notes.push("all rows have the same time, which is not used".to_owned());
        take.timed = false;
        take.times = (0..take.times.len()).map(|sample| sample as f64).collect();
    }

    repair::make_increasing(&mut take.times).map_err(|ClockJump { sample, amount }| {
        let error = table.error_on_line(take.lines[sample], format!("the time goes back by {amount:.3} here"));
        error.help("put each take in a file of its own; if the column is not the time, pass `--columns`")
    })
}

fn remove_glitches(take: &mut Recording, series: &mut Series) {
    let glitches = repair::remove_glitches(&mut series.poses);
    if let Some(&first) = glitches.first() {
        let count = glitches.len();
        let line = take.lines[first];
        take.notes
            .push(format!("poses that leap away and back are taken for missing: {count}, the first on line {line}"));
    }
}

fn add_body(take: &mut Recording, series: &Series, fields: &BodyFields, options: &Options) {
    let name = fields.name.clone();
    let interpolate = |a: &Iso, b: &Iso, share| a.try_lerp_slerp(b, share, 1e-9).unwrap_or(*a);
    let Some(mut poses) = repair::fill_gaps(&series.poses, &take.times, interpolate) else {
        take.notes.push(format!("`{name}` is never seen, and is left out"));
        return;
    };
    repair::align_quaternion_signs(&mut poses);

    // A pose that is given once is a fixed frame, not a lost body.
    let lost = series.poses.iter().filter(|pose| pose.is_none()).count();
    if lost + 1 < poses.len()
        && let Some(first) = series.poses.iter().position(Option::is_none)
    {
        let treatment = if options.mechanism { "left out" } else { "interpolated" };
        let line = take.lines[first];
        take.notes.push(format!("`{name}` is {treatment} where it is missing: {lost} of the rows, from line {line}"));
    }

    let gripper = repair::fill_gaps(&series.gripper, &take.times, |before, _, _| *before);
    if gripper.as_deref().is_some_and(is_shut_at_both_ends) {
        let note = "the gripper is read as closed at first and at last; \
                    if its signal grows as it closes, name the column `gripper_closed`";
        take.notes.push(note.to_owned());
    }

    take.bodies.push(Body {
        name,
        poses,
        seen: series.poses.iter().map(Option::is_some).collect(),
        oriented: !fields.rotation.is_empty(),
        gripper,
        force: repair::fill_gaps(&series.force, &take.times, Vec3::lerp),
        moment: repair::fill_gaps(&series.moment, &take.times, Vec3::lerp),
    });
}

/// That is unusual for a take, and just what a grasp looks like if the signal's sense is the other way round.
fn is_shut_at_both_ends(opening: &[f64]) -> bool {
    let widest = opening.iter().copied().fold(0.0, f64::max);
    widest > LEAST_OPENING && opening[0].max(opening[opening.len() - 1]) < widest / 2.0
}

/// For times that were assumed to be in seconds.
fn check_time_unit(take: &mut Recording) -> Result<(), Error> {
    const NAME_IT: &str = "name the column `t_ms`, `t_us`, `t_ns` or `t_s`, in the header or with `--columns`";
    let is_dense = take.times.len() >= FEWEST_DENSE;
    let step = take.duration() / (take.times.len() - 1) as f64;
    let doubt = format!("the unit of time is not given; in seconds, the rows are {step:.1} s apart");

    if is_dense && step > IMPOSSIBLE_STEP {
        return Err(Error::new(doubt).ask(NAME_IT));
    }
    let doubtful_step = if is_dense { DOUBTFUL_STEP } else { DOUBTFUL_WAYPOINT_STEP };
    if step > doubtful_step {
        take.notes.push(format!("{doubt}; {NAME_IT}"));
    }
    Ok(())
}

/// For lengths that were assumed to be in metres.
fn check_length_unit(take: &Recording) -> Result<(), Error> {
    for body in &take.bodies {
        let points = || body.poses.iter().map(|pose| pose.translation.vector);
        let start = body.poses[0].translation.vector;
        let width = points().map(|point| (point - start).norm()).fold(0.0, f64::max);
        let furthest = points().map(|point| point.norm()).fold(0.0, f64::max);

        if width > WIDEST || furthest > FURTHEST {
            let message = format!(
                "the unit of length is not given; in metres, this motion would span {width:.1} m, \
                 up to {furthest:.1} m from the origin"
            );
            return Err(Error::new(message).ask("pass `--unit mm`, `--unit cm`, `--unit inch` or `--unit m`"));
        }
    }
    Ok(())
}
