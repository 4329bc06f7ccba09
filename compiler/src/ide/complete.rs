//! What may be typed at the cursor.
//!
//! The file is parsed once more with a letter at the cursor, so that a name stands there even if nothing is typed yet.

mod values;

use std::ops::Range;

use taskc_grammar::ast::{ExprKind, Statement, StatementKind};

use super::callee::{Declared, built_in_group, built_in_items};
use super::walk::{Call, Mention, node_names, walk};
use super::want::Want;
use super::{Analysis, Class, absolute};
use crate::eval::{Evaluator, type_names};
use crate::units;

/// What may follow a whole value.
const JOINERS: &[&str] = &["in", "and", "or", "at", "keep", "takes", "to", "on", "when", "priority"];
const ACTIONS: &[&str] = &["do", "attach", "detach", "open", "close", "wait"];
const DEFINITIONS: &[&str] = &["let", "frame", "region"];

#[derive(Clone, Debug)]
pub struct Candidate {
    pub label: String,
    /// What to write, if that is not the label.
    pub text: Option<String>,
    pub class: Class,
    pub detail: String,
    pub docs: String,
    /// It has the type that is wanted here. The others could still begin a longer expression that has.
    pub fits: bool,
}

#[derive(Default)]
pub struct Completions {
    /// What a candidate replaces.
    pub range: Range<usize>,
    pub candidates: Vec<Candidate>,
    /// In a path: the folder as typed so far, and the extensions of the files that belong here.
    pub files: Option<(String, &'static [&'static str])>,
}

impl Candidate {
    fn new(label: impl Into<String>, class: Class) -> Self {
        Self { label: label.into(), text: None, class, detail: String::new(), docs: String::new(), fits: true }
    }

    fn declared(evaluator: &Evaluator, declared: Declared, class: Class) -> Self {
        let (detail, docs) = (declared.head(evaluator.db).0, declared.statement.docs.clone());
        Self { detail, docs, ..Self::new(declared.name(), class) }
    }

    /// As the name of an argument or a setting.
    fn with_colon(self) -> Self {
        let name =
            if taskc_grammar::is_name(&self.label) { self.label.clone() } else { taskc_grammar::quoted(&self.label) };
        Self { text: Some(format!("{name}: ")), ..self }
    }
}

fn keywords(lists: &[&[&'static str]]) -> Vec<Candidate> {
    lists.concat().into_iter().map(|word| Candidate::new(word, Class::Keyword)).collect()
}

fn nodes(block: &[Statement]) -> Vec<Candidate> {
    let names = node_names(block).map(|name| name.text.as_str()).filter(|name| *name != "start");
    names.chain(["start"]).map(|name| Candidate::new(name, Class::Node)).collect()
}

fn units_for(want: Want) -> Vec<Candidate> {
    let all = || units::UNITS.iter().map(|unit| unit.0.to_owned()).collect();
    let units = want.dimension.map_or_else(all, units::spellings).into_iter();
    let joiners = keywords(&[JOINERS]).into_iter().map(|joiner| Candidate { fits: false, ..joiner });
    units.map(|unit| Candidate::new(unit, Class::Unit)).chain(joiners).collect()
}

impl<'db> Evaluator<'db> {
    /// What may begin a statement in the block of `parent`.
    fn statement_starts(&self, parent: Option<&Statement>) -> Vec<Candidate> {
        let keyword = parent.and_then(Statement::keyword);
        let mut candidates = keywords(&match keyword {
            None => {
                vec![
                    &["import", "robot", "object", "kind", "strategy", "task", "skill", "fact", "constraint", "allow"],
                    DEFINITIONS,
                ]
            }
            Some("robot") => vec![&["gripper"], DEFINITIONS],
            Some("object") => vec![&["part", "joint"], DEFINITIONS],
            Some("skill") => {
                vec![&["requires", "choose", "ensures", "reach", "node", "constraint"], ACTIONS, DEFINITIONS]
            }
            Some("task") => {
                vec![
                    &["reach", "node", "goal", "using", "minimize", "given", "mode", "disturb", "constraint"],
                    ACTIONS,
                    DEFINITIONS,
                ]
            }
            Some(_) => vec![&["reach", "node", "constraint"], ACTIONS, DEFINITIONS],
        });
        let settings = built_in_group(self.db, keyword.unwrap_or_default());
        candidates.extend(settings.map(|setting| Candidate::declared(self, setting, Class::Setting).with_colon()));
        let body = parent.filter(|parent| matches!(parent.kind, StatementKind::Strategy(_)));
        candidates.extend(body.into_iter().flat_map(|body| nodes(body.block())));
        candidates
    }

    /// The names that the arguments of `call` lack.
    fn labels(&self, call: Call<'db>, is_typed: impl Fn(usize) -> bool) -> Vec<Candidate> {
        let others = || call.arguments.iter().enumerate().filter(|(index, _)| !is_typed(*index));
        let mut candidates = self.model_names(call.want, "JointName");
        candidates.retain(|candidate| candidate.class == Class::Joint && call.names_joints());
        candidates
            .retain(|it| others().all(|(_, other)| other.label.as_ref().is_none_or(|label| label.text != it.label)));
        if let Some(declared) = call.declared {
            let given: Vec<_> = others().filter_map(|(index, argument)| declared.parameter(index, argument)).collect();
            candidates.extend(declared.parameters().iter().filter(|it| !given.contains(it)).map(|it| Candidate {
                detail: it.type_name.text.clone(),
                ..Candidate::new(&it.name.text, Class::Parameter)
            }));
        }
        candidates.into_iter().map(Candidate::with_colon).collect()
    }
}

impl Analysis<'_> {
    pub fn complete(&self, offset: usize) -> Completions {
        let text = self.text();
        let line_start = text[..offset].rfind('\n').map_or(0, |end| end + 1);
        if self.comments().iter().any(|comment| (line_start..offset).contains(&comment.start)) {
            return Completions::default();
        }
        let mut parser = self.db.parsers().get(&self.file).cloned().unwrap_or_default();
        let (tree, _) = parser.parse(&format!("{}_{}", &text[..offset], &text[offset..]));
        let Some(edited) = tree.items.iter().find(|item| item.range.contains(&offset)) else {
            return Completions::default();
        };
        let word = text[..offset].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
        let item = self.item_before(offset).unwrap_or(built_in_items(self.db)[0]);
        let mut cursor = Cursor {
            text,
            offset,
            start: edited.range.start,
            word,
            statement: &edited.statement,
            labels: None,
            found: Completions::default(),
        };
        walk(&mut self.evaluator(item), &edited.statement, &mut |evaluator, mention| cursor.visit(evaluator, mention));
        cursor.found
    }
}

struct Cursor<'a> {
    text: &'a str,
    offset: usize,
    /// Where the item begins, and where the word before the cursor does.
    start: usize,
    word: usize,
    statement: &'a Statement,
    /// If the cursor is at the beginning of an argument: the names that it could have, and whether it needs one.
    labels: Option<(Vec<Candidate>, bool)>,
    found: Completions,
}

impl<'db> Cursor<'db> {
    /// Inner mentions come later, and replace what the outer ones have offered.
    fn visit(&mut self, evaluator: &mut Evaluator<'db>, mention: Mention<'db>) {
        let (start, offset) = (self.start, self.offset);
        let is_here = |span| absolute(start, span).contains(&offset);
        let (from, candidates) = match mention {
            Mention::Statement(statement, parent) if is_here(statement.span) => match statement.kind {
                _ if absolute(start, statement.span).start == self.word => {
                    (self.word, evaluator.statement_starts(parent))
                }
                StatementKind::Kind(_) => (self.word, keywords(&[&["frame", "joint"]])),
                StatementKind::Arc(_) => (self.word, keywords(&[JOINERS, ACTIONS])),
                _ => (self.word, keywords(&[JOINERS])),
            },
            Mention::Declaration(name, _) if is_here(name.span) => (offset, Vec::new()),
            Mention::Import(path) if is_here(path.span) && path.text.starts_with("std:") => {
                (self.word, crate::library::modules().map(|name| Candidate::new(name, Class::Text)).collect())
            }
            Mention::Import(path) if is_here(path.span) => {
                return self.path(absolute(start, path.span).start, "TaskFile");
            }
            Mention::Type(name, is_kind) if is_here(name.span) => {
                let mut types = evaluator.globals(Want::of("Kind"));
                types.extend(type_names().filter(|_| !is_kind).map(|name| Candidate::new(name, Class::Type)));
                (self.word, types)
            }
            Mention::Node(name) if is_here(name.span) => (self.word, nodes(self.statement.block())),
            Mention::Unit(name, want) if is_here(name.span) => (absolute(start, name.span).start, units_for(want)),
            Mention::Label(label, call) if is_here(label.span) => {
                let labels = evaluator.labels(call, |index| call.arguments[index].label.as_ref() == Some(label));
                (self.word, labels.into_iter().map(|label| Candidate { text: None, ..label }).collect())
            }
            Mention::Call(call) if is_here(call.callee.span) => {
                return self.visit(evaluator, Mention::Value(call.callee, call.want));
            }
            Mention::Call(call) => {
                let is_typed = |index: usize| is_here(call.arguments[index].value.span);
                let Some(index) = (0..call.arguments.len()).find(|&index| is_typed(index)) else { return };
                let argument = &call.arguments[index];
                let needs_label = call.names_joints() || call.arguments[..index].iter().any(|it| it.label.is_some());
                let is_bare = argument.label.is_none() && matches!(argument.value.kind, ExprKind::Name(_));
                self.labels = is_bare.then(|| (evaluator.labels(call, is_typed), needs_label));
                return;
            }
            Mention::Value(expr, want) if is_here(expr.span) => match &expr.kind {
                ExprKind::Name(_) => match self.labels.take().unwrap_or_default() {
                    (labels, true) => (self.word, labels),
                    (labels, false) => (self.word, [labels, evaluator.values(want)].concat()),
                },
                ExprKind::Field(receiver, field) if is_here(field.span) => {
                    (self.word, evaluator.fields(receiver, want))
                }
                ExprKind::Text(_) if want.type_name.ends_with("File") => {
                    return self.path(absolute(start, expr.span).start, want.type_name);
                }
                ExprKind::Text(_) => {
                    (absolute(start, expr.span).start + 1, evaluator.model_names(want, want.type_name))
                }
                _ => return,
            },
            _ => return,
        };
        self.found = Completions { range: from.min(offset)..offset, candidates, files: None };
    }

    /// In the string that begins at `quote`.
    fn path(&mut self, quote: usize, type_name: &str) {
        let typed = self.text.get(quote + 1..self.offset).unwrap_or_default();
        let folder = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
        let extensions: &[&str] = match type_name {
            "UrdfFile" => &["urdf", "xacro", "xml"],
            "YamlFile" => &["yaml", "yml"],
            "SrdfFile" => &["srdf", "xacro", "xml"],
            "MeshFile" => &["stl", "obj", "dae"],
            _ => &["task"],
        };
        let range = self.offset - (typed.len() - folder.len())..self.offset;
        self.found = Completions { range, candidates: Vec::new(), files: Some((folder.to_owned(), extensions)) };
    }
}
