//! Plans tasks through the library, and checks the plans against what the test itself works out.

mod clearance;
mod constraints;
mod curves;
mod examples;
mod failures;
mod graphs;
mod guides;
mod interpolation;
mod meanings;
mod motion;
mod planned;
mod random;
mod skills;
mod spoiled;
mod stacks;
