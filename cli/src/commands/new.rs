//! `taskc new`

use std::path::Path;

use taskc_session::words::cause;
use taskc_session::{Error, codes};

use crate::output;
use crate::report::Reporter;

const FILES: [(&str, &str); 3] = [
    ("arm7.urdf", include_str!("../../../examples/robots/arm7.urdf")),
    ("arm7.srdf", include_str!("../../../examples/robots/arm7.srdf")),
    ("main.task", include_str!("../../starter/main.task")),
];

pub fn run(folder: &Path, reporter: Reporter) -> Result<(), Error> {
    if let Some(path) = FILES.iter().map(|(name, _)| folder.join(name)).find(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::call(codes::WRONG_CALL, format!("`{}` is there already", path.display()))
            .help("name another folder".to_owned()));
    }

    std::fs::create_dir_all(folder).map_err(|error| output::unwritable(folder, &cause(&error)))?;
    FILES.iter().try_for_each(|(name, text)| output::write(Some(&folder.join(name)), text))?;

    let main = folder.join("main.task");
    let main = main.display();
    let quote = if folder.to_string_lossy().contains(' ') { "\"" } else { "" };
    reporter.summarise(&format!("wrote {main} and its robot; next: taskc plan {quote}{main}{quote} -o plan.json"));
    Ok(())
}
