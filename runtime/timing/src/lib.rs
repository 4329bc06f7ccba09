//! Splines and their timing under joint limits.
