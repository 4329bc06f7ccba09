//! Nearest neighbours among configurations: a k-d tree whose leaves are scanned a vector at a time.

use crate::simd::{InstructionSet, Job, LANE_NUMBERS, Lanes, MAX_LANES, Row};

/// A leaf splits at this size. Scanning is so quick that small leaves would cost more than they prune.
const LEAF_POINTS: usize = 512;
/// Fills the unused lanes of a leaf's last block.
const FAR: f32 = 1e15;

#[derive(Default)]
struct Leaf {
    /// Blocks of sixteen points, one row for each coordinate.
    rows: Vec<Row>,
    points: Vec<u32>,
}

enum Cell {
    Leaf(Leaf),
    Split { axis: usize, at: f32, children: [usize; 2] },
}

/// Points, numbered in the order in which they were added.
pub struct Neighbours {
    instructions: InstructionSet,
    width: usize,
    coordinates: Vec<f32>,
    cells: Vec<Cell>,
    /// Cells still to visit, with a lower bound on their squared distance.
    pending: Vec<(usize, f32)>,
}

impl Leaf {
    fn push(&mut self, number: u32, point: &[f32]) {
        let lane = self.points.len() % MAX_LANES;
        if lane == 0 {
            self.rows.resize(self.rows.len() + point.len(), Row([FAR; MAX_LANES]));
        }
        let block = self.rows.len() - point.len();
        self.rows[block..].iter_mut().zip(point).for_each(|(row, value)| row.0[lane] = *value);
        self.points.push(number);
    }
}

impl Neighbours {
    pub fn new(instructions: InstructionSet, width: usize) -> Self {
        let leaf = Leaf { rows: Vec::with_capacity(4 * width), points: Vec::with_capacity(4 * MAX_LANES) };
        let coordinates = Vec::with_capacity(4 * MAX_LANES * width);
        Self { instructions, width, coordinates, cells: vec![Cell::Leaf(leaf)], pending: Vec::new() }
    }

    #[inline]
    pub fn point(&self, number: usize) -> &[f32] {
        &self.coordinates[number * self.width..][..self.width]
    }

    pub fn push(&mut self, point: &[f32]) {
        let (number, mut cell) = (self.coordinates.len() / self.width, 0);
        self.coordinates.extend_from_slice(point);
        loop {
            match &mut self.cells[cell] {
                Cell::Split { axis, at, children } => cell = children[usize::from(point[*axis] >= *at)],
                Cell::Leaf(leaf) => {
                    leaf.push(number as u32, point);
                    if leaf.points.len() % LEAF_POINTS == 0 {
                        let points = std::mem::take(&mut leaf.points);
                        self.split(cell, &points);
                    }
                    return;
                }
            }
        }
    }

    fn split(&mut self, cell: usize, points: &[u32]) {
        let spread = |axis: usize| {
            let values = points.iter().map(|&number| self.point(number as usize)[axis]);
            let mean = values.clone().sum::<f32>() / points.len() as f32;
            (axis, mean, values.map(|value| (value - mean).powi(2)).sum::<f32>())
        };
        let (axis, at, _) = (0..self.width).map(spread).max_by(|a, b| a.2.total_cmp(&b.2)).unwrap_or_default();
        let mut leaves = [Leaf::default(), Leaf::default()];
        for &number in points {
            let point = self.point(number as usize);
            leaves[usize::from(point[axis] >= at)].push(number, point);
        }
        self.cells[cell] = Cell::Split { axis, at, children: [self.cells.len(), self.cells.len() + 1] };
        self.cells.extend(leaves.map(Cell::Leaf));
    }

    /// The nearest point's number and distance. There must be a point.
    pub fn nearest(&mut self, query: &[f32]) -> (usize, f32) {
        self.instructions.run(Nearest { neighbours: self, query })
    }
}

struct Nearest<'a> {
    neighbours: &'a mut Neighbours,
    query: &'a [f32],
}

impl Job for Nearest<'_> {
    type Output = (usize, f32);

    #[inline(always)]
    fn run<V: Lanes>(self) -> (usize, f32) {
        let Neighbours { cells, pending, .. } = self.neighbours;
        let (mut best, mut next) = ((0, f32::MAX), Some((0, 0.0)));
        while let Some((cell, bound)) = next {
            match &cells[cell] {
                _ if bound >= best.1 => {}
                Cell::Split { axis, at, children } => {
                    let offset = self.query[*axis] - at;
                    pending.push((children[usize::from(offset < 0.0)], bound.max(offset * offset)));
                    pending.push((children[usize::from(offset >= 0.0)], bound));
                }
                Cell::Leaf(leaf) => {
                    let (place, squared) = scan::<V>(&leaf.rows, self.query);
                    if squared < best.1 {
                        best = (leaf.points[place] as usize, squared);
                    }
                }
            }
            next = pending.pop();
        }
        (best.0, best.1.sqrt())
    }
}

/// The place of the nearest point in `rows`, and its squared distance.
#[inline(always)]
fn scan<V: Lanes>(rows: &[Row], query: &[f32]) -> (usize, f32) {
    let (mut least, mut places, mut numbers) = (V::splat(f32::MAX), V::splat(0.0), V::load(&LANE_NUMBERS));
    for block in rows.chunks_exact(query.len()) {
        for first in (0..MAX_LANES).step_by(V::COUNT) {
            let mut squared = V::splat(0.0);
            for (row, value) in block.iter().zip(query) {
                let offset = V::read(&row.0[first..]) - V::splat(*value);
                squared = offset.mul_add(offset, squared);
            }
            places = squared.if_below(least, numbers, places);
            least = least.min(squared);
            numbers = numbers + V::splat(V::COUNT as f32);
        }
    }
    let (mut place, mut squared) = (Row::default(), Row::default());
    least.least().store(&mut squared);
    least.least().if_below(least, V::splat(f32::MAX), places).least().store(&mut place);
    (place.0[0] as usize, squared.0[0])
}
