//! Wavefront OBJ.

use super::{Triangle, loaded};
use crate::{Error, decode_text};

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Triangle>, Error> {
    // mesh-loader skips indented lines and stumbles over normals and textures, so it gets only positions and faces,
    // on the lines where they stood.
    let mut plain = String::with_capacity(bytes.len());
    for line in decode_text(bytes)?.replace("\\\n", " ").lines() {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
        let (keyword, wanted) = match words.next() {
            Some("v") => ("v", 3),
            Some("f") => ("f", usize::MAX),
            _ => ("", 0),
        };
        plain.push_str(keyword);
        for word in words.take(wanted) {
            plain.push(' ');
            plain.push_str(if keyword == "f" { word.split('/').next().unwrap_or(word) } else { word });
        }
        plain.push('\n');
        if keyword == "f" && line.split_whitespace().nth(3).is_none() {
            let line = plain.lines().count();
            return Err(Error::new(format!("malformed OBJ: the face on line {line} has fewer than 3 corners")));
        }
    }
    loaded(mesh_loader::obj::from_slice(plain.as_bytes(), None, |_| Ok(Vec::new())), "OBJ")
}
