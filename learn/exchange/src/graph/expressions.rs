//! The conditions of a strategy graph as expressions of the language.

use std::collections::{BTreeMap, BTreeSet};

use taskc_ir::{Dimension, Interval, Pose};
use taskc_source::number;

use super::format::{Condition, Ellipsoid, Feature, Parameter, Place, Region, Value};
use crate::{ROUNDING, checked_pose};

/// A region's range cannot be open at one end only. Such an end is put this far out, in SI units.
const FAR: f64 = 1000.0;
// Far below any tolerance.
const AXIS_DECIMALS: usize = 7;
const FACTOR_DECIMALS: usize = 12;

/// Source, or why there can be none.
pub type Text = Result<String, String>;

/// The parameters that expressions may name.
pub struct Scope<'a> {
    pub parameters: &'a [Parameter],
    /// Each one's name in source, by its name in the document.
    pub spellings: BTreeMap<&'a str, String>,
    /// The document's names that have been asked for.
    pub used: BTreeSet<String>,
}

/// With finite ends.
fn closed(range: Interval) -> Result<Interval, String> {
    let finite = |end: f64, other_end: f64| {
        let origin = if other_end.is_finite() { other_end } else { 0.0 };
        if end.is_finite() { end } else { end.signum() * FAR + origin }
    };
    let low = finite(range.low, range.high);
    let high = finite(range.high, range.low);
    if low <= high {
        Ok(Interval::new(low, high))
    } else {
        Err(format!("the range [{}, {}] has its ends swapped", range.low, range.high))
    }
}

pub fn closed_range(range: Interval, dimension: Dimension) -> Text {
    let low = if dimension == Dimension::TIME { range.low.max(0.0) } else { range.low };
    Ok(ROUNDING.range(closed(Interval { low, ..range })?, dimension))
}

/// A radius or a cone's angle, for which one value means "at most".
fn extent(range: Interval, dimension: Dimension) -> Text {
    let low = if range.low.is_finite() { range.low } else { 0.0 };
    let range = closed(Interval { low, ..range })?;
    let most = ROUNDING.quantity(range.high, dimension);
    Ok(if range.low == 0.0 {
        most
    } else if range.low == range.high {
        format!("{most}..{most}")
    } else {
        ROUNDING.range(range, dimension)
    })
}

/// The arguments of a region.
#[derive(Default)]
struct Arguments(Vec<String>);

impl Arguments {
    fn radius(range: Interval, dimension: Dimension) -> Result<Self, String> {
        Ok(Self(vec![format!("radius: {}", extent(range, dimension)?)]))
    }

    /// A range that bounds nothing is left out.
    fn range(mut self, name: &str, range: Option<Interval>, dimension: Dimension) -> Result<Self, String> {
        if let Some(range) = range.filter(|range| *range != Interval::ALL) {
            self.0.push(format!("{name}: {}", closed_range(range, dimension)?));
        }
        Ok(self)
    }

    fn sector(self, sector: Option<Interval>) -> Result<Self, String> {
        self.range("sector", sector, Dimension::ANGLE)
    }

    fn axes(mut self, names: [&str; 3], ranges: &[Interval; 3], dimension: Dimension) -> Result<Self, String> {
        for (name, range) in names.into_iter().zip(ranges) {
            self = self.range(name, Some(*range), dimension)?;
        }
        Ok(self)
    }

    fn of(self, shape: &str) -> String {
        format!("{shape}({})", self.0.join(", "))
    }
}

/// `dimension` is that of the feature that lies in it.
fn region(region: &Region, dimension: Dimension) -> Text {
    Ok(match region {
        Region::Box(ranges) => Arguments::default().axes(["x", "y", "z"], ranges, dimension)?.of("box"),
        Region::Sphere { radius, sector } => Arguments::radius(*radius, dimension)?.sector(*sector)?.of("sphere"),
        Region::Cylinder { radius, z, sector } => {
            Arguments::radius(*radius, dimension)?.range("z", *z, dimension)?.sector(*sector)?.of("cylinder")
        }
        Region::Cone { angle, z, sector } => {
            let angle = extent(Interval { high: angle.high.min(std::f64::consts::PI), ..*angle }, Dimension::ANGLE)?;
            Arguments(vec![angle]).range("z", *z, dimension)?.sector(*sector)?.of("cone")
        }
        Region::Capsule { radius, length } => {
            let radius = ROUNDING.quantity(*radius, dimension);
            let length = ROUNDING.quantity(*length, dimension);
            format!("capsule(radius: {radius}, length: {length})")
        }
        Region::Hull(points) => {
            let points: Vec<_> = points.iter().map(|point| ROUNDING.tuple(point, dimension)).collect();
            format!("hull([{}])", points.join(", "))
        }
        Region::Ellipsoids(sequence) => ellipsoids(sequence, dimension)?,
    })
}

fn ellipsoids(sequence: &[Ellipsoid], dimension: Dimension) -> Text {
    let mut all = Vec::new();
    for Ellipsoid { radii, xyz, quat } in sequence {
        let pose = ROUNDING.pose(&checked_pose(*xyz, quat.unwrap_or(Pose::IDENTITY.quat))?);
        all.push(format!("ellipsoid(radii: {}) at {pose}", ROUNDING.tuple(radii, dimension)));
    }
    Ok(match &all[..] {
        [only] => only.trim_end_matches(" at pose()").to_owned(),
        _ => format!("ellipsoids([{}])", all.join(", ")),
    })
}

impl Scope<'_> {
    /// As it is spelled in source.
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
        Ok(ROUNDING.placed(&checked_pose(place.xyz, place.quat.unwrap_or(Pose::IDENTITY.quat))?, &base))
    }

    /// A place that a field can follow.
    fn frame(&mut self, place: &Place) -> Text {
        self.place(place).map(|text| if text.starts_with("pose(") { format!("({text})") } else { text })
    }

    /// ` at PLACE`, or nothing for the world.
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
                (taskc_source::direction(&self.frame(of)?, &(*axis).into(), AXIS_DECIMALS), Dimension::NONE)
            }
        })
    }

    fn value(&mut self, value: &Value, dimension: Dimension) -> Text {
        Ok(match value {
            Value::Constant(value) if dimension == Dimension::NONE => number(*value, FACTOR_DECIMALS),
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

    pub fn condition(&mut self, condition: &Condition) -> Text {
        Ok(match condition {
            Condition::All(parts) if parts.is_empty() => "true".to_owned(),
            Condition::Any(parts) if parts.is_empty() => "false".to_owned(),
            Condition::All(parts) => self.operands(parts)?.join(" and "),
            Condition::Any(parts) => self.operands(parts)?.join(" or "),
            Condition::Not(part) => format!("not {}", self.operand(part)?),
            Condition::Contact(bodies) => format!("contact({})", self.pair(bodies)?),
            Condition::In { feature, region: shape, at } => {
                let (feature, dimension) = self.feature(feature)?;
                format!("{feature} in {}{}", region(shape, dimension)?, self.anchor(at)?)
            }
            Condition::Tsr { of, xyz, rpy, at } => {
                let frame = self.frame(of)?;
                let translation = Arguments::default().axes(["x", "y", "z"], xyz, Dimension::LENGTH)?;
                let bounds = translation.axes(["roll", "pitch", "yaw"], rpy, Dimension::ANGLE)?;
                format!("{frame}.pose in {}{}", bounds.of("tsr"), self.anchor(at)?)
            }
            Condition::Range { value, within } => self.comparison(value, *within)?,
        })
    }

    fn operands(&mut self, conditions: &[Condition]) -> Result<Vec<String>, String> {
        conditions.iter().map(|condition| self.operand(condition)).collect()
    }

    /// In brackets if it is itself a conjunction or a disjunction.
    fn operand(&mut self, condition: &Condition) -> Text {
        let text = self.condition(condition)?;
        Ok(if matches!(condition, Condition::All(_) | Condition::Any(_)) { format!("({text})") } else { text })
    }

    fn comparison(&mut self, value: &Value, within: Interval) -> Text {
        let dimension = value.dimension(self.parameters).unwrap_or_default();
        let value = self.value(value, dimension)?;
        let bound = |end| ROUNDING.quantity(end, dimension);

        Ok(match (within.low.is_finite(), within.high.is_finite()) {
            (false, false) => "true".to_owned(),
            (true, false) => format!("{value} >= {}", bound(within.low)),
            (false, true) => format!("{value} <= {}", bound(within.high)),
            _ if within.width() == 0.0 => format!("{value} == {}", bound(within.low)),
            _ => format!("{value} in {}", ROUNDING.range(closed(within)?, dimension)),
        })
    }
}
