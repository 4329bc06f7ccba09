//! From the rows of a table to a recording.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Quaternion, UnitQuaternion};

use crate::layout::{BodyColumns, Cell, Layout};
use crate::table::{Row, Table};
use crate::{Body, Error, Iso, Options, Recording, Vec3, header, mend};

/// A manipulation that is wider than this many metres, or further from the origin than the next, is in another unit.
const WIDEST: f64 = 5.0;
pub(crate) const FURTHEST: f64 = 25.0;
/// Samples that lie further apart than this are not timed in seconds; further than the next, they may not be.
const LONGEST_STEP: (f64, f64) = (2.0, 0.5);
/// A file with fewer rows may list waypoints, between which any leap is real.
const FEWEST_DENSE: usize = 30;
/// Rounding to two decimals stays within this of unit length.
const QUATERNION_ROUNDING: f64 = 0.05;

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
    let header_line = layout.header_line;
    let has_numbers = |column: usize| {
        table
            .rows()
            .any(|row| row.line > header_line && row.cells.get(column).is_some_and(|it| table.number(it).is_some()))
    };
    for (name, _) in layout.joints.extract_if(.., |(_, cell)| !has_numbers(cell.0)) {
        layout.notes.push(format!("the column `{name}` has no numbers, and is not used"));
    }
    let mut take = Recording { timed: layout.time.is_some(), notes: layout.notes.clone(), ..Recording::default() };
    let mut series = vec![Series::default(); layout.bodies.len()];
    take.joint_units.clone_from(&layout.joint_units);
    take.joints = layout.joints.iter().map(|(name, _)| (name.clone(), Vec::new())).collect();
    let mut blind = Vec::new();
    for row in table.rows().filter(|row| row.line > layout.header_line && !row.is_comment) {
        if row.width() > layout.width {
            let message = format!("this row has {} columns, not {}", row.width(), layout.width);
            return Err(table.error(&row, row.text, message));
        }
        let poses =
            layout.bodies.iter().map(|body| pose(&table, &row, &layout, body)).collect::<Result<Vec<_>, _>>()?;
        if poses.iter().all(Option::is_none) {
            blind.push(row.line);
            continue;
        }
        take.times.push(match layout.time {
            Some(cell) => {
                values(&table, &row, &[cell])?.ok_or_else(|| table.error(&row, row.text, "this row has no time"))?[0]
            }
            None => take.lines.len() as f64,
        });
        take.lines.push(row.line);
        for ((name, series), (_, cell)) in take.joints.iter_mut().zip(&layout.joints) {
            let missing = || table.error(&row, row.text, format!("this row has no value for `{name}`"));
            let value = values(&table, &row, &[*cell])?.ok_or_else(missing)?[0];
            series.push(value);
        }
        for ((series, body), pose) in series.iter_mut().zip(&layout.bodies).zip(poses) {
            let vector = |cells| Ok::<_, Error>(values(&table, &row, cells)?.map(|[x, y, z, _]| Vec3::new(x, y, z)));
            series.poses.push(pose);
            series.gripper.push(values(&table, &row, &body.gripper)?.map(|values| values[0]));
            series.force.push(vector(&body.force)?);
            series.moment.push(vector(&body.moment)?);
        }
    }
    if take.times.len() < 2 {
        let message = format!("a motion needs two rows with a pose, and the file has {}", take.times.len());
        return Err(
            table.error_on_line(*take.lines.iter().chain(&blind).next().unwrap_or(&layout.header_line), message)
        );
    }
    take.notes.extend(
        blind
            .first()
            .map(|line| format!("rows without a pose are left out: {}, the first on line {line}", blind.len())),
    );
    if take.timed && take.times.iter().all(|&time| time == take.times[0]) {
        take.notes.push("all rows have the same time, which is not used".to_owned());
        (take.timed, take.times) = (false, (0..take.times.len()).map(|sample| sample as f64).collect());
    }
    mend::clock(&mut take.times).map_err(|(sample, step)| {
        let error = table.error_on_line(take.lines[sample], format!("the time goes back by {step:.3} here"));
        error.help("put each take in a file of its own; if the column is not the time, pass `--columns`")
    })?;
    if take.timed && layout.seconds_assumed && !options.mechanism {
        check_pace(&mut take)
            .map_err(|error| Error { place: table.error_on_line(take.lines[1], "").place, ..error })?;
    }
    for (series, columns) in series.iter_mut().zip(&layout.bodies) {
        columns.position.iter().try_for_each(|cell| table.refuse_thousands(cell.0, layout.header_line))?;
        // The learners of mechanisms weigh outliers themselves.
        let is_dense = !options.mechanism && take.times.len() >= FEWEST_DENSE;
        let glitches = if is_dense { mend::glitches(&mut series.poses) } else { Vec::new() };
        take.notes.extend(glitches.first().map(|&first| {
            let (count, line) = (glitches.len(), take.lines[first]);
            format!("poses that leap away and back are taken for missing: {count}, the first on line {line}")
        }));
        add_body(&mut take, series, columns, options);
    }
    take.was_y_up = layout.y_up;
    if layout.metres_assumed {
        check_size(&take).map_err(|error| Error { place: table.error_on_line(take.lines[0], "").place, ..error })?;
    }
    Ok(take)
}

fn add_body(take: &mut Recording, series: &Series, columns: &BodyColumns, options: &Options) {
    let (name, times) = (columns.name.clone(), &take.times);
    let Some(mut poses) =
        mend::filled(&series.poses, times, |a, b, part| a.try_lerp_slerp(b, part, 1e-9).unwrap_or(*a))
    else {
        return take.notes.push(format!("`{name}` is never seen, and is left out"));
    };
    let lost = series.poses.iter().filter(|pose| pose.is_none()).count();
    // A pose that is given once is a fixed frame, not a lost body.
    if let Some(first) = series.poses.iter().position(Option::is_none).filter(|_| lost + 1 < poses.len()) {
        take.notes.push(format!(
            "`{name}` is {} where it is missing: {lost} of the rows, from line {}",
            if options.mechanism { "left out" } else { "interpolated" },
            take.lines[first]
        ));
    }
    mend::signs(&mut poses);
    let gripper = mend::filled(&series.gripper, times, |before, _, _| *before);
    if gripper.as_deref().is_some_and(is_shut_at_both_ends) {
        take.notes.push("the gripper is read as closed at first and at last; if its signal grows as it closes, name the column `gripper_closed`".to_owned());
    }
    take.bodies.push(Body {
        name,
        poses,
        seen: series.poses.iter().map(Option::is_some).collect(),
        oriented: !columns.rotation.is_empty(),
        gripper,
        force: mend::filled(&series.force, times, Vec3::lerp),
        moment: mend::filled(&series.moment, times, Vec3::lerp),
    });
}

/// That is unusual for a take, and just what a grasp looks like if the signal's sense is the other way round.
fn is_shut_at_both_ends(opening: &[f64]) -> bool {
    let widest = opening.iter().copied().fold(0.0, f64::max);
    widest > 0.002 && opening[0].max(opening[opening.len() - 1]) < widest / 2.0
}

/// Up to four numbers in SI, or `None` if there are no cells or one is empty.
fn values(table: &Table, row: &Row, cells: &[Cell]) -> Result<Option<[f64; 4]>, Error> {
    let (mut values, mut complete) = ([0.0; 4], !cells.is_empty());
    for (value, &(column, unit)) in values.iter_mut().zip(cells) {
        match table.value(row, column)? {
            Some(number) => *value = number * unit,
            None => complete = false,
        }
    }
    Ok(complete.then_some(values))
}

pub(crate) fn pose(table: &Table, row: &Row, layout: &Layout, body: &BodyColumns) -> Result<Option<Iso>, Error> {
    let position = values(table, row, &body.position)?;
    let rotation = match (body.rotation.len(), values(table, row, &body.rotation)?) {
        (0, _) => UnitQuaternion::identity(),
        // Some trackers write zeros for a body that they have lost.
        (_, None) | (4, Some([0.0, 0.0, 0.0, 0.0])) => return Ok(None),
        (3, Some([roll, pitch, yaw, _])) => UnitQuaternion::from_euler_angles(roll, pitch, yaw),
        (_, Some([x, y, z, w])) => {
            let quaternion = Quaternion::new(w, x, y, z);
            if (quaternion.norm() - 1.0).abs() > QUATERNION_ROUNDING {
                let message = format!("the quaternion in this row has length {:.3}, not 1", quaternion.norm());
                return Err(table
                    .error(row, row.text, message)
                    .help("if the columns are in another order, pass `--columns`"));
            }
            UnitQuaternion::new_normalize(quaternion)
        }
    };
    Ok(position.map(|[x, y, z, _]| {
        let mut pose = Iso::from_parts(Vec3::new(x, y, z).into(), rotation);
        if layout.y_up {
            pose = Iso::rotation(Vec3::x() * FRAC_PI_2) * pose;
        }
        if body.rotation.is_empty() { pose.translation.into() } else { pose }
    }))
}

fn check_pace(take: &mut Recording) -> Result<(), Error> {
    const NAME_IT: &str = "name the column `t_ms`, `t_us`, `t_ns` or `t_s`, in the header or with `--columns`";
    let step = take.duration() / (take.times.len() - 1) as f64;
    let doubt = format!("the unit of time is not given; in seconds, the rows are {step:.1} s apart");
    if take.times.len() >= FEWEST_DENSE && step > LONGEST_STEP.0 {
        return Err(Error::new(doubt).ask(NAME_IT));
    }
    take.notes.extend(
        (take.times.len() >= FEWEST_DENSE && step > LONGEST_STEP.1 || step > 60.0)
            .then(|| format!("{doubt}; {NAME_IT}")),
    );
    Ok(())
}

fn check_size(take: &Recording) -> Result<(), Error> {
    for body in &take.bodies {
        let points = || body.poses.iter().map(|pose| pose.translation.vector);
        let start = body.poses[0].translation.vector;
        let width = points().map(|point| (point - start).norm()).fold(0.0, f64::max);
        let far = points().map(|point| point.norm()).fold(0.0, f64::max);
        if width > WIDEST || far > FURTHEST {
            let message = format!(
                "the unit of length is not given; in metres, this motion would span {width:.1} m, up to {far:.1} m from the origin"
            );
            return Err(Error::new(message).ask("pass `--unit mm`, `--unit cm`, `--unit inch` or `--unit m`"));
        }
    }
    Ok(())
}
