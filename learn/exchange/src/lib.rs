//! Source from other formats.
