//! Quantities, ranges and poses, rounded and in handy units.

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use taskc_ir::{Dimension, Interval};

/// At most `decimals` places, without trailing zeros or a negative zero.
pub fn number(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    let text = if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0".to_owned() } else { text.to_owned() }
}

/// `-tool.z`, or `tool.axis((0.6, 0.8, 0))`.
pub fn direction(frame: &str, axis: &Vector3<f64>, decimals: usize) -> String {
    let parts = [0, 1, 2].map(|index| number(axis[index], decimals));
    if parts.iter().filter(|part| *part != "0").count() != 1 {
        return format!("{frame}.axis(({}))", parts.join(", "));
    }

    let main = axis.iamax();
    let sign = if axis[main] < 0.0 { "-" } else { "" };
    format!("{sign}{frame}.{}", ["x", "y", "z"][main])
}

/// The steps, in SI, to which numbers are rounded.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    pub length: f64,
    pub angle: f64,
    /// For seconds, newtons and everything else.
    pub other: f64,
}

const DEGREE: f64 = std::f64::consts::PI / 180.0;

impl Rounding {
    /// For what people showed: 1 mm and 1 deg.
    pub const COARSE: Self = Self { length: 1e-3, angle: DEGREE, other: 0.1 };
    /// For tight fits: 0.1 mm and 0.1 deg.
    pub const FINE: Self = Self { length: 1e-4, angle: DEGREE / 10.0, other: 0.01 };
    /// For given numbers, which must keep their meaning: far below any tolerance.
    pub const EXACT: Self = Self { length: 1e-7, angle: DEGREE * 1e-5, other: 1e-6 };

    fn step(self, dimension: Dimension) -> f64 {
        match dimension {
            Dimension::LENGTH => self.length,
            Dimension::ANGLE => self.angle,
            Dimension::SPEED => self.length,
            _ => self.other,
        }
    }

    pub fn round(self, value: f64, dimension: Dimension) -> f64 {
        (value / self.step(dimension)).round() * self.step(dimension)
    }

    /// The least range of whole steps that holds `range`.
    pub fn widen(self, range: Interval, dimension: Dimension) -> Interval {
        // An end that is on a step already stays there, whatever the division's last bit.
        const SLACK: f64 = 1e-6;
        let step = self.step(dimension);
        Interval::new((range.low / step + SLACK).floor() * step, (range.high / step - SLACK).ceil() * step)
    }

    /// The numbers, and the unit that they share with a space before it.
    fn written(self, values: &[f64], dimension: Dimension) -> (Vec<String>, String) {
        let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let (size, unit) = unit(dimension, largest);
        (values.iter().map(|&value| number(self.round(value, dimension) / size, 9)).collect(), unit)
    }

    /// `2.5 cm`
    pub fn quantity(self, value: f64, dimension: Dimension) -> String {
        let (numbers, unit) = self.written(&[value], dimension);
        format!("{}{unit}", numbers[0])
    }

    /// `(1, 0, 2.5) cm`
    pub fn tuple(self, values: &[f64], dimension: Dimension) -> String {
        let (numbers, unit) = self.written(values, dimension);
        format!("({}){unit}", numbers.join(", "))
    }

    /// `-1..2.5 cm`, or one value if the ends are the same. Both ends must be finite.
    pub fn range(self, range: Interval, dimension: Dimension) -> String {
        if range.width() == 0.0 {
            return self.quantity(range.low, dimension);
        }
        let Interval { low, high } = self.widen(range, dimension);
        let (numbers, unit) = self.written(&[low, high], dimension);
        format!("{}..{}{unit}", numbers[0], numbers[1])
    }

    /// The pose that the text of [`Self::pose`] means. Fit regions in this one, not in the original.
    pub fn snap(self, pose: &Isometry3<f64>) -> Isometry3<f64> {
        let xyz = pose.translation.vector.map(|value| self.round(value, Dimension::LENGTH));
        let [roll, pitch, yaw] = self.angles(&pose.rotation);
        Isometry3::from_parts(xyz.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
    }

    /// `pose(xyz: (1, 0, 2) cm, rpy: (0, 90, 0) deg)`, without an argument that is zero.
    pub fn pose(self, pose: &Isometry3<f64>) -> String {
        let xyz: [f64; 3] = pose.translation.vector.map(|value| self.round(value, Dimension::LENGTH)).into();
        let rpy = self.angles(&pose.rotation);

        let mut arguments = Vec::new();
        if xyz != [0.0; 3] {
            arguments.push(format!("xyz: {}", self.tuple(&xyz, Dimension::LENGTH)));
        }
        if rpy != [0.0; 3] {
            arguments.push(format!("rpy: {}", self.tuple(&rpy, Dimension::ANGLE)));
        }
        format!("pose({})", arguments.join(", "))
    }

    /// The same, unless it changes nothing.
    pub fn change(self, pose: &Isometry3<f64>) -> Option<String> {
        Some(self.pose(pose)).filter(|text| *text != self.pose(&Isometry3::identity()))
    }

    /// `pose(...) at FRAME`, or only the frame if the pose changes nothing.
    pub fn placed(self, pose: &Isometry3<f64>, frame: &str) -> String {
        self.change(pose).map_or(frame.to_owned(), |pose| format!("{pose} at {frame}"))
    }

    /// Roll, pitch and yaw. Roll comes from what the other two leave, which stays accurate at a pitch of a quarter
    /// turn.
    pub(crate) fn angles(self, rotation: &UnitQuaternion<f64>) -> [f64; 3] {
        let round = |angle| self.round(angle, Dimension::ANGLE);
        let x = rotation * Vector3::x();
        let yaw = if x.xy().norm() < self.angle / 2.0 { 0.0 } else { round(x.y.atan2(x.x)) };
        let pitch = round((-x.z).atan2(x.xy().norm()));
        let y = (UnitQuaternion::from_euler_angles(0.0, pitch, yaw).inverse() * rotation) * Vector3::y();
        [round(y.z.atan2(y.y)), pitch, yaw]
    }
}

/// A unit that suits values up to `largest`: its size in SI, and its name with a space before it.
fn unit(dimension: Dimension, largest: f64) -> (f64, String) {
    let (size, unit) = match dimension {
        Dimension::NONE => (1.0, ""),
        Dimension::LENGTH if largest >= 2.0 => (1.0, " m"),
        Dimension::LENGTH if largest > 0.0 && largest < 0.01 => (1e-3, " mm"),
        Dimension::LENGTH => (1e-2, " cm"),
        Dimension::ANGLE => (DEGREE, " deg"),
        Dimension::TIME => (1.0, " s"),
        Dimension::SPEED => (1.0, " m/s"),
        Dimension::FORCE => (1.0, " N"),
        Dimension::MOMENT => (1.0, " N*m"),
        _ => return (1.0, format!(" {}", si_unit(dimension))),
    };
    (size, unit.to_owned())
}

/// `kg*m^2`
fn si_unit(dimension: Dimension) -> String {
    let Dimension { length, angle, time, mass } = dimension;
    let mut factors = Vec::new();
    for (unit, power) in [("kg", mass), ("m", length), ("rad", angle), ("s", time)] {
        match power {
            0 => {}
            1 => factors.push(unit.to_owned()),
            _ => factors.push(format!("{unit}^{power}")),
        }
    }
    factors.join("*")
}

#[test]
fn ranges_round_outwards_in_handy_units() {
    let range = |low, high, dimension| Rounding::COARSE.range(Interval::new(low, high), dimension);
    assert_eq!(range(-0.0121, 0.3, Dimension::LENGTH), "-1.3..30 cm");
    assert_eq!(range(-1e-12, 0.0042, Dimension::LENGTH), "0..5 mm");
    assert_eq!(range(0.1, 0.2, Dimension::ANGLE), "5..12 deg");
}

#[test]
fn a_pose_survives_a_pitch_of_a_quarter_turn() {
    let turn = UnitQuaternion::from_euler_angles(0.3, std::f64::consts::FRAC_PI_2, -0.8);
    let pose = Isometry3::from_parts(Vector3::new(0.1, 0.0, -1e-9).into(), turn);
    assert!(Rounding::EXACT.snap(&pose).rotation.angle_to(&turn) < 1e-6);
    assert_eq!(Rounding::COARSE.pose(&pose), "pose(xyz: (10, 0, 0) cm, rpy: (63, 90, 0) deg)");
}
