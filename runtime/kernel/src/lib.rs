//! Vectorised forward kinematics and collision checks on spheres.
