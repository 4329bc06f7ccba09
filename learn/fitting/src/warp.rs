//! Dynamic time warping (Sakoe and Chiba, 1978).

/// The pairs of indices that match two series, neither empty, at the least sum of `cost`, in order, and that sum.
/// A step in only one series costs `stall` more.
pub fn warp([rows, columns]: [usize; 2], stall: f64, cost: impl Fn(usize, usize) -> f64) -> (Vec<[usize; 2]>, f64) {
    let mut table = vec![(0.0, [0, 0]); rows * columns];
    for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
        let steps = [(1, 1, 0.0), (1, 0, stall), (0, 1, stall)].into_iter().filter(|&(di, dj, _)| di <= i && dj <= j);
        let sums = steps.map(|(di, dj, extra)| (table[(i - di) * columns + j - dj].0 + extra, [i - di, j - dj]));
        let (sum, before) = sums.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        table[i * columns + j] = (sum + cost(i, j), before);
    }
    let back = |&[i, j]: &[usize; 2]| (i + j > 0).then(|| table[i * columns + j].1);
    let mut pairs: Vec<_> = std::iter::successors(Some([rows - 1, columns - 1]), back).collect();
    pairs.reverse();
    (pairs, table[rows * columns - 1].0)
}

#[test]
fn warping_finds_a_known_delay() {
    let (early, late) = ([0.0, 5.0, 9.0, 2.0, 2.0, 2.0], [0.0, 0.0, 0.0, 5.0, 9.0, 2.0]);
    let (pairs, sum) = warp([6; 2], 0.25, |i, j| f64::abs(early[i] - late[j]));
    assert_eq!((pairs, sum), (vec![[0, 0], [0, 1], [0, 2], [1, 3], [2, 4], [3, 5], [4, 5], [5, 5]], 1.0));
}
