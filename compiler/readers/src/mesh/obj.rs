//! Wavefront OBJ.

use super::{Triangle, loaded};
use crate::{Error, decode_text};

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Triangle>, Error> {
    // mesh-loader skips indented lines and stumbles over normals and textures, so it gets only positions and faces,
    // on the lines where they stood.
    let mut plain = String::with_capacity(bytes.len());
    for line in decode_text(bytes)?.replace("\\\n", " ").lines() {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
        match words.next() {
            Some("v") => {
                // A weight or a colour may follow the coordinates.
                plain.push('v');
                for coordinate in words.take(3) {
                    plain.extend([" ", coordinate]);
                }
            }
            Some("f") => {
                plain.push('f');
                for corner in words {
                    plain.extend([" ", corner.split('/').next().unwrap_or(corner)]);
                }
                if line.split_whitespace().nth(3).is_none() {
                    let line = plain.lines().count();
                    return Err(Error::new(format!("malformed OBJ: the face on line {line} has fewer than 3 corners")));
                }
            }
            _ => {}
        }
        plain.push('\n');
    }
    loaded(mesh_loader::obj::from_slice(plain.as_bytes(), None, |_| Ok(Vec::new())), "OBJ")
}
