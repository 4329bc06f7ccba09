//! Forward kinematics and true geometry in double precision.
