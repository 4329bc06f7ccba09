//! STL, binary and ASCII.

use super::{Triangle, check_count, loaded};
use crate::{Error, decode_text};

const COMMENT_BYTES: usize = 80;
const HEADER_BYTES: usize = COMMENT_BYTES + 4;
const TRIANGLE_BYTES: usize = 50;

/// Binary files may start with `solid` too, but they are not text: their count of triangles has a zero byte.
pub(super) fn read(bytes: &[u8]) -> Result<Vec<Triangle>, Error> {
    // Spares a large file the decoding. Text does not have the very length that a binary header announces.
    if announced(bytes).is_some_and(|count| count < 1 << 24 && bytes.len() == HEADER_BYTES + TRIANGLE_BYTES * count) {
        return binary(bytes);
    }

    match decode_text(bytes) {
        Ok(text) if text.trim_start().get(..5).is_some_and(|word| word.eq_ignore_ascii_case("solid")) => ascii(&text),
        Ok(_) if !bytes.contains(&0) => Err(Error::new("the file is text, but does not start with `solid`")),
        _ => binary(bytes),
    }
}

/// The count of triangles in a binary header.
fn announced(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(COMMENT_BYTES..)?.first_chunk()?) as usize)
}

fn binary(bytes: &[u8]) -> Result<Vec<Triangle>, Error> {
    let declared = announced(bytes).ok_or_else(|| Error::new("the file ends inside its header"))?;
    let present = (bytes.len() - HEADER_BYTES) / TRIANGLE_BYTES;

    // Exporters that write as they go leave the count at 0.
    let was_streamed = declared == 0 && (bytes.len() - HEADER_BYTES).is_multiple_of(TRIANGLE_BYTES);
    if declared != present && !was_streamed {
        return Err(Error::new(format!("the header announces {declared} triangles, but the file holds {present}"))
            .help("it is cut short or damaged; export it again"));
    }
    check_count(present)?;

    // Without its comment, mesh-loader cannot take the file for ASCII.
    let mut plain = bytes[..HEADER_BYTES + present * TRIANGLE_BYTES].to_vec();
    plain[..COMMENT_BYTES].fill(0);
    loaded(mesh_loader::stl::from_slice(&plain), "STL")
}

fn ascii(text: &str) -> Result<Vec<Triangle>, Error> {
    // Names and normals are not needed, and exporters put things there that mesh-loader refuses.
    let lower = text.to_ascii_lowercase();
    let plain_line = |line| match str::split_whitespace(line).next() {
        Some("solid") => "solid mesh",
        Some("endsolid") => "endsolid mesh",
        Some("facet") => "facet normal 0 0 0",
        _ => str::trim(line),
    };
    let lines: Vec<_> = lower.lines().map(plain_line).collect();

    if lines.iter().rfind(|line| !line.is_empty()) != Some(&"endsolid mesh") {
        return Err(Error::new("the file does not end with `endsolid`").help("it is cut short; export it again"));
    }
    refuse_stray_lines(&lines)?;
    loaded(mesh_loader::stl::from_slice((lines.join("\n") + "\n").as_bytes()), "STL")
}

/// mesh-loader would try a file with a stray line between facets as binary.
fn refuse_stray_lines(lines: &[&str]) -> Result<(), Error> {
    let keywords = ["solid", "facet", "outer", "vertex", "endloop", "endfacet", "endsolid"];
    let mut previous = "";
    for (index, line) in lines.iter().enumerate() {
        let Some(word) = line.split_whitespace().next() else { continue };
        let between_facets = matches!(previous, "solid" | "endfacet");
        if !keywords.contains(&word) || between_facets != matches!(word, "facet" | "endsolid") {
            return Err(Error::new(format!("malformed STL: unexpected `{word:.40}` on line {}", index + 1)));
        }
        previous = word;
    }
    Ok(())
}
