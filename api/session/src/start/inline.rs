//! A state on the command line: `0,-0.5,1.2` or `elbow=30deg,arm.lift=20mm`.

use super::{Reading, Written, refusal};
use crate::Error;
use crate::units::quantity;

/// `None` if `text` looks like neither form.
pub(super) fn parse(text: &str) -> Option<Result<Written, Error>> {
    let text = text.trim();
    let text = text.strip_prefix('[').and_then(|text| text.strip_suffix(']')).unwrap_or(text);
    let items: Vec<_> = match text.trim_end().strip_suffix(',').unwrap_or(text) {
        text if text.contains(',') || text.matches('=').count() == 1 => text.split(',').map(str::trim).collect(),
        text => text.split_whitespace().collect(),
    };
    if text.contains('=') {
        return Some(items.into_iter().map(reading).collect::<Result<_, _>>().map(Written::Typed));
    }
    let is_list = items.len() > 1 && items.iter().any(|item| quantity(item).is_some());
    (is_list || quantity(text).is_some())
        .then(|| items.into_iter().map(number).collect::<Result<_, _>>().map(Written::List))
}

fn number(item: &str) -> Result<f64, Error> {
    match quantity(item) {
        Some((value, "")) => Ok(value),
        Some(_) => Err(refusal(format!("`{item}` has a unit, but a list is in radians and metres"))
            .help("name the joints to use units, as in `elbow=30deg`".to_owned())),
        None => Err(refusal(format!("`{item}` is not a finite number"))),
    }
}

fn reading(item: &str) -> Result<Reading, Error> {
    let (name, value) = item.rsplit_once('=').ok_or_else(|| refusal(format!("`{item}` is not `name=value`")))?;
    let (number, unit) = quantity(value).ok_or_else(|| refusal(format!("`{item}` has no finite number")))?;
    let (value, dimension) = match crate::units::in_si(number, unit) {
        Some((value, dimension)) => (value, Some(dimension)),
        None if unit.is_empty() => (number, None),
        None => {
            return Err(refusal(format!("`{item}` has the unknown unit `{unit}`"))
                .help("the units are rad, deg, m, cm and mm".to_owned()));
        }
    };
    Ok(Reading { name: name.trim().to_owned(), value, velocity: 0.0, message: 0, dimension })
}
