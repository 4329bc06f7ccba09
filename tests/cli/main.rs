//! The `taskc` binary as a user meets it: commands, formats, exit statuses and bad input.

mod bench;
mod calls;
mod check;
mod experience;
mod files;
mod fmt;
mod plan;
mod project;
mod start;
mod verify;
