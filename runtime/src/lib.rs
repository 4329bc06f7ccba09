//! From the planning IR to a verified plan.
