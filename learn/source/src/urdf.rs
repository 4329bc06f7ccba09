//! URDF, written element by element.

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use taskc_ir::Interval;

use crate::{Rounding, finish_xml, number};

/// Nothing that is learned shows a motor's limits, so these are slow: in rad/s and in m/s.
const REVOLUTE_VELOCITY: f64 = 0.5;
const PRISMATIC_VELOCITY: f64 = 0.1;

/// Far below any tolerance, in metres and in radians.
const DECIMALS: usize = 7;

pub struct Urdf(String);

pub struct UrdfMotion<'a> {
    pub slides: bool,
    pub axis: Vector3<f64>,
    /// Unbounded for a hinge that turns freely.
    pub range: Interval,
    /// The leader and the multiplier.
    pub mimic: Option<(&'a str, f64)>,
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;").replace(char::is_control, " ")
}

fn triple(values: [f64; 3]) -> String {
    values.map(|value| number(value, DECIMALS)).join(" ")
}

/// `<origin xyz="..." rpy="..."/>`
pub fn urdf_origin(pose: &Isometry3<f64>) -> String {
    let xyz = pose.translation.vector.into();
    let rpy = Rounding::EXACT.angles(&pose.rotation);
    format!(r#"<origin xyz="{}" rpy="{}"/>"#, triple(xyz), triple(rpy))
}

impl Urdf {
    pub fn new(name: &str, root: &str) -> Self {
        let mut urdf = Self(format!("<?xml version=\"1.0\"?>\n<robot name=\"{}\">\n", escaped(name)));
        urdf.link(root, &[]);
        urdf
    }

    /// Elements for a robot that exists already.
    pub fn fragment() -> Self {
        Self(String::new())
    }

    pub fn into_text(self) -> String {
        self.0
    }

    pub fn comment(&mut self, text: &str) {
        self.0 += &format!("  <!-- {} -->\n", escaped(text).replace("--", "- -"));
    }

    /// Its shape is `rods`, each with its two ends and its radius.
    pub fn link(&mut self, name: &str, rods: &[([Vector3<f64>; 2], f64)]) {
        let name = escaped(name);
        if rods.is_empty() {
            self.0 += &format!("  <link name=\"{name}\"/>\n");
            return;
        }

        self.0 += &format!("  <link name=\"{name}\">\n");
        for ([from, to], radius) in rods {
            let rotation = UnitQuaternion::rotation_between(&Vector3::z(), &(to - from)).unwrap_or_default();
            let origin = urdf_origin(&Isometry3::from_parts(((from + to) / 2.0).into(), rotation));
            let cylinder =
                format!(r#"<cylinder radius="{radius}" length="{}"/>"#, number((to - from).norm(), DECIMALS));
            self.0 += &format!("    <collision>{origin}<geometry>{cylinder}</geometry></collision>\n");
        }
        self.0 += "  </link>\n";
    }

    /// `links` are the parent and the child. Without a `motion` the joint is fixed.
    pub fn joint(&mut self, name: &str, links: [&str; 2], origin: &Isometry3<f64>, motion: Option<UrdfMotion>) {
        let kind = match &motion {
            None => "fixed",
            Some(motion) if motion.slides => "prismatic",
            Some(motion) if motion.range.width().is_finite() => "revolute",
            Some(_) => "continuous",
        };

        let [parent, child] = links.map(escaped);
        let mut lines = vec![format!(r#"<parent link="{parent}"/><child link="{child}"/>"#), urdf_origin(origin)];
        if let Some(UrdfMotion { slides, axis, range, mimic }) = motion {
            let ends = format!(r#"lower="{}" upper="{}" "#, number(range.low, DECIMALS), number(range.high, DECIMALS));
            let ends = if kind == "continuous" { "" } else { &ends };
            let leader_velocity = if slides { PRISMATIC_VELOCITY } else { REVOLUTE_VELOCITY };
            let velocity = leader_velocity * mimic.map_or(1.0, |(_, factor)| factor.abs());

            lines.push(format!(r#"<axis xyz="{}"/>"#, triple(axis.into())));
            lines.push(format!(r#"<limit {ends}effort="0" velocity="{}"/>"#, number(velocity, DECIMALS)));
            lines.extend(mimic.map(|(leader, factor)| {
                format!(r#"<mimic joint="{}" multiplier="{}"/>"#, escaped(leader), number(factor, DECIMALS))
            }));
        }

        let lines: String = lines.iter().map(|line| format!("    {line}\n")).collect();
        self.0 += &format!("  <joint name=\"{}\" type=\"{kind}\">\n{lines}  </joint>\n", escaped(name));
    }

    /// With its seal.
    pub fn finish(self) -> String {
        finish_xml(&(self.0 + "</robot>"))
    }
}
