//! The lines of a strategy that may be dropped, and what a set of them is worth.

use std::ops::Range;

use taskc_grammar::ast::{Expr, ExprKind, LineKind, Operator, Tree};

use crate::edit::steps;

/// What keeping any line of a group is worth, on an arc and in a node. Keeping all of its lines adds up to 1 more.
const WORTH_ON_ARC: f64 = 3.0;
const WORTH_IN_GOAL: f64 = 1.0;

pub struct Line {
    pub bytes: Range<usize>,
    /// Of its step, node or arc.
    pub statement: Range<usize>,
    is_goal: bool,
    /// The feature that it bounds, as written. Lines of one block with the same feature are a *group*.
    feature: String,
}

/// For each line, whether it is kept.
pub type Subset = Vec<bool>;

pub fn is_subset(inner: &Subset, outer: &Subset) -> bool {
    inner.iter().zip(outer).all(|(inner, outer)| !inner || *outer)
}

pub fn with_line(subset: &Subset, line: usize) -> Subset {
    let mut larger = subset.clone();
    larger[line] = true;
    larger
}

fn feature(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Binary(Operator::In | Operator::Equal | Operator::AtMost | Operator::AtLeast, sides) => &sides[0],
        _ => expr,
    }
}

pub struct Lines(pub Vec<Line>);

impl Lines {
    pub fn of(text: &str, tree: &Tree) -> Self {
        let mut lines = Vec::new();
        for step in steps(tree) {
            let all = step.goal.iter().map(|line| (line, true)).chain(step.keep.iter().map(|line| (line, false)));
            for (line, is_goal) in all.filter(|(line, _)| line.kind == LineKind::Constraint) {
                let feature: String = text[step.bytes_of(feature(&line.value).span)].split_whitespace().collect();
                // A pose bounds the position too.
                let feature =
                    feature.strip_suffix(".pose").map_or(feature.clone(), |frame| format!("{frame}.position"));
                lines.push(Line {
                    bytes: step.bytes_of(line.value.span),
                    statement: step.bytes.clone(),
                    is_goal,
                    feature,
                });
            }
        }
        Self(lines)
    }

    fn block(&self, line: usize) -> impl Iterator<Item = usize> + Clone {
        let own = &self.0[line];
        (0..self.0.len())
            .filter(move |&other| self.0[other].statement == own.statement && self.0[other].is_goal == own.is_goal)
    }

    fn group(&self, line: usize) -> impl Iterator<Item = usize> + Clone {
        self.block(line).filter(move |&other| self.0[other].feature == self.0[line].feature)
    }

    /// A goal keeps one line, and one on each position that it bounds: without those it would be no goal.
    pub fn may_drop(&self, kept: &Subset, line: usize) -> bool {
        let Line { is_goal, feature, .. } = &self.0[line];
        if !kept[line] || !is_goal {
            return kept[line];
        }
        let is_other_kept = |other: usize| other != line && kept[other];
        if feature.ends_with(".position") {
            self.group(line).any(is_other_kept)
        } else {
            self.block(line).any(is_other_kept)
        }
    }

    /// From 0 to 1. Many lines on one feature tend to say the same, so they count for little more than one.
    pub fn fitness(&self, kept: &Subset) -> f64 {
        self.worth(|line| kept[line]) / self.worth(|_| true)
    }

    fn worth(&self, is_kept: impl Fn(usize) -> bool) -> f64 {
        let mut total = 0.0;
        for first in (0..self.0.len()).filter(|&line| self.group(line).next() == Some(line)) {
            let kept = self.group(first).filter(|&line| is_kept(line)).count();
            if kept > 0 {
                let base = if self.0[first].is_goal { WORTH_IN_GOAL } else { WORTH_ON_ARC };
                total += base + (kept - 1) as f64 / self.group(first).count() as f64;
            }
        }
        total
    }

    /// `text` with only the `kept` lines, and every other byte in its place.
    pub fn blanked(&self, text: &str, kept: &Subset) -> String {
        let mut text = text.to_owned();
        for (line, _) in self.0.iter().zip(kept).filter(|(_, kept)| !**kept) {
            text.replace_range(line.bytes.clone(), &" ".repeat(line.bytes.len()));
        }
        text
    }
}
