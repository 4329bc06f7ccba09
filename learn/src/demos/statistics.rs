//! Summaries of a few numbers.

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    taskc_fitting::quantile(values, 0.5)
}

/// For values that are not negative: 0 if there are none.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// Infinite if there are none.
pub fn smallest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}
