//! Sets the graph planner beside TDCSP-RRT (Jäkel et al., 2010) on graphs that cannot be cut, and prints a table.
//!
//! Each task takes hold of something and then calls one graph. Both planners get that graph alone, from a grasp that
//! is known to work. Arguments: the number of seeds, the seconds for each run, and text that a task's name must have.

mod network;
mod problem;
mod trees;

use std::path::Path;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use taskc_compiler::{Compiler, Disk};
use taskc_constraints::Rng;
use taskc_ir::{Action, EventKind, Plan, Task, World};
use taskc_kernel::{Covers, InstructionSet};
use taskc_kinematics::{Geometry, ShapeCache, Tree, isometry, to_pose};
use taskc_runtime::{Options, Planner, with_verifier};
use taskc_search::Workspace;

use crate::problem::Problem;
use crate::trees::{Search, Tuning};

const TASKS: [(&str, &str); 8] = [
    ("benchmarks/graphs/arms.task", "d1_fixed"),
    ("examples/parallel_table.task", "d2_1"),
    ("examples/parallel_table.task", "d2_2"),
    ("examples/parallel_table.task", "d2_3"),
    ("benchmarks/graphs/table.task", "d3_fixed"),
    ("benchmarks/graphs/table.task", "any_order"),
    ("benchmarks/graphs/table.task", "forced_order"),
    ("benchmarks/graphs/arms.task", "shown_on_the_way"),
];

/// TDCSP-RRT is tried with each on a tenth of a task's seeds, and then run with the best.
const TUNINGS: [Tuning; 4] = [
    Tuning { range: 0.7, slowest: 4.0, root_period: 200 },
    Tuning { range: 3.0, slowest: 4.0, root_period: 200 },
    Tuning { range: 3.0, slowest: 1.0, root_period: 200 },
    Tuning { range: 3.0, slowest: 4.0, root_period: 20 },
];

/// The graph that `task` calls last, and the world as `plan` has it then.
fn last_call(world: &World, task: &Task, plan: &Plan) -> (World, Task) {
    let Some(Action::Call { name, graph }) = task.graph.arcs.last().map(|arc| &arc.action) else { panic!("no call") };
    let (mut world, mut held, segment, tree) = (world.clone(), Vec::new(), &plan.segments[0], Tree::new(world));
    // A plan's columns are the variables.
    let q_at = |time: f64| &segment.trajectory.q[segment.trajectory.t.partition_point(|&t| t < time - 1e-9)];
    let before = segment.nodes.iter().take_while(|node| !node.name.starts_with(name)).map(|node| node.t);
    let q = q_at(before.chain(segment.events.iter().map(|event| event.t)).fold(0.0, f64::max));
    tree.variables.iter().zip(q).for_each(|(variable, &value)| world.joints[variable.joint].start = value);
    for event in &segment.events {
        let EventKind::Attach { object, to } = &event.kind else { continue };
        let object = world.objects.iter().position(|it| it.name == *object).expect("its own plan");
        let holder = world.frames.iter().position(|it| it.name == *to).expect("its own plan");
        let [then, now] = [q_at(event.t), q].map(|q| tree.pose(&tree.poses(q), holder));
        let origin = &mut world.frames[world.objects[object].frame].origin;
        *origin = to_pose(&(now * then.inverse() * isometry(origin)));
        held.push((object, holder));
    }
    (world, Task { graph: graph.clone(), held, ..task.clone() })
}

fn tdcsp(world: &World, task: &Task, tuning: Tuning, options: &Options) -> Option<Duration> {
    let (geometry, mut covers) = (Geometry::new(world, &mut ShapeCache::default()), Covers::default());
    covers.prepare(&geometry, 1);
    with_verifier(&geometry, task, 1.0, |verifier| {
        let (problem, instructions, began) = (Problem::of(verifier), InstructionSet::available()[0], Instant::now());
        let must_stop = &|| began.elapsed() > options.timeout;
        let workspace =
            Workspace { geometry: &geometry, covers: &covers, instructions, clearance: task.clearance, must_stop };
        Search::new(&problem, workspace, tuning, Rng::seed_from_u64(options.seed)).run().then(|| began.elapsed())
    })
}

/// How many failed, and the median and the 95th percentile with those counted as longest.
fn summary(runs: impl Iterator<Item = Option<Duration>>) -> (usize, [Duration; 2]) {
    let mut times: Vec<Duration> = runs.map(|run| run.unwrap_or(Duration::MAX)).collect();
    times.sort_unstable();
    let failed = times.iter().filter(|&&time| time == Duration::MAX).count();
    (failed, [0.5, 0.95].map(|share| times[(share * times.len() as f64).ceil() as usize - 1]))
}

fn milliseconds(times: [Duration; 2]) -> String {
    let each =
        |time: Duration| if time == Duration::MAX { "-".into() } else { format!("{:.1}", time.as_secs_f64() * 1e3) };
    times.map(each).join(" / ")
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let number = |index: usize, usual: u64| arguments.get(index).map_or(usual, |text| text.parse().expect("a number"));
    let (seeds, timeout) = (number(0, 100), Duration::from_secs(number(1, 5)));
    let options = |seed: u64| Options { seed, timeout, threads: 1, ..Options::default() };
    println!("| Graph | Solved: taskc, TDCSP-RRT | taskc, search | taskc, verified plan | TDCSP-RRT, search |");
    for (file, name) in TASKS.into_iter().filter(|(_, name)| arguments.get(2).is_none_or(|text| name.contains(text))) {
        let compiled =
            Compiler::new(Disk, Vec::new()).compile(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(file));
        let (program, mut planner) = (compiled.program.expect("it compiles"), Planner::default());
        let task = program.tasks.iter().find(|task| task.name == name).expect("the task");
        let case = |seed: u64| {
            // With the planner's own seed, the grasp would be one that suits its random choices.
            let options = Options { seed: seed + 1000, ..Options::default() };
            let whole = planner.plan(&program.world, task, &options, &mut |_| {}).expect("a grasp that works");
            last_call(&program.world, task, &whole.plan)
        };
        let cases: Vec<(World, Task)> = (0..seeds).map(case).collect();
        let cases = || cases.iter().zip(0..).map(|((world, task), seed)| (world, task, options(seed)));
        let ours: Vec<_> = cases()
            .map(|(world, task, options)| Some(planner.plan(world, task, &options, &mut |_| {}).ok()?.stats))
            .collect();
        let (failed, search) = summary(ours.iter().map(|stats| stats.map(|stats| stats.search)));
        let (_, total) = summary(ours.iter().map(|stats| stats.map(|stats| stats.total)));
        let with = |tuning: Tuning, count: u64| {
            summary(cases().take(count as usize).map(|(world, task, options)| tdcsp(world, task, tuning, &options)))
        };
        let best = TUNINGS.into_iter().min_by_key(|&tuning| with(tuning, seeds.div_ceil(10))).expect("some tuning");
        let (missed, theirs) = with(best, seeds);
        let [solved, found] = [failed, missed].map(|count| seeds as usize - count);
        let [search, total, theirs] = [search, total, theirs].map(milliseconds);
        println!("| `{name}` | {solved}, {found} | {search} | {total} | {theirs} |");
    }
}
