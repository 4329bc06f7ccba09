//! Takes that are left out, and the majority vote that finds some of them.

use std::collections::BTreeMap;

use taskc_fitting::least;

pub struct Misfit {
    pub take: usize,
    /// A clause about the take: `it has no gripper signal`.
    pub reason: String,
}

/// Fails with the takes whose description is not the most common one. `reason` gets theirs and the common one.
pub fn require_agreement(descriptions: &[String], reason: impl Fn(&str, &str) -> String) -> Result<(), Vec<Misfit>> {
    let mut votes: BTreeMap<&String, f64> = BTreeMap::new();
    for description in descriptions {
        *votes.entry(description).or_default() += 1.0;
    }
    let Some(usual) = least(descriptions, |description| -votes[description]) else { return Ok(()) };

    let mut misfits = Vec::new();
    for (take, description) in descriptions.iter().enumerate() {
        if description != usual {
            misfits.push(Misfit { take, reason: reason(description, usual) });
        }
    }
    if misfits.is_empty() { Ok(()) } else { Err(misfits) }
}
