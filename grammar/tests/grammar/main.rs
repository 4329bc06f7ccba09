mod errors;
mod format;
mod random;
mod tree;
