//! Units, and the algebra and names of dimensions.

use std::f64::consts::PI;

use taskc_ir::Dimension;

pub(crate) const MASS: Dimension = Dimension { mass: 1, ..Dimension::NONE };

/// The grammar lists these names too, to tell `2 m/s` from a division.
const UNITS: [(&str, Unit); 14] = [
    ("m", Unit::new(1.0, 1.0, Dimension::LENGTH)),
    ("cm", Unit::new(1.0, 100.0, Dimension::LENGTH)),
    ("mm", Unit::new(1.0, 1000.0, Dimension::LENGTH)),
    ("inch", Unit::new(254.0, 10000.0, Dimension::LENGTH)),
    ("rad", Unit::new(1.0, 1.0, Dimension::ANGLE)),
    ("deg", Unit::new(PI, 180.0, Dimension::ANGLE)),
    ("°", Unit::new(PI, 180.0, Dimension::ANGLE)),
    ("s", Unit::new(1.0, 1.0, Dimension::TIME)),
    ("ms", Unit::new(1.0, 1000.0, Dimension::TIME)),
    ("min", Unit::new(60.0, 1.0, Dimension::TIME)),
    ("kg", Unit::new(1.0, 1.0, MASS)),
    ("g", Unit::new(1.0, 1000.0, MASS)),
    ("N", Unit::new(1.0, 1.0, Dimension::FORCE)),
    ("Hz", Unit::new(1.0, 1.0, Dimension { time: -1, ..Dimension::NONE })),
];

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    UNITS.iter().map(|(name, _)| *name)
}

/// Its size in SI units is kept as a fraction, so that `35 cm` is exactly the `0.35` of `0.35 m`.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    numerator: f64,
    denominator: f64,
    pub dimension: Dimension,
}

impl Unit {
    pub const ONE: Self = Self::new(1.0, 1.0, Dimension::NONE);

    const fn new(numerator: f64, denominator: f64, dimension: Dimension) -> Self {
        Self { numerator, denominator, dimension }
    }

    pub fn named(name: &str) -> Option<Self> {
        UNITS.iter().find(|(known, _)| *known == name).map(|(_, unit)| *unit)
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
    let named = UNITS.iter().filter(|(_, unit)| unit.dimension == dimension);
    let names: Vec<_> = named.map(|(name, _)| name.to_string()).collect();
    let si = dimension.si_unit();
    if !names.is_empty() || si.is_empty() {
        return names;
    }

    match si.split_once('/') {
        Some(("m", rest)) => ["m", "cm", "mm"].map(|first| format!("{first}/{rest}")).into(),
        Some(("rad", rest)) => ["rad", "deg"].map(|first| format!("{first}/{rest}")).into(),
        _ => vec![si],
    }
}
