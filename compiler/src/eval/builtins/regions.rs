//! The built-in solids and regions.
//!
//! A region may bound points, velocities or forces, so its sizes can have any dimension, as long as they share it.

use std::f64::consts::PI;

use taskc_ir::{Diagnostic, Dimension, Ellipsoid, Interval, Pose, Region, Shape};

use crate::db::{Db, File};
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, all, error};
use crate::placement::{to_isometry, to_pose};
use crate::value::{Placeable, Term, Value};
use crate::{assets, codes};

/// So that `3.1416 rad` is half a turn.
const ANGLE_ROUNDING: f64 = 1e-3;
/// Holes of a smaller share of the surface, as most scans have, leave no doubt about the inside.
const NOTABLE_OPENING: f64 = 0.02;

/// A region that no object can have as its shape.
fn bare_region(region: Region, dimension: Option<Dimension>) -> Checked<Value> {
    Ok(Placeable::Region { region, dimension, solid: None }.into())
}

fn solid(shape: Shape, dimension: Option<Dimension>) -> Checked<Value> {
    Ok(Placeable::Region { region: region_of(&shape), dimension, solid: Some(shape) }.into())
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

/// An angle from an axis, which cannot pass half a turn.
fn opening_angle(term: &Term) -> Checked<Interval> {
    let angle = extent(term, &mut Some(Dimension::ANGLE))?;
    if angle.high > PI + ANGLE_ROUNDING {
        return Err(term.invalid("this angle cannot be more than 180 deg").into());
    }
    Ok(if angle.high > PI { Interval::new(angle.low.min(PI), PI) } else { angle })
}

fn sector(arguments: &Arguments) -> Checked<Interval> {
    arguments.or("sector", Interval::ALL, |sector| sector.interval(Dimension::ANGLE))
}

/// A sector alone is a wedge without an outer end.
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

/// What is left out is unbounded.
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
    let axes = ["x", "y", "z"];
    for axis in axes {
        arguments.exclusive("size", axis)?;
    }

    let mut dimension = None;
    if axes.iter().any(|axis| arguments.get(axis).is_some()) {
        let bounds = bounds(arguments, axes, &mut dimension)?;
        return bare_region(Region::Box(bounds), dimension);
    }
    let size = sizes(arguments.need("size")?, &mut dimension)?;
    solid(Shape::Box { size }, dimension)
}

pub(super) fn sphere(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let radius = radius(arguments, &mut dimension)?;
    if is_whole(arguments) {
        return solid(Shape::Sphere { radius: radius.high }, dimension);
    }
    bare_region(Region::Sphere { radius, sector: sector(arguments)? }, dimension)
}

pub(super) fn cylinder(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    arguments.exclusive("length", "z")?;
    let mut dimension = None;
    let radius = radius(arguments, &mut dimension)?;
    let length = arguments.optional("length", |length| length.positive_in(&mut dimension))?;

    let z = match length {
        Some(length) if is_whole(arguments) => {
            return solid(Shape::Cylinder { radius: radius.high, length }, dimension);
        }
        Some(length) => centred(length),
        None => arguments.or("z", Interval::ALL, |z| z.interval_in(&mut dimension))?,
    };
    bare_region(Region::Cylinder { radius, z, sector: sector(arguments)? }, dimension)
}

pub(super) fn capsule(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let radius = arguments.need("radius")?.positive_in(&mut dimension)?;
    let length = arguments.need("length")?.positive_in(&mut dimension)?;
    solid(Shape::Capsule { radius, length }, dimension)
}

pub(super) fn cone(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let angle = opening_angle(arguments.need("angle")?)?;
    let z = arguments.or("z", Interval::ALL, |z| z.interval_in(&mut dimension))?;

    let opens_upwards = angle.high < PI / 2.0;
    let opens_downwards = angle.low > PI / 2.0;
    if (opens_upwards && z.high < 0.0) || (opens_downwards && z.low > 0.0) {
        return Err(arguments.need("z")?.invalid("the cone has no point at this height").into());
    }
    bare_region(Region::Cone { angle, z, sector: sector(arguments)? }, dimension)
}

/// The orientations within an angle: a sphere of rotation vectors.
pub(super) fn ball(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let radius = opening_angle(arguments.need("angle")?)?;
    bare_region(Region::Sphere { radius, sector: Interval::ALL }, Some(Dimension::ANGLE))
}

pub(super) fn mesh(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let scale = arguments.or("scale", [1.0; 3], mesh_scale)?;
    let path = arguments.need("file")?;
    let mesh = evaluator.load_mesh(path.text()?, evaluator.file_of(path.span), None, scale, path.span)?;

    if is_wide_open(evaluator.db, evaluator.findings.meshes[mesh]) {
        let warning = Diagnostic::warning(codes::OPEN_MESH, "this mesh is not closed, so its inside is in doubt")
            .label(path.span, "whatever it mostly surrounds is taken as filled")
            .help("to reach into it, give its walls a thickness, or build it from `part`s");
        evaluator.report(warning);
    }
    solid(Shape::Mesh { mesh, scale }, Some(Dimension::LENGTH))
}

/// One factor, or one for each axis.
fn mesh_scale(term: &Term) -> Checked<[f64; 3]> {
    let scale = match term.value {
        Value::Tuple(_) => term.tuple(Dimension::NONE)?,
        _ => [term.number(Dimension::NONE)?; 3],
    };
    if scale.contains(&0.0) { Err(term.invalid("a scale cannot be zero").into()) } else { Ok(scale) }
}

/// Whether a mesh has openings that matter. A flat one has no inside to be in doubt about.
#[salsa::tracked(returns(copy))]
fn is_wide_open(db: &dyn Db, file: File) -> bool {
    let is_flat = assets::mesh_size(db, file).contains(&0.0);
    !is_flat && assets::mesh(db, file).as_ref().is_ok_and(|mesh| taskc_readers::open_share(mesh) > NOTABLE_OPENING)
}

pub(super) fn hull(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let mut points = Vec::new();
    for point in arguments.need("points")?.non_empty_list()? {
        points.push(point.tuple_in(&mut dimension)?);
    }
    bare_region(Region::Hull(points), dimension)
}

pub(super) fn ellipsoid(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut dimension = None;
    let radii = sizes(arguments.need("radii")?, &mut dimension)?;
    bare_region(Region::Ellipsoids(vec![Ellipsoid { pose: Pose::IDENTITY, radii }]), dimension)
}

pub(super) fn ellipsoids(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let mut sequence = Vec::new();
    let mut shared_dimension = None;

    for item in arguments.need("sequence")?.non_empty_list()? {
        let Some((Placeable::Region { region: Region::Ellipsoids(inner), dimension: Some(dimension), .. }, placement)) =
            item.placed()
        else {
            return Err(item.mismatch("an `ellipsoid(...)`").into());
        };

        let wanted = *shared_dimension.get_or_insert(*dimension);
        if wanted != *dimension {
            return Err(item.wrong_dimension(*dimension, wanted).into());
        }
        if placement.base.is_some() {
            let help = "place each with `at pose(...)`, and the whole sequence with `ellipsoids([...]) at FRAME`";
            return Err(error(codes::PLACEMENT, "this ellipsoid already lies in a frame", item.span).help(help).into());
        }
        if wanted != Dimension::LENGTH && placement.offset.translation.vector.norm() > 0.0 {
            let message = "only an ellipsoid of points can be shifted by a pose";
            return Err(error(codes::DIMENSION, message, item.span).into());
        }

        for ellipsoid in inner {
            let pose = to_pose(&(placement.offset * to_isometry(&ellipsoid.pose)));
            sequence.push(Ellipsoid { pose, ..*ellipsoid });
        }
    }
    bare_region(Region::Ellipsoids(sequence), shared_dimension)
}

/// A task space region (Berenson, Srinivasa and Kuffner, "Task Space Regions", 2011).
pub(super) fn tsr(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let xyz = bounds(arguments, ["x", "y", "z"], &mut Some(Dimension::LENGTH))?;
    let rpy = bounds(arguments, ["roll", "pitch", "yaw"], &mut Some(Dimension::ANGLE))?;
    let offset = arguments.or("offset", Pose::IDENTITY, |offset| Ok(to_pose(&offset.loose_pose()?)))?;
    Ok(Placeable::Tsr { xyz, rpy, offset }.into())
}
