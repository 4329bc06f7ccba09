//! Dynamic time warping (Sakoe and Chiba, 1978): the cheapest monotone match of two series, by dynamic programming.

/// The cheapest match that ends with one pair of indices.
#[derive(Clone, Copy, Default)]
struct Cell {
    total_cost: f64,
    previous: [usize; 2],
}

/// The pairs of indices that match two series, neither empty, at the least sum of `cost`, in order, and that sum.
/// A step in only one series costs `stall` more.
pub fn warp(lengths: [usize; 2], stall: f64, cost: impl Fn(usize, usize) -> f64) -> (Vec<[usize; 2]>, f64) {
    let [rows, columns] = lengths;
    let mut table = vec![Cell::default(); rows * columns];
    for i in 0..rows {
        for j in 0..columns {
            let steps = [(1, 1, 0.0), (1, 0, stall), (0, 1, stall)];
            let ways = steps.into_iter().filter(|&(di, dj, _)| di <= i && dj <= j).map(|(di, dj, extra)| Cell {
                total_cost: table[(i - di) * columns + j - dj].total_cost + extra,
                previous: [i - di, j - dj],
            });
            let best = ways.min_by(|a, b| a.total_cost.total_cmp(&b.total_cost)).unwrap_or_default();
            table[i * columns + j] = Cell { total_cost: best.total_cost + cost(i, j), ..best };
        }
    }

    let mut pair = [rows - 1, columns - 1];
    let mut pairs = vec![pair];
    while pair != [0, 0] {
        pair = table[pair[0] * columns + pair[1]].previous;
        pairs.push(pair);
    }
    pairs.reverse();
    (pairs, table[rows * columns - 1].total_cost)
}

#[test]
fn warping_finds_a_known_delay() {
    let (early, late) = ([0.0, 5.0, 9.0, 2.0, 2.0, 2.0], [0.0, 0.0, 0.0, 5.0, 9.0, 2.0]);
    let (pairs, sum) = warp([6; 2], 0.25, |i, j| f64::abs(early[i] - late[j]));
    assert_eq!((pairs, sum), (vec![[0, 0], [0, 1], [0, 2], [1, 3], [2, 4], [3, 5], [4, 5], [5, 5]], 1.0));
}
