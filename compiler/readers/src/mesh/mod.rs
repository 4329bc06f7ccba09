//! Meshes, as RViz and MoveIt read them.

mod collada;
mod obj;
mod openings;
mod stl;
mod winding;

use std::collections::HashMap;
use std::path::Path;

use taskc_ir::Mesh;

pub use self::openings::open_share;
use crate::Error;

/// It bounds the memory that one file can take.
const MOST_TRIANGLES: usize = 5_000_000;

type Triangle = [[f32; 3]; 3];

/// Reads an STL, OBJ or COLLADA file, by the extension of `path` in any letter case.
///
/// Vertices at the same place become one, triangles that have a corner twice are dropped, and mixed winding is mended.
pub fn read_mesh(path: &Path, bytes: &[u8]) -> Result<Mesh, Error> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let read = match extension.as_str() {
        "stl" | "stlb" | "stla" => stl::read,
        "obj" => obj::read,
        "dae" => collada::read,
        _ => {
            return Err(Error::new("the name does not end in .stl, .obj or .dae")
                .help("convert the mesh to STL, OBJ or COLLADA"));
        }
    };

    if bytes.is_empty() {
        return Err(Error::new("the file is empty"));
    }
    if bytes.starts_with(b"version https://git-lfs") {
        return Err(Error::new("the file is a Git LFS pointer, not the mesh").help("run `git lfs pull`"));
    }
    weld(&read(bytes)?)
}

fn check_count(triangles: usize) -> Result<(), Error> {
    if triangles > MOST_TRIANGLES {
        return Err(Error::new(format!("the mesh has more than {MOST_TRIANGLES} triangles"))
            .help("simplify it; a few thousand are enough for collisions"));
    }
    Ok(())
}

/// The triangles of what mesh-loader read.
fn loaded(scene: std::io::Result<mesh_loader::Scene>, format: &str) -> Result<Vec<Triangle>, Error> {
    let scene = scene.map_err(|error| {
        // Its messages end in `(line:column)`, and the column is not the file's.
        let cause = error.to_string();
        let placed = cause.rsplit_once(" (").and_then(|(what, place)| Some((what, place.rsplit(':').nth(1)?)));
        Error::new(match placed {
            Some((what, line)) => format!("malformed {format}: {what} on line {line}"),
            None => format!("malformed {format}: {cause}"),
        })
    })?;

    let mut triangles = Vec::new();
    for mesh in &scene.meshes {
        triangles.extend(mesh.faces.iter().map(|face| face.map(|corner| mesh.vertices[corner as usize])));
    }
    Ok(triangles)
}

/// Makes an indexed mesh of a triangle soup.
fn weld(soup: &[Triangle]) -> Result<Mesh, Error> {
    check_count(soup.len())?;
    if let Some(index) = soup.iter().position(|triangle| !triangle.as_flattened().iter().all(|x| x.is_finite())) {
        return Err(Error::new(format!("triangle {} has a coordinate that is not a finite number", index + 1)));
    }

    let mut vertices = Vec::new();
    let mut indices = HashMap::with_capacity(soup.len() / 2);
    let mut index_of = |vertex: [f32; 3]| {
        // Adding zero turns -0 into 0.
        *indices.entry(vertex.map(|x| (x + 0.0).to_bits())).or_insert_with(|| {
            vertices.push(vertex);
            vertices.len() as u32 - 1
        })
    };
    let proper = soup.iter().filter(|[a, b, c]| a != b && b != c && c != a);
    let mut triangles: Vec<_> = proper.map(|triangle| triangle.map(&mut index_of)).collect();
    if triangles.is_empty() {
        return Err(Error::new("the mesh has no triangles"));
    }

    winding::mend(&vertices, &mut triangles);
    Ok(Mesh { vertices: vertices.into(), triangles: triangles.into() })
}
