//! Readers for text, URDF, SRDF and meshes.
