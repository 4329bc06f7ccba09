//! The syntax tree, parser and formatter of the task language.
