//! Checks task sources and lowers them to the planning IR.
