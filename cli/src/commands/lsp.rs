//! `taskc lsp`

use std::path::PathBuf;

use crate::problem::{Problem, Status, cause, code};

pub fn run(package_paths: Vec<PathBuf>) -> Result<(), Problem> {
    match taskc_lsp::serve(package_paths) {
        Ok(true) => Ok(()),
        // The protocol asks for status 1 if the client never sent `shutdown`.
        Ok(false) => Err(Problem::reported(Status::BadInput)),
        Err(error) => Err(Problem::input(code::UNREADABLE, format!("cannot start the server: {}", cause(&error)))),
    }
}
