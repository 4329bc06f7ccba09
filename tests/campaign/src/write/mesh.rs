//! OBJ and STL files.

use crate::geometry::{Mesh, MeshFormat, Vec3};
use crate::model::Frame;

const STL_HEADER_BYTES: usize = 80;

pub fn file_name(body: &Frame, part: usize, mesh: &Mesh) -> String {
    let extension = if matches!(mesh.format, MeshFormat::Obj) { "obj" } else { "stl" };
    format!("{}-{part}.{extension}", body.name.replace('.', "-"))
}

pub fn bytes(mesh: &Mesh) -> Vec<u8> {
    let unscaled =
        |triangle: &[Vec3; 3]| triangle.map(|corner| corner.divided_by(mesh.scale).to_array().map(|c| c as f32));
    let triangles: Vec<Triangle> = mesh.triangles.iter().map(unscaled).collect();
    match mesh.format {
        MeshFormat::Obj => obj(&triangles).into_bytes(),
        MeshFormat::AsciiStl => ascii_stl(&triangles).into_bytes(),
        MeshFormat::BinaryStl => binary_stl(&triangles),
    }
}

type Triangle = [[f32; 3]; 3];

fn obj(triangles: &[Triangle]) -> String {
    let mut corners = Vec::new();
    let mut vertex_lines = String::new();
    let mut face_lines = String::new();

    for triangle in triangles {
        face_lines += "f";
        for corner @ [x, y, z] in triangle {
            let index = corners.iter().position(|&known| known == corner).unwrap_or(corners.len());
            if index == corners.len() {
                corners.push(corner);
                vertex_lines += &format!("v {x} {y} {z}\n");
            }
            face_lines += &format!(" {}", index + 1);
        }
        face_lines += "\n";
    }
    vertex_lines + &face_lines
}

fn ascii_stl(triangles: &[Triangle]) -> String {
    let mut text = String::from("solid part\n");
    for triangle in triangles {
        text += "facet normal 0 0 0\nouter loop\n";
        for [x, y, z] in triangle {
            text += &format!("vertex {x} {y} {z}\n");
        }
        text += "endloop\nendfacet\n";
    }
    text + "endsolid part\n"
}

fn binary_stl(triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = vec![0; STL_HEADER_BYTES];
    bytes.extend((triangles.len() as u32).to_le_bytes());

    for triangle in triangles {
        let normal = [0.0_f32; 3];
        for coordinate in normal.iter().chain(triangle.as_flattened()) {
            bytes.extend(coordinate.to_le_bytes());
        }

        let attribute_bytes = 0_u16;
        bytes.extend(attribute_bytes.to_le_bytes());
    }
    bytes
}
