//! Times plans from ever new states in one session: `cargo bench --bench replan -- FILE [PACKAGE_FOLDER...]`.
//!
//! The file's first task is planned. Before each plan the joints of the robot `arm` move by up to 0.3 rad from their
//! declared start, and the object `can` by up to 10 cm along x and y.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use taskc::{Error, Options, Session};

const PLANS: usize = 500;
const JOINT_SPREAD: f64 = 0.3;
const OBJECT_SPREAD: f64 = 0.1;

fn main() -> Result<(), Error> {
    // Cargo adds `--bench`.
    let mut paths = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).map(PathBuf::from);
    let file = paths.next().unwrap_or("examples/shelf.task".into());

    let began = Instant::now();
    let session = Session::load_with_packages(&file, &paths.collect::<Vec<_>>())?;
    let task = session.tasks().next().unwrap_or_default();
    let mut options = Options::default();
    options.threads = 1;
    session.plan(task, &session.state(), &options)?;
    println!("compiling and the first plan: {:.1?}", began.elapsed());

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut times: Vec<Duration> = Vec::new();
    let mut failures = 0;
    for _ in 0..PLANS {
        let began = Instant::now();
        let mut state = session.state();
        let mut joints = state.joints("arm")?;
        joints.iter_mut().for_each(|joint| *joint += rng.random_range(-JOINT_SPREAD..JOINT_SPREAD));
        state.set_joints("arm", &joints)?;

        let mut world_from_can = state.pose("can")?;
        for row in &mut world_from_can[..2] {
            row[3] += rng.random_range(-OBJECT_SPREAD..OBJECT_SPREAD);
        }
        state.set_pose("can", world_from_can)?;

        failures += usize::from(session.plan(task, &state, &options).is_err());
        times.push(began.elapsed());
    }

    times.sort();
    let median = times[PLANS / 2];
    let slow = times[PLANS * 95 / 100];
    println!("{PLANS} further plans, {failures} failed: median {median:.2?}, 95th percentile {slow:.2?}");
    Ok(())
}
