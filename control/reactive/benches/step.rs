//! Times the control step for 14 joints with collision avoidance, and counts what it allocates.
//!
//! The same steps are made several times. The least time of each leaves out what other processes took.

#[path = "../tests/rig/mod.rs"]
mod rig;

use std::time::{Duration, Instant};

use taskc_reactive::Progress;

const SEEDS: u64 = 20;
const REPEATS: usize = 3;

fn report(name: &str, mut times: Vec<Duration>) {
    times.sort_unstable();
    let [median, rare] = [0.5, 0.999].map(|share| times[(share * times.len() as f64) as usize]);
    println!("{name}: {} steps, median {median:.1?}, 99.9th percentile {rare:.1?}", times.len());
}

fn main() {
    let (mut rounds, mut allocations) = (vec![Vec::new(); REPEATS], 0);
    for times in &mut rounds {
        for seed in 0..SEEDS {
            rig::fly(seed, |_, _, runner, joints, displaced| {
                let (mut progress, began) = (Progress::Going, Instant::now());
                allocations += allocation_counter::measure(|| progress = runner.step(joints, displaced).0).count_total;
                times.push(began.elapsed());
                progress
            });
        }
    }
    report("all", rounds.concat());
    let least = (0..rounds[0].len()).filter_map(|step| rounds.iter().map(|times| times[step]).min());
    report("least of each", least.collect());
    println!("{allocations} allocations");
}
