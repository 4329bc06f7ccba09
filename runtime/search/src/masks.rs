//! Sets of variables, as one flag for each.

use taskc_constraints::{Bound, Context};

/// Sets each entry of `all` that is set in `more`.
pub fn join(all: &mut [bool], more: &[bool]) {
    for (entry, more) in all.iter_mut().zip(more) {
        *entry |= more;
    }
}

/// Clears each entry of `all` that is not set in `among`.
pub(crate) fn intersect(all: &mut [bool], among: &[bool]) {
    for (entry, among) in all.iter_mut().zip(among) {
        *entry &= among;
    }
}

/// Whether any entry is set in both.
pub fn overlap(a: &[bool], b: &[bool]) -> bool {
    a.iter().zip(b).any(|(a, b)| a & b)
}

pub(crate) fn members(mask: &[bool]) -> impl Iterator<Item = usize> {
    (0..mask.len()).filter(|&variable| mask[variable])
}

/// Those of the variables in `among` that can change whether `bound` holds.
pub(crate) fn variables_of(context: Context, bound: &Bound, among: &[bool]) -> Vec<bool> {
    let mut mask = vec![false; among.len()];
    bound.mark_variables(context, &mut mask);
    intersect(&mut mask, among);
    mask
}
