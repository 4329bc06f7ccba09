//! Every name of a file with its declaration: the basis of colours, definitions, references and renaming.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::analysis::{Analysis, Class, Location, absolute};
use super::declared::built_in_items;
use super::resolve::{Resolved, Target, resolve};
use super::walk::walk;
use crate::db::{Db, File, origin};
use crate::eval::{Evaluator, outline, scene};
use crate::project::{Item, project};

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
    let statement = item.statement(db);
    let mut evaluator = Evaluator::new(db, root, Cow::Borrowed(outline(db, root)), item);
    let mut all = Vec::new();
    walk(&mut evaluator, statement, &mut |evaluator, mention| all.extend(resolve(evaluator, &mention, statement)));

    // A name that a syntax error has taken the place of is empty.
    all.retain(|resolved| resolved.span.start < resolved.span.end);
    all.sort_by_key(|resolved| resolved.span.start);
    all
}

impl Analysis<'_> {
    /// Those of the statements that reach into `within`, in the order of the text.
    pub fn occurrences(&self, within: Range<usize>) -> Vec<Occurrence> {
        let db = self.db;
        let origins = self.origins();
        let locate = |target: &Target| match *target {
            Target::File(file) => Some(Location { path: file.key(db), start: 0, end: 0 }),
            Target::Name(span) => {
                let &(file, offset) = origins.get(&span.source)?;
                Some(Location {
                    path: file.key(db),
                    start: offset + span.start as usize,
                    end: offset + span.end as usize,
                })
            }
        };

        let mut all = Vec::new();
        for item in self.items_within(&within) {
            let start = self.start_of(item);
            all.extend(resolved(db, self.root, item).iter().map(|resolved| Occurrence {
                range: absolute(start, resolved.span),
                item: start,
                class: resolved.class,
                is_declaration: resolved.is_declaration,
                targets: resolved.targets.iter().filter_map(locate).collect(),
            }));
        }
        all
    }

    /// For each origin of a span, its file and its offset there.
    fn origins(&self) -> HashMap<u32, (File, usize)> {
        let db = self.db;
        let mut origins = HashMap::new();
        for &item in project(db, self.root).items.iter().chain(built_in_items(db)).chain(self.items()) {
            origins.insert(origin(item), (item.file(db), self.start_of(item)));
        }
        for &file in &scene(db, self.root).model_files {
            origins.insert(origin(file), (file, 0));
        }
        origins
    }
}
