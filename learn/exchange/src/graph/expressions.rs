//! The conditions of a strategy graph as expressions of the language.

use std::collections::{BTreeMap, BTreeSet};

use taskc_ir::{Dimension, Interval, Pose};
use taskc_source::number;

use super::{Condition, Feature, Parameter, Place, Region, Value};
use crate::{ROUNDING, rigid};

/// A region's range cannot be open at one end only. Such an end is put this far out, in SI units.
const FAR: f64 = 1000.0;

type Text = Result<String, String>;

pub struct Scope<'a> {
    pub(super) parameters: &'a [Parameter],
    pub spellings: BTreeMap<&'a str, String>,
    pub used: BTreeSet<String>,
}

fn closed(range: Interval) -> Result<Interval, String> {
    let end = |end: f64, other: f64| {
        if end.is_finite() { end } else { end.signum() * FAR + if other.is_finite() { other } else { 0.0 } }
    };
    let closed = Interval::new(end(range.low, range.high), end(range.high, range.low));
    (closed.low <= closed.high)
        .then_some(closed)
        .ok_or_else(|| format!("the range [{}, {}] has its ends swapped", range.low, range.high))
}

pub fn closed_range(range: Interval, dimension: Dimension) -> Text {
    let low = if dimension == Dimension::TIME { range.low.max(0.0) } else { range.low };
    Ok(ROUNDING.range(closed(Interval { low, ..range })?, dimension))
}

/// A radius or a cone's angle, for which one value means "at most".
fn extent(range: Interval, dimension: Dimension) -> Text {
    let Interval { low, high } =
        closed(Interval { low: if range.low.is_finite() { range.low } else { 0.0 }, ..range })?;
    let most = ROUNDING.quantity(high, dimension);
    Ok(match low {
        0.0 => most,
        _ if low == high => format!("{most}..{most}"),
        _ => ROUNDING.range(Interval::new(low, high), dimension),
    })
}

/// The arguments for the ranges that bound anything.
fn bounds<'a>(ranges: impl IntoIterator<Item = (&'a str, Option<Interval>, Dimension)>) -> Result<Vec<String>, String> {
    let given = ranges
        .into_iter()
        .filter_map(|(name, range, dimension)| Some((name, range.filter(|range| *range != Interval::ALL)?, dimension)));
    given.map(|(name, range, dimension)| Ok(format!("{name}: {}", closed_range(range, dimension)?))).collect()
}

fn axes(
    names: [&'static str; 3],
    ranges: &[Interval; 3],
    dimension: Dimension,
) -> [(&'static str, Option<Interval>, Dimension); 3] {
    [0, 1, 2].map(|axis| (names[axis], Some(ranges[axis]), dimension))
}

fn region(region: &Region, unit: Dimension) -> Text {
    let round = |shape: &str, first: String, z: &Option<Interval>, sector: &Option<Interval>| {
        let rest = bounds([("z", *z, unit), ("sector", *sector, Dimension::ANGLE)])?;
        Ok(format!("{shape}({})", [vec![first], rest].concat().join(", ")))
    };
    match region {
        Region::Box(ranges) => Ok(format!("box({})", bounds(axes(["x", "y", "z"], ranges, unit))?.join(", "))),
        Region::Sphere { radius, sector } => {
            round("sphere", format!("radius: {}", extent(*radius, unit)?), &None, sector)
        }
        Region::Cylinder { radius, z, sector } => {
            round("cylinder", format!("radius: {}", extent(*radius, unit)?), z, sector)
        }
        Region::Cone { angle, z, sector } => round(
            "cone",
            extent(Interval { high: angle.high.min(std::f64::consts::PI), ..*angle }, Dimension::ANGLE)?,
            z,
            sector,
        ),
        Region::Capsule { radius, length } => Ok(format!(
            "capsule(radius: {}, length: {})",
            ROUNDING.quantity(*radius, unit),
            ROUNDING.quantity(*length, unit)
        )),
        Region::Hull(points) => Ok(format!(
            "hull([{}])",
            points.iter().map(|point| ROUNDING.tuple(point, unit)).collect::<Vec<_>>().join(", ")
        )),
        Region::Ellipsoids(sequence) => {
            let one = |it: &super::Ellipsoid| {
                Ok(format!("ellipsoid(radii: {}) at {}", ROUNDING.tuple(&it.radii, unit), pose(it.xyz, it.quat)?))
            };
            let all = sequence.iter().map(one).collect::<Result<Vec<_>, String>>()?;
            Ok(if let [only] = &all[..] {
                only.trim_end_matches(" at pose()").to_owned()
            } else {
                format!("ellipsoids([{}])", all.join(", "))
            })
        }
    }
}

fn pose(xyz: [f64; 3], quat: Option<[f64; 4]>) -> Text {
    Ok(ROUNDING.pose(&rigid(xyz, quat.unwrap_or(Pose::IDENTITY.quat))?))
}

impl Scope<'_> {
    pub fn name(&mut self, name: &str) -> Text {
        self.used.insert(name.to_owned());
        let spelling = self.spellings.get(name).cloned().or((name == "world").then(|| name.to_owned()));
        spelling.ok_or_else(|| format!("`{name}` is not among the parameters"))
    }

    pub fn pair(&mut self, [a, b]: &[String; 2]) -> Text {
        Ok(format!("{}, {}", self.name(a)?, self.name(b)?))
    }

    fn place(&mut self, place: &Place) -> Text {
        let base = match (&place.frame, &place.initial, &place.mixed) {
            (None, None, None) => "world".to_owned(),
            (Some(frame), None, None) => self.name(frame)?,
            (None, Some(initial), None) => format!("initial({})", self.place(initial)?),
            (None, None, Some(mixed)) => {
                format!("frame(origin: {}, axes: {})", self.place(&mixed.origin)?, self.place(&mixed.axes)?)
            }
            _ => return Err("a place has more than one of `frame`, `initial` and `mixed`".into()),
        };
        Ok(ROUNDING.placed(&rigid(place.xyz, place.quat.unwrap_or(Pose::IDENTITY.quat))?, &base))
    }

    /// A place that a field can follow.
    fn frame(&mut self, place: &Place) -> Text {
        self.place(place).map(|text| if text.starts_with("pose(") { format!("({text})") } else { text })
    }

    fn anchor(&mut self, place: &Place) -> Text {
        self.place(place).map(|text| format!(" at {text}").trim_end_matches(" at world").to_owned())
    }

    /// With the dimension of the regions that it can lie in.
    fn feature(&mut self, feature: &Feature) -> Result<(String, Dimension), String> {
        Ok(match feature {
            Feature::Position(of) => (format!("{}.position", self.frame(of)?), Dimension::LENGTH),
            Feature::Orientation(of) => (format!("{}.orientation", self.frame(of)?), Dimension::ANGLE),
            Feature::Velocity(of) => (format!("{}.velocity", self.frame(of)?), Dimension::SPEED),
            Feature::Force(of) => (format!("force({})", self.place(of)?), Dimension::FORCE),
            Feature::Moment(of) => (format!("moment({})", self.place(of)?), Dimension::MOMENT),
            Feature::ContactPoint(bodies) => (format!("contact({}).point", self.pair(bodies)?), Dimension::LENGTH),
            Feature::ContactNormal(bodies) => (format!("contact({}).normal", self.pair(bodies)?), Dimension::NONE),
            Feature::Direction { of, axis } => {
                (taskc_source::direction(&self.frame(of)?, &(*axis).into(), 7), Dimension::NONE)
            }
        })
    }

    fn value(&mut self, value: &Value, dimension: Dimension) -> Text {
        Ok(match value {
            Value::Constant(value) if dimension == Dimension::NONE => number(*value, 12),
            Value::Constant(value) => ROUNDING.quantity(*value, dimension),
            Value::Joint(joint) => self.name(joint)?,
            Value::Time => "time".to_owned(),
            Value::Distance(ends) => format!("distance({}, {})", self.feature(&ends[0])?.0, self.feature(&ends[1])?.0),
            Value::Angle(ends) => format!("angle({}, {})", self.feature(&ends[0])?.0, self.feature(&ends[1])?.0),
            Value::Gap(bodies) => format!("distance({})", self.pair(bodies)?),
            Value::Speed(of) => format!("speed({})", self.place(of)?),
            Value::GraspQuality(object) => format!("grasp_quality({})", self.name(object)?),
            Value::Sum(terms) | Value::Difference(terms) => {
                let sign = if matches!(value, Value::Sum(_)) { '+' } else { '-' };
                format!("({} {sign} {})", self.value(&terms[0], dimension)?, self.value(&terms[1], dimension)?)
            }
            Value::Product(terms) | Value::Quotient(terms) => {
                let sign = if matches!(value, Value::Product(_)) { '*' } else { '/' };
                let [a, b] =
                    terms.each_ref().map(|term| self.value(term, term.dimension(self.parameters).unwrap_or_default()));
                format!("({} {sign} {})", a?, b?)
            }
        })
    }

    pub(super) fn condition(&mut self, condition: &Condition) -> Text {
        let mut inner = |part: &Condition| {
            let is_compound = matches!(part, Condition::All(_) | Condition::Any(_));
            self.condition(part).map(|text| if is_compound { format!("({text})") } else { text })
        };
        Ok(match condition {
            Condition::All(parts) | Condition::Any(parts) if parts.is_empty() => {
                matches!(condition, Condition::All(_)).to_string()
            }
            Condition::All(parts) => parts.iter().map(inner).collect::<Result<Vec<_>, _>>()?.join(" and "),
            Condition::Any(parts) => parts.iter().map(inner).collect::<Result<Vec<_>, _>>()?.join(" or "),
            Condition::Not(part) => format!("not {}", inner(part)?),
            Condition::Contact(bodies) => format!("contact({})", self.pair(bodies)?),
            Condition::In { feature, region: shape, at } => {
                let (feature, unit) = self.feature(feature)?;
                format!("{feature} in {}{}", region(shape, unit)?, self.anchor(at)?)
            }
            Condition::Tsr { of, xyz, rpy, at } => {
                let ranges = [
                    axes(["x", "y", "z"], xyz, Dimension::LENGTH),
                    axes(["roll", "pitch", "yaw"], rpy, Dimension::ANGLE),
                ];
                format!("{}.pose in tsr({}){}", self.frame(of)?, bounds(ranges.concat())?.join(", "), self.anchor(at)?)
            }
            Condition::Range { value, within } => {
                let dimension = value.dimension(self.parameters).unwrap_or_default();
                let (value, bound) = (self.value(value, dimension)?, |end| ROUNDING.quantity(end, dimension));
                match (within.low.is_finite(), within.high.is_finite()) {
                    (false, false) => "true".to_owned(),
                    (true, false) => format!("{value} >= {}", bound(within.low)),
                    (false, true) => format!("{value} <= {}", bound(within.high)),
                    _ if within.width() == 0.0 => format!("{value} == {}", bound(within.low)),
                    _ => format!("{value} in {}", ROUNDING.range(closed(*within)?, dimension)),
                }
            }
        })
    }
}
