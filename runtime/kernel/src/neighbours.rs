//! Nearest neighbours among configurations: a k-d tree whose leaves are scanned a vector at a time.
//!
//! A search goes to the query's own cell first, and then to each other cell that could still hold a nearer point
//! (Friedman, Bentley and Finkel, 1977).

use crate::simd::{InstructionSet, Job, LANE_NUMBERS, Lanes, MAX_LANES, Row};

/// A leaf splits at this size. Scanning is so quick that small leaves would cost more than they prune.
const LEAF_POINTS: usize = 512;
/// Fills the unused lanes of a leaf's last block.
const FAR: f32 = 1e15;
/// A new tree has room for this many blocks, which spares a short search from growing it.
const INITIAL_BLOCKS: usize = 4;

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
        for (row, value) in self.rows[block..].iter_mut().zip(point) {
            row.0[lane] = *value;
        }
        self.points.push(number);
    }
}

impl Neighbours {
    pub fn new(instructions: InstructionSet, width: usize) -> Self {
        let leaf = Leaf {
            rows: Vec::with_capacity(INITIAL_BLOCKS * width),
            points: Vec::with_capacity(INITIAL_BLOCKS * MAX_LANES),
        };
        let coordinates = Vec::with_capacity(INITIAL_BLOCKS * MAX_LANES * width);
        Self { instructions, width, coordinates, cells: vec![Cell::Leaf(leaf)], pending: Vec::new() }
    }

    #[inline]
    pub fn point(&self, number: usize) -> &[f32] {
        &self.coordinates[number * self.width..][..self.width]
    }

    pub fn push(&mut self, point: &[f32]) {
        let number = self.coordinates.len() / self.width;
        self.coordinates.extend_from_slice(point);

        let mut cell = 0;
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

    /// At the mean of the coordinate that has the largest variance.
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
        let mut nearest = 0;
        let mut least_squared = f32::MAX;

        let mut next = Some((0, 0.0));
        while let Some((cell, bound)) = next {
            match &cells[cell] {
                _ if bound >= least_squared => {}
                Cell::Split { axis, at, children } => {
                    // The query's own side is pushed last, so that it is visited first.
                    let offset = self.query[*axis] - at;
                    pending.push((children[usize::from(offset < 0.0)], bound.max(offset * offset)));
                    pending.push((children[usize::from(offset >= 0.0)], bound));
                }
                Cell::Leaf(leaf) => {
                    let (place, squared) = scan::<V>(&leaf.rows, self.query);
                    if squared < least_squared {
                        nearest = leaf.points[place] as usize;
                        least_squared = squared;
                    }
                }
            }
            next = pending.pop();
        }
        (nearest, least_squared.sqrt())
    }
}

/// The place of the nearest point in `rows`, and its squared distance.
#[inline(always)]
fn scan<V: Lanes>(rows: &[Row], query: &[f32]) -> (usize, f32) {
    // Each lane keeps the best of the points that pass through it. Places are floats, so that they can be selected.
    let mut least = V::splat(f32::MAX);
    let mut places = V::splat(0.0);
    let mut numbers = V::load(&LANE_NUMBERS);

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

    // Of the lanes that have the least distance, the one with the first place.
    let mut place = Row::default();
    let mut squared = Row::default();
    least.least().store(&mut squared);
    least.least().if_below(least, V::splat(f32::MAX), places).least().store(&mut place);
    (place.0[0] as usize, squared.0[0])
}
