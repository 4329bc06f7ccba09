//! The IR, plans and roadmaps. One that opens must be safe to use.

use std::sync::LazyLock;
use std::time::Duration;

use taskc_ir::{Plan, Program, Roadmap, Stored};
use taskc_runtime::{Options, Planner};

static CELL: LazyLock<Program> =
    LazyLock::new(|| Program::from_json(include_str!("../../tests/frozen/1/cell.ir.json")).expect("a frozen IR"));

pub(crate) fn check(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    let options = Options { timeout: Duration::ZERO, threads: 1, ..Options::default() };
    if let Ok(Program { world, tasks, .. }) = Program::from_json(text) {
        tasks.iter().for_each(|task| drop(Planner::default().plan(&world, task, &options, &mut |_| {})));
    }
    if let Ok(plan) = Plan::from_json(text) {
        CELL.tasks.iter().for_each(|task| drop(taskc_runtime::verify(&CELL.world, task, &plan)));
    }
    if let (Ok(roadmap), Some(goal)) = (Roadmap::from_json(text), CELL.tasks.last()) {
        drop(Planner::default().plan_on(&mut Some(roadmap), &CELL.world, goal, &options, &mut |_| {}));
    }
}
