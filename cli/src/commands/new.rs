//! `taskc new`

use std::path::Path;

use crate::output;
use crate::problem::{Problem, cause, code};
use crate::report::Reporter;

const FILES: [(&str, &str); 3] = [
    ("arm7.urdf", include_str!("../../../examples/robots/arm7.urdf")),
    ("arm7.srdf", include_str!("../../../examples/robots/arm7.srdf")),
    ("main.task", include_str!("../../starter/main.task")),
];

pub fn run(folder: &Path, reporter: Reporter) -> Result<(), Problem> {
    if let Some(path) = FILES.iter().map(|(name, _)| folder.join(name)).find(|path| path.symlink_metadata().is_ok()) {
        return Err(Problem::call(code::WRONG_CALL, format!("`{}` is there already", path.display()))
            .help("name another folder".to_owned()));
    }
    std::fs::create_dir_all(folder).map_err(|error| output::unwritable(folder, &cause(&error)))?;
    FILES.iter().try_for_each(|(name, text)| output::write(Some(&folder.join(name)), text))?;
    let main = folder.join("main.task");
    let (main, quote) = (main.display(), if main.to_string_lossy().contains(' ') { "\"" } else { "" });
    reporter.summarise(&format!("wrote {main} and its robot; next: taskc plan {quote}{main}{quote} -o plan.json"));
    Ok(())
}
