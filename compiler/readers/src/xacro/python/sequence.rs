//! Ranges, indices, slices and sorting.

use std::fmt;

use super::compare::compare;
use super::number::TOO_LARGE;
use super::value::check_length;
use super::{Computed, Value};

/// Its bounds fit 64 bits, so that sums and products of two of them fit an `i128`.
pub(crate) struct Range {
    start: i128,
    stop: i128,
    step: i128,
    pub length: usize,
}

impl Range {
    pub fn new(start: i128, stop: i128, step: i128) -> Computed<Self> {
        if [start, stop, step].iter().any(|&bound| i64::try_from(bound).is_err()) {
            return Err(TOO_LARGE.into());
        }
        if step == 0 {
            return Err("the step must not be zero".into());
        }

        let distance = ((stop - start) * step.signum()).max(0);
        let length = usize::try_from(distance.unsigned_abs().div_ceil(step.unsigned_abs())).unwrap_or(usize::MAX);
        check_length(length)?;
        Ok(Self { start, stop, step, length })
    }

    pub fn at(&self, index: i128) -> i128 {
        self.start + index * self.step
    }

    pub fn has_same_items(&self, other: &Self) -> bool {
        self.length == other.length && (0..self.length.min(2) as i128).all(|index| self.at(index) == other.at(index))
    }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.step {
            1 => write!(out, "range({}, {})", self.start, self.stop),
            step => write!(out, "range({}, {}, {step})", self.start, self.stop),
        }
    }
}

fn length_of_sequence(value: &Value) -> Computed<i128> {
    match value {
        Value::Text(_) | Value::List(_) | Value::Tuple(_) | Value::Range(_) => Ok(value.length().unwrap_or(0) as i128),
        _ => Err(format!("{} cannot be indexed", value.kind())),
    }
}

/// `container[key]`
pub(super) fn item(container: &Value, key: &Value) -> Computed<Value> {
    let missing = || format!("{} has no item `{}`", container.kind(), key.text().unwrap_or_default());
    if let Value::Dict(_) = container {
        return container.get(key).cloned().ok_or_else(missing);
    }

    let length = length_of_sequence(container)?;
    let index = key.integer()?;
    if !(-length..length).contains(&index) {
        return Err(missing());
    }

    let index = index.rem_euclid(length) as usize;
    match container {
        Value::List(items) | Value::Tuple(items) => Ok(items[index].clone()),
        _ => Ok(container.items()?.swap_remove(index)),
    }
}

/// `sequence[start:stop:step]`, where a bound that is left out is `None`.
pub(super) fn slice(sequence: &Value, [start, stop, step]: &[Value; 3]) -> Computed<Value> {
    let length = length_of_sequence(sequence)?;
    let step = if let Value::None = step { 1 } else { step.integer()? };

    // Going backwards, the end lies before the first item.
    let lowest = if step < 0 { -1 } else { 0 };
    let highest = lowest + length;
    let place = |bound: &Value, default: i128| -> Computed<i128> {
        if let Value::None = bound {
            return Ok(default);
        }
        let index = bound.integer()?;
        Ok((if index < 0 { index + length } else { index }).clamp(lowest, highest))
    };
    let start = place(start, if step < 0 { highest } else { lowest })?;
    let stop = place(stop, if step < 0 { lowest } else { highest })?;
    let indices = Range::new(start, stop, step)?;

    if let Value::Range(range) = sequence {
        return Ok(Value::Range(Range::new(range.at(start), range.at(stop), range.step * step)?.into()));
    }
    let items = sequence.items()?;
    let chosen = (0..indices.length).map(|index| items[indices.at(index as i128) as usize].clone());
    Ok(match sequence {
        Value::Text(_) => chosen.map(|letter| letter.text()).collect::<Computed<String>>()?.into(),
        Value::Tuple(_) => Value::Tuple(chosen.collect()),
        _ => chosen.collect(),
    })
}

/// A stable merge sort of items by their keys. The standard library's cannot stop at keys that have no order.
pub(super) fn sort(mut keyed: Vec<(Value, Value)>, is_descending: bool) -> Computed<Vec<(Value, Value)>> {
    if keyed.len() < 2 {
        return Ok(keyed);
    }
    let second_half = keyed.split_off(keyed.len() / 2);
    let mut late = sort(second_half, is_descending)?.into_iter().peekable();
    let overtakes = if is_descending { ">" } else { "<" };

    let mut merged = Vec::new();
    for early in sort(keyed, is_descending)? {
        while let Some((key, _)) = late.peek()
            && compare(key, overtakes, &early.0)?
        {
            merged.extend(late.next());
        }
        merged.push(early);
    }
    merged.extend(late);
    Ok(merged)
}
