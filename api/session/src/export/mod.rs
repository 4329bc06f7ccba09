//! A plan as JSON, as CSV, and as a ROS 2 `trajectory_msgs/JointTrajectory` in YAML.

mod controllers;
mod selection;

use std::collections::HashSet;
use std::path::Path;

use taskc_ir::{Diagnostic, Plan, PlanJoint, Samples, Stored, World};

pub use self::selection::Selection;
use crate::words::listed;
use crate::{Error, codes};

const NANOSECONDS: u64 = 1_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    Csv,
    Yaml,
}

impl Format {
    /// By the file's extension, and JSON if it has none.
    pub fn of(file: Option<&Path>) -> Result<Self, Error> {
        let Some(extension) = file.and_then(Path::extension) else { return Ok(Self::Json) };
        let extension = extension.to_string_lossy();
        match extension.to_ascii_lowercase().as_str() {
            "json" => Ok(Self::Json),
            "csv" => Ok(Self::Csv),
            "yaml" | "yml" => Ok(Self::Yaml),
            _ => Err(Error::call(codes::WRONG_CALL, format!("no plan format has the extension `.{extension}`"))
                .help("end the name in .json, .csv or .yaml, or give `--format`".to_owned())),
        }
    }

    /// The joints that `--joints` names.
    pub fn select(self, world: &World, name: &str) -> Result<Selection, Error> {
        if self == Self::Json {
            let message = "`--joints` is for CSV and YAML: a JSON plan has all joints, so that it can be verified";
            let help = "end the name of `-o` in .csv or .yaml, or give `--format`";
            return Err(Error::call(codes::WRONG_CALL, message).help(help.to_owned()));
        }
        Selection::named(world, name)
    }

    /// The plan's text, and warnings about what it leaves out or what a controller will not take.
    pub fn export(
        self,
        plan: &Plan,
        world: &World,
        selection: Option<&Selection>,
    ) -> Result<(String, Vec<Diagnostic>), Error> {
        let (name, write): (_, fn(&[String], &Samples) -> String) = match self {
            Self::Json => return Ok((plan.to_json(), Vec::new())),
            Self::Csv => ("CSV", table),
            Self::Yaml => ("a JointTrajectory", joint_trajectory),
        };

        let help = "write the plan as JSON, which holds all of it";
        let requires = plan.requires();
        let ([], [segment]) = (&requires[..], &plan.segments[..]) else {
            let message = format!("the plan requires {}, which {name} cannot carry", listed(&requires));
            return Err(Error::input(codes::EXPORT_REFUSED, message).help(help.to_owned()));
        };

        let mut warnings = Vec::new();
        if !segment.events.is_empty() {
            let message = format!("{name} has no place for events; this plan has {}", segment.events.len());
            warnings.push(Diagnostic::warning(codes::EVENTS_DROPPED, message).help(help));
        }

        let samples = &segment.trajectory;
        if let Some(selection) = selection {
            warnings.extend(selection.left_out(world, plan, samples));
            let names: Vec<_> = selection.joints.iter().map(|&joint| world.joints[joint].name.clone()).collect();
            return Ok((write(&names, &selection.samples(world, plan, samples)), warnings));
        }

        if self == Self::Yaml {
            let is_written = |joint: &usize| selection::column_of(world, plan, *joint).is_some();
            let written: Vec<_> = (0..world.joints.len()).filter(is_written).collect();
            warnings.extend(controllers::warn_if_several(world, &written));
        }
        Ok((write(&self.names(&plan.joints), samples), warnings))
    }

    /// Controllers know the URDF's names, so in YAML a robot's name is added only if they would clash.
    fn names(self, joints: &[PlanJoint]) -> Vec<String> {
        let distinct: HashSet<&String> = joints.iter().map(|joint| &joint.name).collect();
        if self == Self::Yaml && distinct.len() == joints.len() {
            return joints.iter().map(|joint| joint.name.clone()).collect();
        }
        joints.iter().map(full_name).collect()
    }
}

fn full_name(joint: &PlanJoint) -> String {
    format!("{}.{}", joint.robot, joint.name)
}

fn table(names: &[String], Samples { t, q, v, a }: &Samples) -> String {
    let column = |name: &str, what: &str| {
        // A spreadsheet would run these as formulas.
        let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        format!("{guard}{name}.{what}")
    };
    let columns = ["position", "velocity", "acceleration"].map(|what| names.iter().map(move |name| column(name, what)));
    let header: Vec<_> = std::iter::once("t".to_owned()).chain(columns.into_iter().flatten()).collect();
    let sample = |row| [&t[row..=row], &q[row], &v[row], &a[row]].concat().into_iter().map(float).collect();
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in std::iter::once(header).chain((0..t.len()).map(sample)) {
        writer.write_record(row).expect("rows of one length, written to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("written to memory")).into_owned()
}

fn joint_trajectory(names: &[String], Samples { t, q, v, a }: &Samples) -> String {
    let names = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    let mut yaml =
        format!("header:\n  stamp: {{sec: 0, nanosec: 0}}\n  frame_id: \"\"\njoint_names: [{names}]\npoints:\n");
    let list = |values: &[f64]| values.iter().copied().map(float).collect::<Vec<_>>().join(", ");
    let mut earliest = 0;
    for row in 0..t.len() {
        // Controllers refuse two points at one time, which rounding could make of a node and a sample.
        let time = ((t[row] * NANOSECONDS as f64).round() as u64).max(earliest);
        earliest = time.saturating_add(1);
        yaml += &format!("- positions: [{}]\n", list(&q[row]));
        yaml += &format!("  velocities: [{}]\n", list(&v[row]));
        yaml += &format!("  accelerations: [{}]\n", list(&a[row]));
        yaml += &format!("  time_from_start: {{sec: {}, nanosec: {}}}\n", time / NANOSECONDS, time % NANOSECONDS);
    }
    yaml
}

/// Every digit, with the point and the exponent's sign without which YAML 1.1 reads a string: `1.0e-7`, `1.0e+21`.
fn float(value: f64) -> String {
    let text = format!("{value:?}");
    let Some((digits, exponent)) = text.split_once('e') else { return text };
    let point = if digits.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with('-') { "" } else { "+" };
    format!("{digits}{point}e{sign}{exponent}")
}

fn quoted(text: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        c if c.is_ascii_graphic() || c == ' ' || c.is_alphanumeric() => c.to_string(),
        c => format!("\\U{:08x}", u32::from(c)),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

#[cfg(test)]
mod tests {
    use taskc_ir::{Condition, Constraint, Event, EventKind, Guard, GuardKind, Segment, Span};
    use yaml_rust2::YamlLoader;

    use super::*;

    fn plan(joints: &[(&str, &str)], t: &[f64], value: f64) -> Plan {
        let rows = vec![vec![value; joints.len()]; t.len()];
        let trajectory = Samples { t: t.to_vec(), q: rows.clone(), v: rows.clone(), a: rows };
        Plan {
            task: "main".into(),
            joints: joints.iter().map(|&(robot, name)| PlanJoint { robot: robot.into(), name: name.into() }).collect(),
            segments: vec![Segment { trajectory, ..Segment::default() }],
            ..Plan::default()
        }
    }

    fn yaml(plan: &Plan) -> yaml_rust2::Yaml {
        YamlLoader::load_from_str(&Format::Yaml.export(plan, &World::default(), None).unwrap().0).unwrap().remove(0)
    }

    #[test]
    fn floats_have_the_form_that_yaml_1_1_needs() {
        assert_eq!([1e-7, 1e21, -2.5e-9, 3.0, 0.1].map(float), ["1.0e-7", "1.0e+21", "-2.5e-9", "3.0", "0.1"]);
    }

    #[test]
    fn names_stay_text_in_yaml() {
        let names = ["no", "1e3", "a: b # c", "\"]\\\n- x", "épaule\u{2028}\u{7f}"];
        let message = yaml(&plan(&names.map(|name| ("arm", name)), &[0.0], 0.0));
        let read: Vec<_> = message["joint_names"].as_vec().unwrap().iter().map(|name| name.as_str().unwrap()).collect();
        assert_eq!(read, names);
    }

    #[test]
    fn clashing_names_get_their_robots() {
        let message = yaml(&plan(&[("left", "elbow"), ("right", "elbow")], &[0.0], 0.0));
        assert_eq!(message["joint_names"][1].as_str(), Some("right.elbow"));
    }

    #[test]
    fn times_increase_even_within_a_nanosecond() {
        let message = yaml(&plan(&[("arm", "elbow")], &[0.0, 0.9999999999, 1.0, 1.25], 0.0));
        let time = |row: usize| ["sec", "nanosec"].map(|key| message["points"][row]["time_from_start"][key].as_i64());
        assert_eq!([1, 2, 3].map(time), [[1, 0], [1, 1], [1, 250_000_000]].map(|time| time.map(Some)));
    }

    #[test]
    fn names_stay_text_in_csv() {
        let (text, _) = Format::Csv.export(&plan(&[("=cmd", "a,\"b")], &[0.0], -1.5), &World::default(), None).unwrap();
        assert!(text.starts_with("t,\"'=cmd.a,\"\"b.position\","), "{text}");
        assert!(text.ends_with("\n0.0,-1.5,-1.5,-1.5\n"), "{text}");
    }

    #[test]
    fn only_json_carries_events_and_requirements() {
        let mut plan = plan(&[("arm", "elbow")], &[0.0], 0.0);
        plan.segments[0].events.push(Event { t: 0.0, kind: EventKind::Detach { object: "cup".into() } });
        let warning =
            |format: Format| format.export(&plan, &World::default(), None).unwrap().1.pop().map(|warning| warning.code);
        assert_eq!([Format::Json, Format::Csv, Format::Yaml].map(warning), [None, Some("C0008"), Some("C0008")]);
        let constraint = Constraint { condition: Condition::All(Vec::new()), span: Span::default() };
        plan.segments[0].guards.push(Guard { kind: GuardKind::Hold, from: 0.0, to: 0.0, constraint });
        let refused = |format: Format| format.export(&plan, &World::default(), None).is_err();
        assert_eq!([Format::Json, Format::Csv, Format::Yaml].map(refused), [false, true, true]);
    }
}
