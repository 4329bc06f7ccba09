//! Features, regions, and projection onto them.
