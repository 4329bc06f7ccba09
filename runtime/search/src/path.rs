//! A row of configurations of the active variables.

use std::ops::{Index, Range};

#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    /// The number of values in a point.
    width: usize,
    /// One point after another.
    pub values: Vec<f32>,
}

#[inline]
pub(crate) fn distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f32>().sqrt()
}

/// The point `share` of the way from `a` to `b`.
#[inline]
pub(crate) fn between<'a>(a: &'a [f32], b: &'a [f32], share: f32) -> impl Iterator<Item = f32> + 'a {
    a.iter().zip(b).map(move |(a, b)| a + (b - a) * share)
}

impl Path {
    pub fn new(width: usize) -> Self {
        Self { width, values: Vec::new() }
    }

    pub fn starting_at(point: &[f32]) -> Self {
        Self { width: point.len(), values: point.to_vec() }
    }

    /// Adds a path that begins where this one ends.
    pub fn append(&mut self, next: &Self) {
        self.push(next.slice(1..next.len()));
    }

    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn points(&self) -> std::slice::ChunksExact<'_, f32> {
        self.values.chunks_exact(self.width)
    }

    pub fn points_mut(&mut self) -> std::slice::ChunksExactMut<'_, f32> {
        self.values.chunks_exact_mut(self.width)
    }

    pub fn last(&self) -> &[f32] {
        &self.values[self.values.len() - self.width..]
    }

    pub fn push(&mut self, point: &[f32]) {
        self.values.extend_from_slice(point);
    }

    pub fn truncate(&mut self, points: usize) {
        self.values.truncate(points * self.width);
    }

    /// Adds `count` points on the line from the last one to `to`, each a further `share` of the way.
    pub fn extend_towards(&mut self, to: &[f32], count: usize, share: f32) {
        let last = self.values.len() - self.width;
        self.values.resize(last + (count + 1) * self.width, 0.0);

        let (from, added) = self.values[last..].split_at_mut(self.width);
        for (step, point) in added.chunks_exact_mut(self.width).enumerate() {
            for (own, value) in point.iter_mut().zip(between(from, to, share * (step + 1) as f32)) {
                *own = value;
            }
        }
    }

    pub fn slice(&self, points: Range<usize>) -> &[f32] {
        &self.values[points.start * self.width..points.end * self.width]
    }

    /// Replaces the `points` by those in `values`.
    pub fn splice(&mut self, points: Range<usize>, values: &[f32]) {
        self.values.splice(points.start * self.width..points.end * self.width, values.iter().copied());
    }

    pub fn reverse(&mut self) {
        self.values.reverse();
        self.points_mut().for_each(<[f32]>::reverse);
    }

    pub fn length(&self) -> f32 {
        self.length_of(0..self.len())
    }

    pub fn length_of(&self, points: Range<usize>) -> f32 {
        points.skip(1).map(|next| distance(&self[next - 1], &self[next])).sum()
    }

    /// `count + 1` points at equal distances along it, with both ends.
    pub fn resampled(&self, count: usize) -> Self {
        let spacing = self.length() / count as f32;
        let edge_length = |edge: usize| distance(&self[edge], &self[edge + 1]);

        let mut even = Self::new(self.width);
        let mut edge = 0;
        let mut before_edge = 0.0;
        for index in 0..count {
            let along = spacing * index as f32;
            while edge + 2 < self.len() && before_edge + edge_length(edge) < along {
                before_edge += edge_length(edge);
                edge += 1;
            }
            let share = ((along - before_edge) / edge_length(edge).max(1e-20)).min(1.0);
            even.values.extend(between(&self[edge], &self[edge + 1], share));
        }
        even.push(self.last());
        even
    }
}

impl Index<usize> for Path {
    type Output = [f32];

    #[inline]
    fn index(&self, index: usize) -> &[f32] {
        &self.values[index * self.width..][..self.width]
    }
}
