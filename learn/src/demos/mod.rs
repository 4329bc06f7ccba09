//! A strategy from demonstrations, after chapter 4 of Jäkel's thesis.
//!
//! Grasps cut the takes into phases. Within a phase the takes are aligned, and pauses, corners and contacts propose
//! nodes. Constraints are fitted in every frame, and a constraint or node stays only if the takes agree on it closely.

mod align;
mod cast;
mod derived;
mod fit;
mod hand;
mod holds;
mod misfit;
mod naming;
mod path;
mod phase;
mod segment;
mod steps;
mod text;
mod tuning;
mod winding;
mod write;

use taskc_fitting::{least, quantile};
use taskc_ir::World;
use taskc_recordings::Recording;

use cast::Cast;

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

pub struct Misfit {
    pub take: usize,
    /// A clause about the take: `it has no gripper signal`.
    pub reason: String,
}

/// `name` is a wish for the strategy's name. Each take comes with the name that comments call it by.
pub fn learn(name: &str, takes: &[(String, Recording)], scene: Option<&World>) -> Result<Learned, String> {
    let (mut misfits, mut compared) = (Vec::<Misfit>::new(), false);
    loop {
        let kept: Vec<_> = (0..takes.len()).filter(|take| misfits.iter().all(|misfit| misfit.take != *take)).collect();
        let recordings: Vec<_> = kept.iter().map(|&take| &takes[take].1).collect();
        if recordings.is_empty() {
            return Err("there are no takes".into());
        }
        let mut notes = Vec::new();
        let prepared =
            Cast::new(&recordings, scene).and_then(|mut cast| Ok((phase::phases(&mut cast, &mut notes)?, cast)));
        let odd = match prepared {
            Err(odd) => odd,
            Ok((phases, cast)) => {
                let steps = steps::steps(&cast, &phases);
                if !steps.iter().any(|step| matches!(step, steps::Step::Reach(_))) {
                    return Err("nothing moves in these takes by more than 1.5 cm or 6 deg".into());
                }
                // Once only: each round would find new outliers among the rest.
                let odd = if compared { Vec::new() } else { misfit::outliers(&cast, &phases, &steps) };
                compared = true;
                if odd.is_empty() {
                    let left_out: Vec<_> = misfits.iter().map(|misfit| takes[misfit.take].0.as_str()).collect();
                    let slack = hand::slack(&cast, scene);
                    let (source, constraints) = write::strategy(name, &cast, &slack, &steps, &left_out);
                    notes.extend(slack.notes.into_iter().chain(holds::idle_grippers(&cast)));
                    return Ok(Learned { source, steps: steps.len(), constraints, misfits, notes });
                }
                odd
            }
        };
        misfits.extend(odd.into_iter().map(|misfit| Misfit { take: kept[misfit.take], ..misfit }));
    }
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}
