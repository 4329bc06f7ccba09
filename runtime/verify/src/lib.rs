//! Proves that a motion satisfies a task.
