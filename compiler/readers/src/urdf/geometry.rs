//! `<origin>` and `<collision>`.

use nalgebra::UnitQuaternion;
use roxmltree::Node;
use taskc_ir::{Pose, Shape};

use super::{Collision, Geometry};
use crate::error::Errors;
use crate::{Error, xml};

/// In metres, or as a scale. Far larger numbers would overflow in the geometry.
const LARGEST: f64 = 1e9;
/// A shorter quaternion has no direction.
const LEAST_QUATERNION_NORM: f64 = 1e-9;

fn bounded<const N: usize>(element: Node, name: &str, values: [f64; N]) -> Result<[f64; N], Error> {
    if values.iter().any(|value| value.abs() > LARGEST)
        && let Some(attribute) = xml::attribute(element, name)
    {
        return Err(attribute.error(format!("`{name}` is over {LARGEST:e}")));
    }
    Ok(values)
}

pub(super) fn origin(parent: Node) -> Result<Pose, Error> {
    let Some(origin) = xml::child(parent, "origin") else { return Ok(Pose::IDENTITY) };
    xml::refuse_attribute_slips(origin, &["xyz", "rpy"])?;
    let xyz = bounded(origin, "xyz", xml::numbers_or(origin, "xyz", [0.0; 3])?)?;
    let [roll, pitch, yaw] = xml::numbers_or(origin, "rpy", [0.0; 3])?;

    let mut rotation = UnitQuaternion::from_euler_angles(roll, pitch, yaw);
    if let Some(value) = xml::attribute(origin, "quat_xyzw") {
        if origin.has_attribute("rpy") {
            return Err(value.error("<origin> has both `rpy` and `quat_xyzw`"));
        }
        // One whose norm overflows is normalised to zero.
        let unit = UnitQuaternion::try_new(value.numbers::<4>()?.into(), LEAST_QUATERNION_NORM);
        rotation =
            unit.filter(|unit| unit.norm() > 0.5).ok_or_else(|| value.error("this quaternion is no rotation"))?;
    }
    Ok(Pose { xyz, quat: rotation.coords.into() })
}

pub(super) fn mass(link: Node) -> Result<Option<taskc_ir::Mass>, Error> {
    let Some(inertial) = xml::child(link, "inertial") else { return Ok(None) };
    let [kilograms] = xml::child(inertial, "mass").map_or(Ok([0.0]), |mass| xml::numbers_or(mass, "value", [0.0]))?;
    let centre = origin(inertial)?.xyz;
    Ok((kilograms > 0.0).then_some(taskc_ir::Mass { kilograms, centre }))
}

pub(super) fn collisions(link: Node, errors: &mut Errors) -> Vec<Collision> {
    let mut collisions = Vec::new();
    errors.keep(xml::refuse_slips(link, &["collision"]));
    for collision in xml::children(link, "collision") {
        errors.keep(xml::refuse_slips(collision, &["origin"]));
        let origin = errors.keep(origin(collision)).unwrap_or(Pose::IDENTITY);

        let Some(solids) = errors.keep(xml::required_child(collision, "geometry")) else { continue };
        if xml::elements(solids).next().is_none() {
            errors.push(xml::error(solids, "<geometry> has no shape"));
        }
        let geometries = xml::elements(solids).filter_map(|solid| errors.keep(geometry(solid)));
        collisions.extend(geometries.filter(takes_space).map(|geometry| Collision { origin, geometry }));
    }
    collisions
}

fn geometry(solid: Node) -> Result<Geometry, Error> {
    let length = |name| sizes(solid, name).map(|[size]| size);
    // Capsules are an extension, which Drake writes with a prefix.
    let shape = match xml::tag(solid).rsplit([':', '.']).next().unwrap_or_default() {
        "box" => Shape::Box { size: sizes(solid, "size")? },
        "sphere" => Shape::Sphere { radius: length("radius")? },
        "cylinder" => Shape::Cylinder { radius: length("radius")?, length: length("length")? },
        "capsule" => Shape::Capsule { radius: length("radius")?, length: length("length")? },
        "mesh" => {
            xml::refuse_attribute_slips(solid, &["filename", "scale"])?;
            let file = xml::required(solid, "filename")?;
            return Ok(Geometry::Mesh { file: file.text.to_owned(), range: file.range, scale: scale(solid)? });
        }
        other => {
            return Err(xml::error(solid, format!("unknown shape <{other}>"))
                .help("the shapes are box, cylinder, sphere, capsule and mesh"));
        }
    };
    Ok(Geometry::Primitive(shape))
}

fn sizes<const N: usize>(solid: Node, name: &str) -> Result<[f64; N], Error> {
    let value = xml::required(solid, name)?;
    let sizes = value.numbers()?;
    if sizes.iter().any(|&size| size < 0.0) {
        return Err(value.error(format!("`{name}` is negative")));
    }
    bounded(solid, name, sizes)
}

fn scale(mesh: Node) -> Result<[f64; 3], Error> {
    let Some(value) = xml::attribute(mesh, "scale") else { return Ok([1.0; 3]) };
    let scale = match value.list()?[..] {
        [] => [1.0; 3],
        [even] => [even; 3],
        _ => value.numbers()?,
    };
    if scale.contains(&0.0) {
        return Err(value.error("a scale of 0 flattens the mesh"));
    }
    bounded(mesh, "scale", scale)
}

/// Files give a link a solid of size 0 to say that it has none.
fn takes_space(geometry: &Geometry) -> bool {
    match geometry {
        Geometry::Primitive(Shape::Box { size }) => *size != [0.0; 3],
        Geometry::Primitive(
            Shape::Sphere { radius } | Shape::Cylinder { radius, .. } | Shape::Capsule { radius, .. },
        ) => *radius > 0.0,
        _ => true,
    }
}
