//! Every name of a file with its declaration: the basis of colours, definitions, references and renaming.

use std::borrow::Cow;
use std::ops::Range;

use super::resolve::{Resolved, Target};
use super::walk::walk;
use super::{Analysis, Class, Location, absolute};
use crate::db::{Db, File};
use crate::eval::Evaluator;
use crate::project::Item;
use crate::scene::outline;

#[derive(Clone, Debug)]
pub struct Occurrence {
    pub range: Range<usize>,
    /// Where the top-level statement around it begins.
    pub item: usize,
    pub class: Class,
    pub is_declaration: bool,
    /// The declarations that it refers to, which must all have one name. A declaration refers to itself first.
    pub targets: Vec<Location>,
}

#[salsa::tracked]
fn resolved<'db>(db: &'db dyn Db, root: File, item: Item<'db>) -> Vec<Resolved> {
    let (mut all, statement) = (Vec::new(), item.statement(db));
    let mut evaluator = Evaluator::new(db, root, Cow::Borrowed(outline(db, root)), item);
    walk(&mut evaluator, statement, &mut |evaluator, mention| all.extend(evaluator.resolve(&mention, statement)));
    all.retain(|it| it.span.start < it.span.end);
    all.sort_by_key(|it| it.span.start);
    all
}

impl Analysis<'_> {
    /// Those of the statements that reach into `within`, in the order of the text.
    pub fn occurrences(&self, within: Range<usize>) -> Vec<Occurrence> {
        let (db, origins) = (self.db, self.origins());
        let locate = |target: &Target| match *target {
            Target::File(file) => Some(Location { path: file.key(db), start: 0, end: 0 }),
            Target::Name(span) => origins.get(&span.source).map(|&(file, offset)| Location {
                path: file.key(db),
                start: offset + span.start as usize,
                end: offset + span.end as usize,
            }),
        };
        let mut all = Vec::new();
        for item in self.items_within(&within) {
            let start = item.range(db).start;
            all.extend(resolved(db, self.root, item).iter().map(|it| Occurrence {
                range: absolute(start, it.span),
                item: start,
                class: it.class,
                is_declaration: it.is_declaration,
                targets: it.targets.iter().filter_map(locate).collect(),
            }));
        }
        all
    }
}
