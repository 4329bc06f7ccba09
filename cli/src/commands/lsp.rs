//! `taskc lsp`

use std::path::PathBuf;

use taskc_session::words::cause;
use taskc_session::{Error, ErrorKind, codes};

pub fn run(package_paths: Vec<PathBuf>) -> Result<(), Error> {
    match taskc_lsp::serve(package_paths) {
        Ok(true) => Ok(()),
        // The protocol asks for status 1 if the client never sent `shutdown`.
        Ok(false) => Err(Error::reported(ErrorKind::BadInput)),
        Err(error) => Err(Error::input(codes::UNREADABLE, format!("cannot start the server: {}", cause(&error)))),
    }
}
