//! Equality, order, membership and identity.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use super::value::{DEEPEST, LONGEST};
use super::{Computed, Value};

/// CPython keeps one object for each of these, so `is` and `==` agree on them.
const SHARED_INTEGERS: RangeInclusive<i128> = -5..=256;

impl Value {
    pub fn equals(&self, other: &Self) -> Computed<bool> {
        Comparison::default().equal(self, other, 0)
    }
}

pub(super) fn compare(left: &Value, operator: &str, right: &Value) -> Computed<bool> {
    let is_ordered = |test: fn(Ordering) -> bool| Ok(Comparison::default().order(left, right, 0)?.is_some_and(test));
    match operator {
        "==" => left.equals(right),
        "!=" => Ok(!left.equals(right)?),
        "<" => is_ordered(Ordering::is_lt),
        "<=" => is_ordered(Ordering::is_le),
        ">" => is_ordered(Ordering::is_gt),
        ">=" => is_ordered(Ordering::is_ge),
        "in" => contains(right, left),
        "not in" => Ok(!contains(right, left)?),
        "is" => is_identical(left, right),
        _ => Ok(!is_identical(left, right)?),
    }
}

fn contains(container: &Value, item: &Value) -> Computed<bool> {
    match (container, item) {
        (Value::Text(whole), Value::Text(part)) => Ok(whole.contains(&**part)),
        (Value::Text(_), _) => Err(format!("{} cannot be looked for in a string", item.kind())),
        _ => Ok(!positions(&container.members()?, item)?.is_empty()),
    }
}

/// Where in `items` one equals `wanted`.
pub(super) fn positions(items: &[Value], wanted: &Value) -> Computed<Vec<usize>> {
    let mut comparison = Comparison::default();
    let mut found = Vec::new();
    for (index, item) in items.iter().enumerate() {
        if comparison.equal(item, wanted, 0)? {
            found.push(index);
        }
    }
    Ok(found)
}

fn is_identical(left: &Value, right: &Value) -> Computed<bool> {
    if std::mem::discriminant(left) != std::mem::discriminant(right) || !left.equals(right)? {
        return Ok(false);
    }

    match left {
        Value::None | Value::Bool(_) | Value::Function(_) => Ok(true),
        Value::Int(value) if SHARED_INTEGERS.contains(value) => Ok(true),
        Value::Text(text) if text.is_empty() => Ok(true),
        _ => Err(format!("`is` may be true or false in Python for {} and its equal; write `==`", left.kind())),
    }
}

/// Counts its steps, since lists that share their parts can be far larger than the memory they take.
#[derive(Default)]
struct Comparison {
    steps: usize,
}

impl Comparison {
    fn equal(&mut self, left: &Value, right: &Value, depth: usize) -> Computed<bool> {
        use Value::{Dict, Function, Iterator, Lambda, List, Method, Range, Set, Text, Tuple, View};

        self.steps += 1;
        if self.steps > LONGEST || depth > DEEPEST {
            return Err("these values are too large to compare".into());
        }

        match (left, right) {
            (Value::None, Value::None) => Ok(true),
            (Text(a), Text(b)) => Ok(a == b),
            (Function(a), Function(b)) => Ok(a == b),
            (List(a), List(b)) | (Tuple(a), Tuple(b)) => {
                Ok(a.len() == b.len() && self.first_difference(a, b, depth)?.is_none())
            }
            (Range(a), Range(b)) => Ok(a.has_same_items(b)),
            (Dict(a), Dict(b)) => {
                for (key, value) in a.iter() {
                    self.steps += b.len();
                    match right.get(key) {
                        Some(other) if self.equal(value, other, depth + 1)? => {}
                        _ => return Ok(false),
                    }
                }
                Ok(a.len() == b.len())
            }
            (Set(_) | View(..), Set(_) | View(..))
            | (Iterator(_), Iterator(_))
            | (Lambda(..), Lambda(..))
            | (Method(..), Method(..)) => Err(format!("comparing {} is not supported", left.kind())),
            _ => Ok(order_of_numbers(left, right) == Some(Some(Ordering::Equal))),
        }
    }

    fn first_difference(&mut self, left: &[Value], right: &[Value], depth: usize) -> Computed<Option<usize>> {
        for (index, (a, b)) in left.iter().zip(right).enumerate() {
            if !self.equal(a, b, depth + 1)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// `None` if either is NaN.
    fn order(&mut self, left: &Value, right: &Value, depth: usize) -> Computed<Option<Ordering>> {
        match (left, right) {
            (Value::Text(a), Value::Text(b)) => Ok(Some(a.cmp(b))),
            (Value::List(a), Value::List(b)) | (Value::Tuple(a), Value::Tuple(b)) => {
                match self.first_difference(a, b, depth)? {
                    Some(index) => self.order(&a[index], &b[index], depth + 1),
                    None => Ok(Some(a.len().cmp(&b.len()))),
                }
            }
            _ => order_of_numbers(left, right)
                .ok_or_else(|| format!("{} and {} have no order", left.kind(), right.kind())),
        }
    }
}

/// `None` unless both are numbers.
fn order_of_numbers(left: &Value, right: &Value) -> Option<Option<Ordering>> {
    let order = left.number().ok()?.partial_cmp(&right.number().ok()?);

    // Large whole numbers that differ can round to the same float.
    let exact = |value: &Value| value.whole().or(value.number().ok().map(|number| number as i128));
    Some(order.map(|order| order.then(exact(left).cmp(&exact(right)))))
}
