//! The built-in solids and regions.

use std::f64::consts::PI;

use taskc_ir::{Diagnostic, Dimension, Ellipsoid, Interval, Pose, Region, Shape};

use super::{Arguments, Evaluator};
use crate::db::{Db, File};
use crate::fault::{Checked, all, error};
use crate::placement::{Placement, to_isometry, to_pose};
use crate::value::{Term, Thing, Value};
use crate::{assets, codes};

/// So that `3.1416 rad` is half a turn.
const ANGLE_ROUNDING: f64 = 1e-3;
/// Holes of a smaller share of the surface, as most scans have, leave no doubt about the inside.
const NOTABLE_OPENING: f64 = 0.02;

fn unsolid(region: Region, dimension: Option<Dimension>) -> Checked<Value> {
    Ok(Thing::Region { region, dimension, solid: None }.into())
}

fn solid(shape: Shape, dimension: Option<Dimension>) -> Checked<Value> {
    Ok(Thing::Region { region: region_of(&shape), dimension, solid: Some(shape) }.into())
}

fn centred(size: f64) -> Interval {
    Interval::new(-size / 2.0, size / 2.0)
}

pub(crate) fn region_of(shape: &Shape) -> Region {
    let sector = Interval::ALL;
    match *shape {
        Shape::Box { size } => Region::Box(size.map(centred)),
        Shape::Sphere { radius } => Region::Sphere { radius: Interval::new(0.0, radius), sector },
        Shape::Cylinder { radius, length } => {
            Region::Cylinder { radius: Interval::new(0.0, radius), z: centred(length), sector }
        }
        Shape::Capsule { .. } | Shape::Mesh { .. } => Region::Solid(shape.clone()),
    }
}

/// One value means "at most"; a range is a shell.
fn extent(term: &Term, dimension: &mut Option<Dimension>) -> Checked<Interval> {
    let given = term.interval_in(dimension)?;
    if given.low < 0.0 {
        return Err(term.invalid("this cannot be negative").into());
    }
    Ok(if matches!(term.value, Value::Range(..)) { given } else { Interval::new(0.0, given.high) })
}

fn opening(term: &Term) -> Checked<Interval> {
    let angle = extent(term, &mut Some(Dimension::ANGLE))?;
    if angle.high > PI + ANGLE_ROUNDING {
        return Err(term.invalid("this angle cannot be more than 180 deg").into());
    }
    Ok(if angle.high > PI { Interval::new(angle.low.min(PI), PI) } else { angle })
}

fn sector(arguments: &Arguments) -> Checked<Interval> {
    arguments.or("sector", Interval::ALL, |sector| sector.interval(Dimension::ANGLE))
}

fn radius(arguments: &Arguments, dimension: &mut Option<Dimension>) -> Checked<Interval> {
    if arguments.get("sector").is_some() && arguments.get("radius").is_none() {
        return Ok(Interval::new(0.0, f64::INFINITY));
    }
    extent(arguments.need("radius")?, dimension)
}

/// Whether a sphere or cylinder has a volume, and neither a hollow nor a piece cut out.
fn is_whole(arguments: &Arguments) -> bool {
    let is_one_value = |radius: &Term| matches!(radius.value, Value::Number(radius, _) if radius != 0.0);
    arguments.get("sector").is_none() && arguments.get("radius").is_some_and(is_one_value)
}

fn bounds(arguments: &Arguments, names: [&str; 3], dimension: &mut Option<Dimension>) -> Checked<[Interval; 3]> {
    let bounds = all(names.map(|name| arguments.or(name, Interval::ALL, |bound| bound.interval_in(dimension))))?;
    Ok([bounds[0], bounds[1], bounds[2]])
}

fn sizes(term: &Term, dimension: &mut Option<Dimension>) -> Checked<[f64; 3]> {
    let sizes = term.tuple_in(dimension)?;
    if sizes.iter().any(|&size| size <= 0.0) {
        return Err(term.invalid("every size must be greater than zero").into());
    }
    Ok(sizes)
}

pub(super) fn cuboid(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let (mut dimension, axes) = (None, ["x", "y", "z"]);
    axes.iter().try_for_each(|axis| arguments.exclusive("size", axis))?;
    if axes.iter().any(|axis| arguments.get(axis).is_some()) {
        return unsolid(Region::Box(bounds(arguments, axes, &mut dimension)?), dimension);
    }
    solid(Shape::Box { size: sizes(arguments.need("size")?, &mut dimension)? }, dimension)
}

pub(super) fn sphere(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let radius = radius(arguments, &mut dimension)?;
    if is_whole(arguments) {
        return solid(Shape::Sphere { radius: radius.high }, dimension);
    }
    unsolid(Region::Sphere { radius, sector: sector(arguments)? }, dimension)
}

pub(super) fn cylinder(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    arguments.exclusive("length", "z")?;
    let mut dimension = None;
    let radius = radius(arguments, &mut dimension)?;
    let z = match arguments.get("length").map(|length| length.positive_in(&mut dimension)).transpose()? {
        Some(length) if is_whole(arguments) => {
            return solid(Shape::Cylinder { radius: radius.high, length }, dimension);
        }
        Some(length) => centred(length),
        None => arguments.or("z", Interval::ALL, |z| z.interval_in(&mut dimension))?,
    };
    unsolid(Region::Cylinder { radius, z, sector: sector(arguments)? }, dimension)
}

pub(super) fn capsule(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let radius = arguments.need("radius")?.positive_in(&mut dimension)?;
    solid(Shape::Capsule { radius, length: arguments.need("length")?.positive_in(&mut dimension)? }, dimension)
}

pub(super) fn cone(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let angle = opening(arguments.need("angle")?)?;
    let z = arguments.or("z", Interval::ALL, |z| z.interval_in(&mut dimension))?;
    if (z.high < 0.0 && angle.high < PI / 2.0) || (z.low > 0.0 && angle.low > PI / 2.0) {
        return Err(arguments.need("z")?.invalid("the cone has no point at this height").into());
    }
    unsolid(Region::Cone { angle, z, sector: sector(arguments)? }, dimension)
}

pub(super) fn ball(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    unsolid(
        Region::Sphere { radius: opening(arguments.need("angle")?)?, sector: Interval::ALL },
        Some(Dimension::ANGLE),
    )
}

pub(super) fn mesh(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let scale = arguments.or("scale", [1.0; 3], |term| {
        let scale = match term.value {
            Value::Tuple(_) => term.tuple(Dimension::NONE)?,
            _ => [term.number(Dimension::NONE)?; 3],
        };
        if scale.contains(&0.0) { Err(term.invalid("a scale cannot be zero").into()) } else { Ok(scale) }
    })?;
    let path = arguments.need("file")?;
    let mesh = evaluator.mesh(path.text()?, evaluator.file_of(path.span), None, scale, path.span)?;
    if is_wide_open(evaluator.db, evaluator.findings.meshes[mesh]) {
        let warning = Diagnostic::warning(codes::OPEN_MESH, "this mesh is not closed, so its inside is in doubt")
            .label(path.span, "whatever it mostly surrounds is taken as filled")
            .help("to reach into it, give its walls a thickness, or build it from `part`s");
        evaluator.report(warning);
    }
    solid(Shape::Mesh { mesh, scale }, Some(Dimension::LENGTH))
}

/// Whether a mesh has openings that matter. A flat one has no inside to be in doubt about.
#[salsa::tracked(returns(copy))]
fn is_wide_open(db: &dyn Db, file: File) -> bool {
    let is_flat = assets::mesh_size(db, file).contains(&0.0);
    !is_flat && assets::mesh(db, file).as_ref().is_ok_and(|mesh| taskc_readers::open_share(mesh) > NOTABLE_OPENING)
}

fn items<'a>(arguments: &'a Arguments, name: &str) -> Checked<&'a [Term]> {
    let list = arguments.need(name)?;
    Ok(Some(list.list()?).filter(|items| !items.is_empty()).ok_or_else(|| list.invalid("this list is empty"))?)
}

pub(super) fn hull(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let points = items(arguments, "points")?.iter().map(|point| point.tuple_in(&mut dimension));
    unsolid(Region::Hull(points.collect::<Checked<_>>()?), dimension)
}

pub(super) fn ellipsoid(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let radii = sizes(arguments.need("radii")?, &mut dimension)?;
    unsolid(Region::Ellipsoids(vec![Ellipsoid { pose: Pose::IDENTITY, radii }]), dimension)
}

pub(super) fn ellipsoids(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let (mut sequence, mut shared) = (Vec::new(), None);
    for item in items(arguments, "sequence")? {
        let Some((
            Thing::Region { region: Region::Ellipsoids(inner), dimension: Some(dimension), .. },
            Placement { base, offset },
        )) = item.placed()
        else {
            return Err(item.mismatch("an `ellipsoid(...)`").into());
        };
        let wanted = *shared.get_or_insert(*dimension);
        if wanted != *dimension {
            return Err(item.wrong_dimension(*dimension, wanted).into());
        }
        if base.is_some() {
            let help = "place each with `at pose(...)`, and the whole sequence with `ellipsoids([...]) at FRAME`";
            return Err(error(codes::PLACEMENT, "this ellipsoid already lies in a frame", item.span).help(help).into());
        }
        if wanted != Dimension::LENGTH && offset.translation.vector.norm() > 0.0 {
            return Err(
                error(codes::DIMENSION, "only an ellipsoid of points can be shifted by a pose", item.span).into()
            );
        }
        let place = |it: &Ellipsoid| Ellipsoid { pose: to_pose(&(offset * to_isometry(&it.pose))), ..*it };
        sequence.extend(inner.iter().map(place));
    }
    unsolid(Region::Ellipsoids(sequence), shared)
}

pub(super) fn tsr(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let xyz = bounds(arguments, ["x", "y", "z"], &mut Some(Dimension::LENGTH))?;
    let rpy = bounds(arguments, ["roll", "pitch", "yaw"], &mut Some(Dimension::ANGLE))?;
    let offset = arguments.or("offset", Pose::IDENTITY, |offset| Ok(to_pose(&offset.loose_pose()?)))?;
    Ok(Thing::Tsr { xyz, rpy, offset }.into())
}
