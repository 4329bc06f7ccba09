//! Units, and the algebra and names of dimensions.

use std::f64::consts::PI;

use taskc_ir::Dimension;

pub(crate) const MASS: Dimension = Dimension { mass: 1, ..Dimension::NONE };

/// The grammar lists these names too, to tell `2 m/s` from a division.
/// Each with the number of SI units that it has, as a fraction, so that `35 cm` is exactly the `0.35` of `0.35 m`.
pub(crate) const UNITS: [(&str, (f64, f64), Dimension); 14] = [
    ("m", (1.0, 1.0), Dimension::LENGTH),
    ("cm", (1.0, 100.0), Dimension::LENGTH),
    ("mm", (1.0, 1000.0), Dimension::LENGTH),
    ("inch", (254.0, 10000.0), Dimension::LENGTH),
    ("rad", (1.0, 1.0), Dimension::ANGLE),
    ("deg", (PI, 180.0), Dimension::ANGLE),
    ("°", (PI, 180.0), Dimension::ANGLE),
    ("s", (1.0, 1.0), Dimension::TIME),
    ("ms", (1.0, 1000.0), Dimension::TIME),
    ("min", (60.0, 1.0), Dimension::TIME),
    ("kg", (1.0, 1.0), MASS),
    ("g", (1.0, 1000.0), MASS),
    ("N", (1.0, 1.0), Dimension::FORCE),
    ("Hz", (1.0, 1.0), Dimension { time: -1, ..Dimension::NONE }),
];

#[derive(Clone, Copy)]
pub(crate) struct Unit {
    numerator: f64,
    denominator: f64,
    pub dimension: Dimension,
}

impl Unit {
    pub const ONE: Self = Self { numerator: 1.0, denominator: 1.0, dimension: Dimension::NONE };

    pub fn named(name: &str) -> Option<Self> {
        let &(_, (numerator, denominator), dimension) = UNITS.iter().find(|unit| unit.0 == name)?;
        Some(Self { numerator, denominator, dimension })
    }

    /// `self * factor^power`, unless an exponent gets out of hand.
    pub fn times(self, factor: Self, power: i32) -> Option<Self> {
        let dimension = product(self.dimension, factor.dimension, power)?;
        let numerator = self.numerator * factor.numerator.powi(power);
        let denominator = self.denominator * factor.denominator.powi(power);
        (numerator / denominator).is_normal().then_some(Self { numerator, denominator, dimension })
    }

    pub fn to_si(self, value: f64) -> f64 {
        value / self.denominator * self.numerator
    }
}

/// `left * right^power`, unless an exponent overflows.
pub(crate) fn product(left: Dimension, right: Dimension, power: i32) -> Option<Dimension> {
    let exponent = |left: i8, right: i8| i8::try_from(i64::from(left) + i64::from(right) * i64::from(power)).ok();
    Some(Dimension {
        length: exponent(left.length, right.length)?,
        angle: exponent(left.angle, right.angle)?,
        time: exponent(left.time, right.time)?,
        mass: exponent(left.mass, right.mass)?,
    })
}

/// "a length", "a quantity in rad/s^2"
pub(crate) fn describe(dimension: Dimension) -> String {
    let name = match dimension {
        Dimension::NONE => "a plain number",
        Dimension::LENGTH => "a length",
        Dimension::ANGLE => "an angle",
        Dimension::TIME => "a duration",
        Dimension::SPEED => "a speed",
        Dimension::FORCE => "a force",
        Dimension::MOMENT => "a moment",
        MASS => "a mass",
        _ => return format!("a quantity in {}", dimension.si_unit()),
    };
    name.to_owned()
}

/// The unit that a longer name such as `degrees` stands for.
pub(crate) fn spelled_out(name: &str) -> Option<&'static str> {
    let stems = [
        ("met", "m"),
        ("centim", "cm"),
        ("millim", "mm"),
        ("inch", "inch"),
        ("rad", "rad"),
        ("deg", "deg"),
        ("sec", "s"),
        ("millis", "ms"),
        ("min", "min"),
        ("newton", "N"),
        ("nm", "N*m"),
    ];
    stems.into_iter().find(|(stem, _)| name.to_lowercase().starts_with(stem)).map(|(_, unit)| unit)
}

/// The usual ways to write a unit of `dimension`, the SI one first; none for a plain number.
pub(crate) fn spellings(dimension: Dimension) -> Vec<String> {
    let own: Vec<_> = UNITS.iter().filter(|unit| unit.2 == dimension).map(|unit| unit.0.to_owned()).collect();
    let si = dimension.si_unit();
    match si.split_once('/') {
        _ if !own.is_empty() || si.is_empty() => own,
        Some(("m", rest)) => ["m", "cm", "mm"].map(|first| format!("{first}/{rest}")).into(),
        Some(("rad", rest)) => ["rad", "deg"].map(|first| format!("{first}/{rest}")).into(),
        _ => vec![si],
    }
}
