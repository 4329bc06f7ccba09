//! Times the control step for 14 joints with collision avoidance, and counts what it allocates.

#[path = "../tests/rig/mod.rs"]
mod rig;

use std::time::Instant;

use taskc_reactive::Progress;

fn main() {
    let (mut times, mut allocations) = (Vec::new(), 0);
    for seed in 0..20 {
        rig::fly(seed, |_, _, pilot, motion, strays| {
            let (mut progress, began) = (Progress::Going, Instant::now());
            allocations += allocation_counter::measure(|| progress = pilot.step(motion, strays).0).count_total;
            times.push(began.elapsed());
            progress
        });
    }
    times.sort_unstable();
    let [median, rare] = [0.5, 0.999].map(|share| times[(share * times.len() as f64) as usize]);
    println!("{} steps: median {median:.1?}, 99.9th percentile {rare:.1?}, {allocations} allocations", times.len());
}
