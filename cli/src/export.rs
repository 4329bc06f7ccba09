//! A plan as JSON, as CSV, and as a ROS 2 `trajectory_msgs/JointTrajectory` in YAML.

use std::collections::HashSet;
use std::path::Path;

use clap::ValueEnum;
use taskc_ir::{Diagnostic, Plan, PlanJoint, Samples, Stored};

use crate::problem::{Problem, code, listed};

const NANOSECONDS: u64 = 1_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Json,
    Csv,
    #[value(alias = "yml")]
    Yaml,
}

impl Format {
    pub fn of(file: Option<&Path>) -> Result<Self, Problem> {
        let Some(extension) = file.and_then(Path::extension) else { return Ok(Self::Json) };
        let extension = extension.to_string_lossy();
        Self::from_str(&extension, true).map_err(|_| {
            Problem::call(code::WRONG_CALL, format!("no plan format has the extension `.{extension}`"))
                .help("end the name in .json, .csv or .yaml, or give `--format`".to_owned())
        })
    }

    /// The plan's text, and a warning if the format leaves something out.
    pub fn export(self, plan: &Plan) -> Result<(String, Option<Diagnostic>), Problem> {
        let (name, write): (_, fn(&[PlanJoint], &Samples) -> String) = match self {
            Self::Json => return Ok((plan.to_json(), None)),
            Self::Csv => ("CSV", table),
            Self::Yaml => ("a JointTrajectory", joint_trajectory),
        };
        let help = "write the plan as JSON, which holds all of it";
        let requires = plan.requires();
        let ([], [segment]) = (&requires[..], &plan.segments[..]) else {
            let message = format!("the plan requires {}, which {name} cannot carry", listed(&requires));
            return Err(Problem::input(code::EXPORT_REFUSED, message).help(help.to_owned()));
        };
        let warning = (!segment.events.is_empty()).then(|| {
            let message = format!("{name} has no place for events; this plan has {}", segment.events.len());
            Diagnostic::warning(code::EVENTS_DROPPED, message).help(help)
        });
        Ok((write(&plan.joints, &segment.trajectory), warning))
    }
}

fn full_name(joint: &PlanJoint) -> String {
    format!("{}.{}", joint.robot, joint.name)
}

fn table(joints: &[PlanJoint], Samples { t, q, v, a }: &Samples) -> String {
    let column = |joint: &PlanJoint, what: &str| {
        let name = full_name(joint);
        // A spreadsheet would run these as formulas.
        let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        format!("{guard}{name}.{what}")
    };
    let columns = ["position", "velocity", "acceleration"].map(|what| joints.iter().map(move |at| column(at, what)));
    let header: Vec<_> = std::iter::once("t".to_owned()).chain(columns.into_iter().flatten()).collect();
    let sample = |row| [&t[row..=row], &q[row], &v[row], &a[row]].concat().into_iter().map(float).collect();
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in std::iter::once(header).chain((0..t.len()).map(sample)) {
        writer.write_record(row).expect("rows of one length, written to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("written to memory")).into_owned()
}

fn joint_trajectory(joints: &[PlanJoint], Samples { t, q, v, a }: &Samples) -> String {
    // Controllers know the URDF's names, so a robot's name is added only where they would clash.
    let clash = joints.iter().map(|joint| &joint.name).collect::<HashSet<_>>().len() < joints.len();
    let name = |joint: &PlanJoint| quoted(&if clash { full_name(joint) } else { joint.name.clone() });
    let names = joints.iter().map(name).collect::<Vec<_>>().join(", ");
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
        YamlLoader::load_from_str(&Format::Yaml.export(plan).unwrap().0).unwrap().remove(0)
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
        let (text, _) = Format::Csv.export(&plan(&[("=cmd", "a,\"b")], &[0.0], -1.5)).unwrap();
        assert!(text.starts_with("t,\"'=cmd.a,\"\"b.position\","), "{text}");
        assert!(text.ends_with("\n0.0,-1.5,-1.5,-1.5\n"), "{text}");
    }

    #[test]
    fn only_json_carries_events_and_requirements() {
        let mut plan = plan(&[("arm", "elbow")], &[0.0], 0.0);
        plan.segments[0].events.push(Event { t: 0.0, kind: EventKind::Detach { object: "cup".into() } });
        let warning = |format: Format| format.export(&plan).unwrap().1.map(|warning| warning.code);
        assert_eq!([Format::Json, Format::Csv, Format::Yaml].map(warning), [None, Some("C0008"), Some("C0008")]);
        let constraint = Constraint { condition: Condition::All(Vec::new()), span: Span::default() };
        plan.segments[0].guards.push(Guard { kind: GuardKind::Hold, from: 0.0, to: 0.0, constraint });
        let refused = |format: Format| format.export(&plan).is_err();
        assert_eq!([Format::Json, Format::Csv, Format::Yaml].map(refused), [false, true, true]);
    }
}
