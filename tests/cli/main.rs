//! The `taskc` binary as a user meets it: commands, formats, exit statuses and bad input.

mod bench;
mod calls;
mod check;
mod driver;
mod estimate;
mod exchange;
mod experience;
mod files;
mod fmt;
mod frozen;
#[cfg(unix)]
mod interrupts;
mod joints;
mod learn;
mod mechanisms;
mod new;
mod packages;
mod plan;
mod project;
mod recordings;
mod recovery;
mod run;
mod soft_limits;
mod start;
mod takes;
mod verify;
mod view;
