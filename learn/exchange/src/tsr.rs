//! Task Space Regions in YAML, as the Personal Robotics Lab's `tsr` package stores them.
//!
//! A region (Berenson, Srinivasa and Kuffner, 2011) is the set of poses `T0_w · D · Tw_e`, where the displacement `D`
//! has its x, y, z, roll, pitch and yaw within the rows of `Bw`.

use std::f64::consts::TAU;

use nalgebra::{Matrix4, Rotation3};
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Rotation};
use taskc_source::{Names, comment};
use yaml_rust2::scanner::{Scanner, TokenType};
use yaml_rust2::{Yaml, YamlLoader};

use crate::{Error, Imported, ROUNDING, placement};

const KEYS: [&str; 10] =
    ["name", "description", "task", "subject", "reference", "T_ref_tsr", "T0_w", "Tw_e", "Bw", "preshape"];
/// The loader recurses into nesting and copies aliases, so more of these could exhaust the stack or the memory.
const DEEPEST_NESTING: i32 = 16;
const MOST_ALIASES: usize = 24;
/// Rows of `Bw`.
const ROLL: usize = 3;
const YAW: usize = 5;
/// Files write a half turn as 3.1415, or with fewer digits still.
const WHOLE_TURN_ROUNDING: f64 = 1e-3;
/// How far RᵀR may be from the identity, for a rotation that is written with few digits.
const ROTATION_ROUNDING: f64 = 0.01;

struct KeyError {
    key: &'static str,
    /// What follows the key in the message.
    cause: String,
}

/// One constraint for each region, over the frames of its subject and its reference. `file` is for comments.
pub fn import_tsr(text: &str, file: &str, names: &mut Names) -> Result<Imported, Error> {
    check_complexity(text)?;
    let documents = YamlLoader::load_from_str(text).map_err(|error| Error {
        message: error.info().to_owned(),
        position: Some((error.marker().line(), error.marker().col() + 1)),
    })?;
    let regions = documents
        .iter()
        .flat_map(|document| document.as_vec().map_or(std::slice::from_ref(document), Vec::as_slice))
        .filter(|region| !matches!(region, Yaml::Null | Yaml::BadValue));

    let mut imported = Imported::default();
    for (index, region) in regions.enumerate() {
        imported.source += &constraint(region, file, names).map_err(|KeyError { key, cause }| Error {
            message: format!("`{key}` {cause}"),
            position: line_of_key(text, key, index).map(|line| (line, 1)),
        })?;

        let keys = region.as_hash().into_iter().flat_map(|hash| hash.keys()).filter_map(Yaml::as_str);
        imported.notes.extend(keys.filter(|key| !KEYS.contains(key)).map(|key| format!("the key `{key}` is not used")));
    }
    if imported.source.is_empty() { Err("there is no region in it".to_owned().into()) } else { Ok(imported) }
}

fn check_complexity(text: &str) -> Result<(), Error> {
    use TokenType::*;
    let mut depth = 0;
    let mut aliases = 0;
    for token in Scanner::new(text.chars()) {
        match token.1 {
            Alias(_) => aliases += 1,
            BlockSequenceStart | BlockMappingStart | FlowSequenceStart | FlowMappingStart => depth += 1,
            BlockEnd | FlowSequenceEnd | FlowMappingEnd => depth -= 1,
            _ => {}
        }
        if depth > DEEPEST_NESTING || aliases > MOST_ALIASES {
            return Err(Error::on_line(token.0.line(), "there is too much nesting, or there are too many aliases"));
        }
    }
    Ok(())
}

/// The loader keeps no positions, so this takes every region to have the key once.
fn line_of_key(text: &str, key: &str, region: usize) -> Option<usize> {
    let pattern = format!("{key}:");
    (1..).zip(text.lines()).filter(|(_, line)| line.contains(&pattern)).map(|(number, _)| number).nth(region)
}

fn constraint(region: &Yaml, file: &str, names: &mut Names) -> Result<String, KeyError> {
    let bounds = matrix(region, "Bw", 6, 2)?;
    let reference_from_region = transform(region, if region["T0_w"].is_badvalue() { "T_ref_tsr" } else { "T0_w" })?;
    let offset = transform(region, "Tw_e")?;

    let mut arguments = bound_arguments(&bounds)?;
    arguments.extend(ROUNDING.change(&offset).map(|pose| format!("offset: {pose}")));

    let file_stem = file.split('.').next().unwrap_or(file);
    let name = names.fresh(&text_of(region, "name").unwrap_or(file_stem).to_lowercase());
    let mut parameters = Names::default();
    let subject = parameters.fresh(text_of(region, "subject").unwrap_or("subject"));
    let reference = parameters.fresh(text_of(region, "reference").unwrap_or("reference"));
    Ok(format!(
        "{}constraint {name}({subject}: Frame, {reference}: Frame) = {subject}.pose in tsr({}){} at {reference}\n\n",
        comment("///", &describe(region, file)),
        arguments.join(", "),
        placement(&reference_from_region),
    ))
}

/// One for each row of `Bw` that bounds anything.
fn bound_arguments(bounds: &[f64]) -> Result<Vec<String>, KeyError> {
    let range_of = |row: usize| {
        let low = bounds[2 * row];
        let high = bounds[2 * row + 1];
        // Such a range of angles goes the other way round, through half a turn.
        let wraps = row >= ROLL && high < low;
        Interval::new(low, if wraps { high + TAU } else { high })
    };
    let is_free = |row: usize| {
        let range = range_of(row);
        range == Interval::ALL || row >= ROLL && range.width() > TAU - WHOLE_TURN_ROUNDING
    };

    let mut arguments = Vec::new();
    for (row, name) in ["x", "y", "z", "roll", "pitch", "yaw"].into_iter().enumerate() {
        if is_free(row) {
            // Left out, it would lie within a quarter turn, and the file permits the whole one.
            if name == "pitch" && !(is_free(ROLL) && is_free(YAW)) {
                arguments.push("pitch: -180..180 deg".to_owned());
            }
            continue;
        }

        let range @ Interval { low, high } = range_of(row);
        if !(low <= high && (high - low).is_finite()) {
            let cause = format!("bounds {name} by {low} and {high}, which make no range");
            return Err(KeyError { key: "Bw", cause });
        }
        let dimension = if row >= ROLL { Dimension::ANGLE } else { Dimension::LENGTH };
        arguments.push(format!("{name}: {}", ROUNDING.range(range, dimension)));
    }
    Ok(arguments)
}

fn describe(region: &Yaml, file: &str) -> String {
    let mut sentences = Vec::new();
    if let Some(description) = text_of(region, "description") {
        sentences.push(format!("{}.", description.trim_end_matches('.')));
    }
    sentences.push(match text_of(region, "task") {
        Some(task) => format!("The bounds are those of {file}, for the task `{task}`."),
        None => format!("The bounds are those of {file}."),
    });
    if let Some(values) = region["preshape"].as_vec() {
        let values: Vec<_> = values.iter().filter_map(number).map(|value| value.to_string()).collect();
        let values = values.join(", ");
        sentences.push(format!("It suggests the gripper's preshape [{values}], which is no part of this constraint."));
    }
    sentences.join(" ")
}

fn text_of<'a>(region: &'a Yaml, key: &str) -> Option<&'a str> {
    region[key].as_str().map(str::trim).filter(|text| !text.is_empty())
}

fn number(value: &Yaml) -> Option<f64> {
    value.as_f64().or(value.as_i64().map(|whole| whole as f64)).filter(|value| !value.is_nan())
}

/// Row by row.
fn matrix(region: &Yaml, key: &'static str, rows: usize, columns: usize) -> Result<Vec<f64>, KeyError> {
    if region[key].is_badvalue() {
        let cause = "is missing; a Task Space Region has `T_ref_tsr`, `Tw_e` and `Bw`, and chains are not read";
        return Err(KeyError { key, cause: cause.into() });
    }

    let misshapen = || KeyError { key, cause: format!("is not {rows} rows of {columns} numbers") };
    let mut entries = Vec::new();
    for row in region[key].as_vec().filter(|all| all.len() == rows).ok_or_else(misshapen)? {
        for entry in row.as_vec().filter(|row| row.len() == columns).ok_or_else(misshapen)? {
            entries.push(number(entry).ok_or_else(misshapen)?);
        }
    }
    Ok(entries)
}

fn transform(region: &Yaml, key: &'static str) -> Result<Iso, KeyError> {
    let homogeneous = Matrix4::from_row_slice(&matrix(region, key, 4, 4)?);
    let rotation = homogeneous.fixed_view::<3, 3>(0, 0).into_owned();
    let translation = homogeneous.fixed_view::<3, 1>(0, 3).into_owned();

    let is_rigid = homogeneous.iter().all(|value| value.is_finite())
        && (rotation.transpose() * rotation).is_identity(ROTATION_ROUNDING)
        && rotation.determinant() > 0.0
        && homogeneous.row(3).iter().eq(&[0.0, 0.0, 0.0, 1.0]);
    if !is_rigid {
        let cause = "is no rigid transform: it needs a rotation, and a last row of 0, 0, 0, 1";
        return Err(KeyError { key, cause: cause.into() });
    }

    let quaternion = Rotation::from_rotation_matrix(&Rotation3::from_matrix_unchecked(rotation));
    Ok(Iso::from_parts(translation.into(), Rotation::new_normalize(*quaternion)))
}
