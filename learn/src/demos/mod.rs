//! A strategy from demonstrations, after chapter 4 of Rainer Jäkel's thesis on learning manipulation strategies.
//!
//! 1. Grasps and releases cut the takes into phases (`grasps`, `phase`).
//! 2. Within a phase the takes are aligned, and pauses, corners and contacts propose keyframes (`align`, `segment`).
//! 3. Constraints are fitted in every frame, and one stays only if the takes agree on it closely (`fit`).
//! 4. The keyframes that matter become the nodes of a chain of steps (`steps`), which is written as source (`write`).

mod align;
mod contact;
mod dataset;
mod fit;
mod geometry;
mod grasps;
mod misfit;
mod outliers;
mod path;
mod phase;
mod segment;
mod slack;
mod statistics;
mod steps;
mod tuning;
mod winding;
mod write;

use taskc_ir::World;
use taskc_recordings::Recording;

use dataset::Dataset;
pub use misfit::Misfit;

pub struct Learned {
    /// Not yet formatted.
    pub source: String,
    pub steps: usize,
    pub constraints: usize,
    /// The takes that were left out.
    pub misfits: Vec<Misfit>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

/// `name` is a wish for the strategy's name. Each take comes with the name that comments call it by.
pub fn learn(name: &str, takes: &[(String, Recording)], scene: Option<&World>) -> Result<Learned, String> {
    let mut misfits: Vec<Misfit> = Vec::new();
    let mut has_sought_outliers = false;

    // Each round either succeeds, or leaves out some takes and starts again.
    loop {
        let kept: Vec<_> = (0..takes.len()).filter(|take| misfits.iter().all(|misfit| misfit.take != *take)).collect();
        let recordings: Vec<_> = kept.iter().map(|&take| &takes[take].1).collect();
        if recordings.is_empty() {
            return Err("there are no takes".into());
        }
        let renumbered = |misfit: Misfit| Misfit { take: kept[misfit.take], ..misfit };

        let mut notes = Vec::new();
        let (data, phases) = match split_into_phases(&recordings, scene, &mut notes) {
            Ok(split) => split,
            Err(minority) => {
                misfits.extend(minority.into_iter().map(renumbered));
                continue;
            }
        };

        let steps = steps::steps(&data, &phases);
        if !steps.iter().any(|step| step.as_reach().is_some()) {
            return Err("nothing moves in these takes by more than 1.5 cm or 6 deg".into());
        }

        // Once only: each round would find new outliers among the rest.
        if !has_sought_outliers {
            has_sought_outliers = true;
            let outliers = outliers::find(&data, &phases, &steps);
            if !outliers.is_empty() {
                misfits.extend(outliers.into_iter().map(renumbered));
                continue;
            }
        }

        let left_out: Vec<_> = misfits.iter().map(|misfit| takes[misfit.take].0.as_str()).collect();
        let slack = slack::measure(&data, scene);
        let source = write::strategy(name, &data, &slack, &steps, &left_out);
        let reaches = steps.iter().filter_map(steps::Step::as_reach);
        let constraints = reaches.map(|reach| reach.goal.len() + reach.keep.len()).sum();

        notes.extend(slack.notes);
        notes.extend(grasps::idle_gripper_notes(&data));
        return Ok(Learned { source, steps: steps.len(), constraints, misfits, notes });
    }
}

/// Fails with the takes that have other bodies or other grasps than most.
fn split_into_phases<'a>(
    takes: &[&'a Recording],
    scene: Option<&World>,
    notes: &mut Vec<String>,
) -> Result<(Dataset<'a>, Vec<phase::Phase>), Vec<Misfit>> {
    let mut data = Dataset::new(takes, scene)?;
    let phases = phase::phases(&mut data, notes)?;
    Ok((data, phases))
}
