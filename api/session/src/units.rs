//! Quantities as people type them outside a task file: `2.5 min`, `30deg`.

use taskc_ir::Dimension;

/// The number and the unit of `2.5 min`. The unit may be empty.
pub fn quantity(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let without_unit = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '°');
    let (number, unit) = text.split_at(without_unit.len());
    Some((number.trim_end().parse().ok().filter(|number: &f64| number.is_finite())?, unit))
}

/// A length or an angle.
pub fn in_si(number: f64, unit: &str) -> Option<(f64, Dimension)> {
    match unit {
        "rad" => Some((number, Dimension::ANGLE)),
        "deg" | "°" => Some((number.to_radians(), Dimension::ANGLE)),
        "m" => Some((number, Dimension::LENGTH)),
        "cm" => Some((number / 100.0, Dimension::LENGTH)),
        "mm" => Some((number / 1000.0, Dimension::LENGTH)),
        _ => None,
    }
}
