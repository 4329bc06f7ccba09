//! Guesses for "did you mean" hints.

/// The first of the `known` names that is spelled most like `name`, if a slip of the hand could explain the difference.
pub fn closest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let most = (name.chars().count() / 3).clamp(1, 8);
    known
        .into_iter()
        .filter(|other| other.len().abs_diff(name.len()) <= 4 * most && other.len() <= 256)
        .map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= most)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, other)| other)
}
