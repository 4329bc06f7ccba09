//! Dimensions, ranges and tolerances.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Exponents of the base units. Angle is a dimension of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Dimension {
    pub length: i8,
    pub angle: i8,
    pub time: i8,
    pub mass: i8,
}

impl Dimension {
    pub const NONE: Self = Self { length: 0, angle: 0, time: 0, mass: 0 };
    pub const LENGTH: Self = Self { length: 1, ..Self::NONE };
    pub const ANGLE: Self = Self { angle: 1, ..Self::NONE };
    pub const TIME: Self = Self { time: 1, ..Self::NONE };
    pub const SPEED: Self = Self { length: 1, time: -1, ..Self::NONE };
    pub const FORCE: Self = Self { length: 1, time: -2, mass: 1, ..Self::NONE };
    pub const MOMENT: Self = Self { length: 2, ..Self::FORCE };

    /// As source spells it.
    pub fn si_unit(self) -> String {
        match self {
            Self::FORCE => return "N".to_owned(),
            Self::MOMENT => return "N*m".to_owned(),
            _ => {}
        }
        let mut factors = [("kg", self.mass), ("m", self.length), ("rad", self.angle), ("s", self.time)];
        factors.sort_by_key(|(_, power)| *power < 0);
        let mut unit = String::new();
        for (name, power) in factors.into_iter().filter(|(_, power)| *power != 0) {
            let (operator, power) = match power {
                _ if unit.is_empty() => ("", i32::from(power)),
                ..0 => ("/", -i32::from(power)),
                _ => ("*", i32::from(power)),
            };
            unit += &if power == 1 { format!("{operator}{name}") } else { format!("{operator}{name}^{power}") };
        }
        unit
    }

    /// `value`, given in SI, as a person would write it: `1.5 mm`, `30 deg`.
    pub fn show(self, value: f64) -> String {
        let (value, unit) = match self {
            Self::LENGTH if value.abs() < 1.0 => (value * 1e3, " mm".to_owned()),
            Self::ANGLE => (value.to_degrees(), " deg".to_owned()),
            Self::NONE => (value, String::new()),
            _ => (value, format!(" {}", self.si_unit())),
        };
        let decimals = (2.0 - value.abs().log10().floor()).clamp(1.0, 9.0) as usize;
        let digits = format!("{value:.decimals$}");
        format!("{}{unit}", digits.trim_end_matches('0').trim_end_matches('.'))
    }
}

/// A closed range with `low <= high`. An open end is infinite in memory and `null` when stored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(from = "[Option<f64>; 2]", into = "[Option<f64>; 2]")]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn exactly(value: f64) -> Self {
        Self::new(value, value)
    }

    #[inline]
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    #[inline]
    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// Whether, as a range of angles, it leaves out some of the circle. Only such a range is read modulo a turn:
    /// a wider one would then always hold.
    pub fn is_part_of_a_turn(self) -> bool {
        // 360 degrees need not come out as exactly one turn.
        const ROUNDING: f64 = 1e-9;
        self.width() < std::f64::consts::TAU - ROUNDING
    }

    /// The least range that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// What both hold. Its width is negative if they do not meet.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// How far `value` lies outside; 0 inside.
    #[inline]
    pub fn excess(self, value: f64) -> f64 {
        (value - self.clamp(value)).abs()
    }
}

impl From<[Option<f64>; 2]> for Interval {
    fn from([low, high]: [Option<f64>; 2]) -> Self {
        Self::new(low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
    }
}

impl From<Interval> for [Option<f64>; 2] {
    fn from(interval: Interval) -> Self {
        [interval.low, interval.high].map(|end| end.is_finite().then_some(end))
    }
}

/// How far a feature may lie from its region. All are positive.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tolerance {
    pub length: f64,
    pub angle: f64,
    pub speed: f64,
    pub force: f64,
    pub time: f64,
}

impl Default for Tolerance {
    fn default() -> Self {
        Self { length: 1e-4, angle: 1e-3, speed: 1e-3, force: 0.1, time: 1e-6 }
    }
}

impl Tolerance {
    /// A moment has the force's tolerance at a lever of 0.1 m; any other dimension has 1e-4 of its SI unit.
    pub fn of(&self, dimension: Dimension) -> f64 {
        match dimension {
            Dimension::LENGTH => self.length,
            Dimension::ANGLE => self.angle,
            Dimension::SPEED => self.speed,
            Dimension::FORCE => self.force,
            Dimension::MOMENT => self.force * 0.1,
            Dimension::TIME => self.time,
            _ => 1e-4,
        }
    }
}
