//! COLLADA, with its unit, node transforms and instances applied and its `up_axis` ignored, as in RViz and MoveIt.

use std::collections::HashMap;

use nalgebra::{Matrix4, Point3, Unit, Vector3};
use roxmltree::Node;

use super::{Triangle, check_count};
use crate::{Error, decode_text, xml};

/// Instances of nodes can refer to each other in a cycle, or multiply without end.
const MOST_INSTANCES: usize = 200_000;

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Triangle>, Error> {
    let text = decode_text(bytes)?;
    xml::with_root(&text, "COLLADA", scene).flatten().map_err(|error| match error.range {
        Some(range) => {
            let line = text[..range.start].matches('\n').count() + 1;
            Error { message: format!("{} on line {line}", error.message), range: None, help: error.help }
        }
        None => error,
    })
}

/// Elements by name and `id`: exporters give a node and its geometry the same one.
struct Ids<'a, 'input>(HashMap<(&'input str, &'a str), Node<'a, 'input>>);

impl<'a, 'input> Ids<'a, 'input> {
    fn follow(&self, element: Node, attribute: &str, target: &str) -> Result<Node<'a, 'input>, Error> {
        let url = xml::required(element, attribute)?;
        let found = self.0.get(&(target, url.text.trim_start_matches('#'))).copied();
        found.ok_or_else(|| url.error(format!("`{}` is no <{target}> of this file", url.text)))
    }
}

fn scene(root: Node) -> Result<Vec<Triangle>, Error> {
    let elements = root.descendants().filter(Node::is_element);
    let ids = Ids(elements.filter_map(|node| Some(((xml::tag(node), node.attribute("id")?), node))).collect());

    let scene = match xml::child(root, "scene").and_then(|scene| xml::child(scene, "instance_visual_scene")) {
        Some(instance) => ids.follow(instance, "url", "visual_scene")?,
        None => xml::required_child(xml::required_child(root, "library_visual_scenes")?, "visual_scene")?,
    };

    let mut triangles = Vec::new();
    // Each is read once, however many instances it has.
    let mut geometries = HashMap::new();
    let mut instances = 0;

    let mut pending = vec![(scene, Matrix4::new_scaling(metres_per_unit(root)?))];
    while let Some((node, file_from_parent)) = pending.pop() {
        let file_from_node = file_from_parent * parent_from_node(node)?;
        for child in xml::elements(node) {
            instances += 1;
            match xml::tag(child) {
                "node" => pending.push((child, file_from_node)),
                "instance_node" => pending.push((ids.follow(child, "url", "node")?, file_from_node)),
                "instance_geometry" => {
                    let element = ids.follow(child, "url", "geometry")?;
                    let local = geometries.entry(element.id()).or_insert_with(|| geometry(element, &ids));
                    let local = local.as_ref().map_err(Error::clone)?;
                    check_count(triangles.len() + local.len())?;
                    triangles.extend(placed(local, &file_from_node));
                }
                "instance_controller" => {
                    return Err(xml::error(child, "a skinned or morphed mesh").help("export it as a rigid mesh"));
                }
                _ => {}
            }
        }
        if instances > MOST_INSTANCES {
            return Err(Error::new(format!("the nodes form a cycle, or have over {MOST_INSTANCES} parts in all")));
        }
    }
    Ok(triangles)
}

fn metres_per_unit(root: Node) -> Result<f64, Error> {
    let Some(unit) = xml::child(root, "asset").and_then(|asset| xml::child(asset, "unit")) else { return Ok(1.0) };
    match xml::numbers_or(unit, "meter", [1.0])? {
        [metres] if metres > 0.0 => Ok(metres),
        _ => Err(xml::error(unit, "the unit is not positive")),
    }
}

fn placed(local: &[[Point3<f64>; 3]], file_from_node: &Matrix4<f64>) -> impl Iterator<Item = Triangle> {
    // A mirror image would otherwise face inwards.
    let mirrors = file_from_node.determinant() < 0.0;
    let corners = local.iter().map(move |&[a, b, c]| if mirrors { [a, c, b] } else { [a, b, c] });
    corners.map(|corners| corners.map(|corner| file_from_node.transform_point(&corner).cast::<f32>().into()))
}

fn parent_from_node(node: Node) -> Result<Matrix4<f64>, Error> {
    let mut product = Matrix4::identity();
    for step in xml::elements(node) {
        let tag = xml::tag(step);
        if !matches!(tag, "matrix" | "translate" | "rotate" | "scale" | "lookat" | "skew") {
            continue;
        }
        product *= match (tag, &numbers(step)?[..]) {
            ("matrix", rows) if rows.len() == 16 => Matrix4::from_row_slice(rows),
            ("translate", &[x, y, z]) => Matrix4::new_translation(&Vector3::new(x, y, z)),
            ("scale", &[x, y, z]) => Matrix4::new_nonuniform_scaling(&Vector3::new(x, y, z)),
            ("rotate", &[x, y, z, degrees]) => Unit::try_new(Vector3::new(x, y, z), 0.0)
                .map_or(Matrix4::identity(), |axis| Matrix4::from_axis_angle(&axis, degrees.to_radians())),
            // It places a camera or a light.
            ("lookat", _) if xml::child(node, "instance_geometry").is_none() => continue,
            ("lookat" | "skew", _) => {
                return Err(xml::error(step, format!("<{tag}> on a mesh")).help("export it with transforms applied"));
            }
            (_, values) => return Err(xml::error(step, format!("<{tag}> cannot take {} numbers", values.len()))),
        };
    }
    Ok(product)
}

fn numbers(element: Node) -> Result<Vec<f64>, Error> {
    xml::finite_numbers(element.text().unwrap_or_default())
        .map_err(|error| Error { range: Some(xml::tag_range(element)), ..error })
}

fn indices(element: Node) -> Result<Vec<usize>, Error> {
    let index = |word: &str| word.parse().map_err(|_| xml::error(element, format!("`{word}` is not an index")));
    element.text().unwrap_or_default().split_whitespace().map(index).collect()
}

fn count_or(element: Node, name: &str, default: usize) -> Result<usize, Error> {
    let Some(value) = xml::attribute(element, name) else { return Ok(default) };
    let count = value.text.parse::<u32>().map_err(|_| value.error(format!("`{}` is not a count", value.text)))?;
    Ok(count as usize)
}

fn geometry(geometry: Node, ids: &Ids) -> Result<Vec<[Point3<f64>; 3]>, Error> {
    let mut triangles = Vec::new();
    // A spline has no <mesh>, and no volume.
    let Some(mesh) = xml::child(geometry, "mesh") else { return Ok(triangles) };
    let is_surface =
        |element: &Node| matches!(xml::tag(*element), "triangles" | "polylist" | "polygons" | "trifans" | "tristrips");
    let points = positions(xml::required_child(mesh, "vertices")?, ids)?;

    for surface in xml::elements(mesh).filter(is_surface) {
        for corners in surface_triangles(surface)? {
            if let Some(index) = corners.iter().find(|&&index| index >= points.len()) {
                return Err(xml::error(surface, format!("there is no vertex {index} among {}", points.len())));
            }
            triangles.push(corners.map(|index| points[index]));
        }
    }
    Ok(triangles)
}

fn input<'a, 'input>(parent: Node<'a, 'input>, semantic: &str) -> Result<Node<'a, 'input>, Error> {
    let found = xml::children(parent, "input").find(|input| input.attribute("semantic") == Some(semantic));
    found.ok_or_else(|| xml::error(parent, format!("<{}> has no {semantic} input", xml::tag(parent))))
}

fn positions(vertices: Node, ids: &Ids) -> Result<Vec<Point3<f64>>, Error> {
    let source = ids.follow(input(vertices, "POSITION")?, "source", "source")?;
    let values = numbers(xml::required_child(source, "float_array")?)?;

    let (offset, stride) = match xml::child(source, "technique_common").and_then(|at| xml::child(at, "accessor")) {
        Some(accessor) => (count_or(accessor, "offset", 0)?, count_or(accessor, "stride", 3)?),
        None => (0, 3),
    };
    if stride < 3 {
        return Err(xml::error(source, "positions need 3 coordinates"));
    }
    let rows = values.get(offset..).unwrap_or_default().chunks_exact(stride);
    Ok(rows.map(|row| Point3::from_slice(&row[..3])).collect())
}

/// The vertex indices of one `<triangles>`, `<polylist>`, `<polygons>`, `<trifans>` or `<tristrips>`.
fn surface_triangles(surface: Node) -> Result<Vec<[usize; 3]>, Error> {
    let lists = corner_lists(surface)?;
    let mismatch = || xml::error(surface, format!("the indices of <{}> do not match its counts", xml::tag(surface)));

    match xml::tag(surface) {
        "triangles" => {
            let corners = lists.concat();
            let (triangles, rest) = corners.as_chunks();
            if !rest.is_empty() || triangles.len() < count_or(surface, "count", 0)? {
                return Err(mismatch());
            }
            Ok(triangles.to_vec())
        }
        "polylist" => {
            let corners = lists.concat();
            let mut rest = &corners[..];
            let mut triangles = Vec::new();
            for size in xml::child(surface, "vcount").map_or(Ok(Vec::new()), indices)? {
                triangles.extend(fan(rest.split_off(..size).ok_or_else(mismatch)?));
            }
            if rest.is_empty() { Ok(triangles) } else { Err(mismatch()) }
        }
        "tristrips" => Ok(lists.iter().flat_map(|corners| strip(corners)).collect()),
        _ => Ok(lists.iter().flat_map(|polygon| fan(polygon)).collect()),
    }
}

/// The vertex indices in each `<p>` of a surface, where they alternate with those of normals and textures.
fn corner_lists(surface: Node) -> Result<Vec<Vec<usize>>, Error> {
    let vertex_offset = count_or(input(surface, "VERTEX")?, "offset", 0)?;
    let mut stride = 1;
    for input in xml::children(surface, "input") {
        stride = stride.max(count_or(input, "offset", 0)? + 1);
    }

    // A polygon with holes is filled, which errs on the safe side.
    let outlines = xml::children(surface, "ph").filter_map(|holed| xml::child(holed, "p"));
    let mut lists = Vec::new();
    for list in xml::children(surface, "p").chain(outlines) {
        lists.push(indices(list)?.chunks_exact(stride).map(|corner| corner[vertex_offset]).collect());
    }
    Ok(lists)
}

fn fan(polygon: &[usize]) -> impl Iterator<Item = [usize; 3]> {
    (2..polygon.len()).map(|last| [polygon[0], polygon[last - 1], polygon[last]])
}

/// Every other triangle of a strip is turned over, so that all have one winding.
fn strip(corners: &[usize]) -> impl Iterator<Item = [usize; 3]> {
    corners.array_windows().enumerate().map(|(index, &[a, b, c])| if index % 2 == 0 { [a, b, c] } else { [b, a, c] })
}
