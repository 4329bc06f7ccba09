//! Task Space Regions in YAML, as the Personal Robotics Lab's `tsr` package stores them.

use std::f64::consts::TAU;

use nalgebra::Matrix4;
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Rotation};
use taskc_source::{Names, comment};
use yaml_rust2::scanner::{Scanner, TokenType};
use yaml_rust2::{Yaml, YamlLoader};

use crate::{Error, Imported, ROUNDING};

const KEYS: [&str; 10] =
    ["name", "description", "task", "subject", "reference", "T_ref_tsr", "T0_w", "Tw_e", "Bw", "preshape"];

/// One constraint for each region, over the frames of its subject and its reference. `file` is for comments.
pub fn import_tsr(text: &str, file: &str, names: &mut Names) -> Result<Imported, Error> {
    use TokenType::*;
    // The loader recurses into nesting and copies aliases.
    let (mut depth, mut aliases) = (0, 0);
    for token in Scanner::new(text.chars()) {
        match token.1 {
            Alias(_) => aliases += 1,
            BlockSequenceStart | BlockMappingStart | FlowSequenceStart | FlowMappingStart => depth += 1,
            BlockEnd | FlowSequenceEnd | FlowMappingEnd => depth -= 1,
            _ => {}
        }
        if depth > 16 || aliases > 24 {
            return Err(Error::on_line(token.0.line(), "there is too much nesting, or there are too many aliases"));
        }
    }
    let documents = YamlLoader::load_from_str(text).map_err(|error| Error {
        message: error.info().to_owned(),
        position: Some((error.marker().line(), error.marker().col() + 1)),
    })?;
    let regions =
        documents.iter().flat_map(|document| document.as_vec().map_or(std::slice::from_ref(document), Vec::as_slice));
    let mut imported = Imported::default();
    for (index, region) in regions.filter(|region| !matches!(region, Yaml::Null | Yaml::BadValue)).enumerate() {
        let line_of = |key: &str| {
            text.lines()
                .enumerate()
                .filter(|(_, line)| line.contains(&format!("{key}:")))
                .nth(index)
                .map(|(line, _)| (line + 1, 1))
        };
        let source = constraint(region, file, names)
            .map_err(|(key, cause)| Error { message: format!("`{key}` {cause}"), position: line_of(key) })?;
        imported.source += &source;
        let keys = region.as_hash().into_iter().flat_map(|keys| keys.keys()).filter_map(Yaml::as_str);
        imported.notes.extend(keys.filter(|key| !KEYS.contains(key)).map(|key| format!("the key `{key}` is not used")));
    }
    if imported.source.is_empty() { Err("there is no region in it".to_owned().into()) } else { Ok(imported) }
}

type Fault = (&'static str, String);

/// Rows of `Bw`.
const ROLL: usize = 3;
const YAW: usize = 5;
/// Files write a half turn as 3.1415, or with fewer digits still.
const WHOLE_TURN_ROUNDING: f64 = 1e-3;

fn constraint(region: &Yaml, file: &str, names: &mut Names) -> Result<String, Fault> {
    let bounds = matrix(region, "Bw", 6, 2)?;
    let origin = transform(region, if region["T0_w"].is_badvalue() { "T_ref_tsr" } else { "T0_w" })?;
    let offset = transform(region, "Tw_e")?;
    let range_of = |index: usize| {
        let low = bounds[2 * index];
        let high = bounds[2 * index + 1];
        // Such a range of angles goes the other way round, through half a turn.
        let wraps = index >= ROLL && high < low;
        Interval::new(low, if wraps { high + TAU } else { high })
    };
    let is_free = |index: usize| {
        let range = range_of(index);
        range == Interval::ALL || index >= ROLL && range.width() > TAU - WHOLE_TURN_ROUNDING
    };

    let mut arguments = Vec::new();
    for (index, name) in ["x", "y", "z", "roll", "pitch", "yaw"].into_iter().enumerate() {
        let Interval { low, high } = range_of(index);
        let is_angle = index >= ROLL;
        if is_free(index) {
            // Left out, it would lie within a quarter turn, and the file permits the whole one.
            if name == "pitch" && !(is_free(ROLL) && is_free(YAW)) {
                arguments.push("pitch: -180..180 deg".to_owned());
            }
            continue;
        }
        if !(low <= high && (high - low).is_finite()) {
            return Err(("Bw", format!("bounds {name} by {low} and {high}, which make no range")));
        }
        let dimension = if is_angle { Dimension::ANGLE } else { Dimension::LENGTH };
        arguments.push(format!("{name}: {}", ROUNDING.range(Interval::new(low, high), dimension)));
    }
    let written = |pose: &Iso| ROUNDING.change(pose);
    arguments.extend(written(&offset).map(|pose| format!("offset: {pose}")));

    let word = |key: &str| region[key].as_str().map(str::trim).filter(|word| !word.is_empty());
    let name = names.fresh(&word("name").unwrap_or(file.split('.').next().unwrap_or(file)).to_lowercase());
    let mut own = Names::default();
    let [subject, reference] = ["subject", "reference"].map(|key| own.fresh(word(key).unwrap_or(key)));
    let mut about: Vec<_> =
        word("description").map(|text| format!("{}.", text.trim_end_matches('.'))).into_iter().collect();
    about.push(format!(
        "The bounds are those of {file}{}.",
        word("task").map(|task| format!(", for the task `{task}`")).unwrap_or_default()
    ));
    if let Some(values) = region["preshape"].as_vec() {
        let values: Vec<_> = values.iter().filter_map(number).map(|value| value.to_string()).collect();
        about.push(format!(
            "It suggests the gripper's preshape [{}], which is no part of this constraint.",
            values.join(", ")
        ));
    }
    Ok(format!(
        "{}constraint {name}({subject}: Frame, {reference}: Frame) = {subject}.pose in tsr({}){} at {reference}\n\n",
        comment("///", &about.join(" ")),
        arguments.join(", "),
        written(&origin).map(|pose| format!(" at {pose}")).unwrap_or_default(),
    ))
}

fn number(value: &Yaml) -> Option<f64> {
    value.as_f64().or(value.as_i64().map(|whole| whole as f64)).filter(|value| !value.is_nan())
}

/// Row by row.
fn matrix(region: &Yaml, key: &'static str, rows: usize, columns: usize) -> Result<Vec<f64>, Fault> {
    if region[key].is_badvalue() {
        return Err((
            key,
            "is missing; a Task Space Region has `T_ref_tsr`, `Tw_e` and `Bw`, and chains are not read".into(),
        ));
    }
    let row =
        |row: &Yaml| row.as_vec().filter(|row| row.len() == columns)?.iter().map(number).collect::<Option<Vec<_>>>();
    let all = region[key]
        .as_vec()
        .filter(|all| all.len() == rows)
        .and_then(|all| all.iter().map(row).collect::<Option<Vec<_>>>());
    all.map(|all| all.concat()).ok_or((key, format!("is not {rows} rows of {columns} numbers")))
}

fn transform(region: &Yaml, key: &'static str) -> Result<Iso, Fault> {
    let all = Matrix4::from_row_slice(&matrix(region, key, 4, 4)?);
    let turn = all.fixed_view::<3, 3>(0, 0).into_owned();
    let is_rigid = all.iter().all(|value| value.is_finite())
        && (turn.transpose() * turn).is_identity(0.01)
        && turn.determinant() > 0.0
        && all.row(3).iter().eq(&[0.0, 0.0, 0.0, 1.0]);
    if !is_rigid {
        return Err((key, "is no rigid transform: it needs a rotation, and a last row of 0, 0, 0, 1".into()));
    }
    let rotation = Rotation::from_rotation_matrix(&nalgebra::Rotation3::from_matrix_unchecked(turn));
    Ok(Iso::from_parts(all.fixed_view::<3, 1>(0, 3).into_owned().into(), Rotation::new_normalize(*rotation)))
}
