//! What may be typed at the cursor.
//!
//! The file is parsed once more with a letter at the cursor, so that a name stands there even if nothing is typed yet.

mod candidate;
mod values;

use std::ops::Range;

use taskc_grammar::ast::{self, Expr, ExprKind, Statement, StatementKind};

pub use self::candidate::Candidate;
use self::candidate::keywords;
use super::analysis::{Analysis, Class, absolute, line_start};
use super::declared::{built_in_group, built_in_items};
use super::expected::Expected;
use super::walk::{Call, Mention, node_names, walk};
use crate::db::Db;
use crate::eval::{Evaluator, type_names};
use crate::{library, units};

/// What may follow a whole value.
const JOINERS: &[&str] = &["in", "and", "or", "at", "keep", "takes", "to", "on", "when", "priority"];
const ACTIONS: &[&str] = &["do", "attach", "detach", "open", "close", "wait"];
const DEFINITIONS: &[&str] = &["let", "frame", "region"];
const AT_TOP: &[&str] =
    &["import", "robot", "object", "kind", "strategy", "task", "skill", "fact", "constraint", "allow"];
const IN_STRATEGY: &[&str] = &["reach", "node", "constraint"];
const IN_SKILL: &[&str] = &["requires", "choose", "ensures", "reach", "node", "constraint"];
const IN_TASK: &[&str] = &["reach", "node", "goal", "using", "minimize", "given", "mode", "disturb", "constraint"];

#[derive(Default)]
pub struct Completions {
    /// What a candidate replaces.
    pub range: Range<usize>,
    pub candidates: Vec<Candidate>,
    /// In a path: the folder as typed so far, and the extensions of the files that belong here.
    pub files: Option<(String, &'static [&'static str])>,
}

impl Analysis<'_> {
    pub fn complete(&self, offset: usize) -> Completions {
        let text = self.text();
        let line_so_far = line_start(text, offset)..offset;
        if self.comments().iter().any(|comment| line_so_far.contains(&comment.start)) {
            return Completions::default();
        }

        // A copy of the file's parser knows all statements but the edited one.
        let mut parser = self.db.parsers().get(&self.file).cloned().unwrap_or_default();
        let (tree, _) = parser.parse(&format!("{}_{}", &text[..offset], &text[offset..]));
        let Some(edited) = tree.items.iter().find(|item| item.range.contains(&offset)) else {
            return Completions::default();
        };

        let mut cursor = Cursor {
            text,
            offset,
            item_start: edited.range.start,
            word_start: text[..offset].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len(),
            statement: &edited.statement,
            labels: None,
            found: Completions::default(),
        };
        // The evaluator needs some item for its scope, even before the file's first.
        let item = self.item_before(offset).unwrap_or(built_in_items(self.db)[0]);
        walk(&mut self.evaluator(item), &edited.statement, &mut |evaluator, mention| cursor.visit(evaluator, mention));
        cursor.found
    }
}

struct Cursor<'a> {
    text: &'a str,
    offset: usize,
    item_start: usize,
    /// Of the word before the cursor.
    word_start: usize,
    statement: &'a Statement,
    /// If the cursor is at the beginning of an argument.
    labels: Option<Labels>,
    found: Completions,
}

/// The names that an argument could have.
#[derive(Default)]
struct Labels {
    candidates: Vec<Candidate>,
    is_required: bool,
}

impl<'db> Cursor<'db> {
    fn is_in(&self, span: ast::Span) -> bool {
        absolute(self.item_start, span).contains(&self.offset)
    }

    fn start_of(&self, span: ast::Span) -> usize {
        absolute(self.item_start, span).start
    }

    /// They replace the word before the cursor.
    fn offer(&mut self, candidates: Vec<Candidate>) {
        self.offer_from(self.word_start, candidates);
    }

    fn offer_from(&mut self, start: usize, candidates: Vec<Candidate>) {
        self.found = Completions { range: start.min(self.offset)..self.offset, candidates, files: None };
    }

    /// In the string that begins at `quote`.
    fn offer_files(&mut self, quote: usize, type_name: &str) {
        let extensions: &[&str] = match type_name {
            "UrdfFile" => &["urdf", "xacro", "xml"],
            "YamlFile" => &["yaml", "yml"],
            "SrdfFile" => &["srdf", "xacro", "xml"],
            "MeshFile" => &["stl", "obj", "dae"],
            _ => &["task"],
        };
        let typed = self.text.get(quote + 1..self.offset).unwrap_or_default();
        let (folder, name) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));

        let range = self.offset - name.len()..self.offset;
        self.found = Completions { range, candidates: Vec::new(), files: Some((folder.to_owned(), extensions)) };
    }

    /// Inner mentions come later, and replace what the outer ones have offered.
    fn visit(&mut self, evaluator: &mut Evaluator<'db>, mention: Mention<'db>) {
        match mention {
            Mention::Statement(statement, parent) if self.is_in(statement.span) => self.offer(match statement.kind {
                _ if self.start_of(statement.span) == self.word_start => statement_starts(evaluator.db, parent),
                StatementKind::Kind(_) => keywords(&[&["frame", "joint"]]),
                StatementKind::Arc(_) => keywords(&[JOINERS, ACTIONS]),
                _ => keywords(&[JOINERS]),
            }),
            Mention::Declaration(name, _) if self.is_in(name.span) => self.offer_from(self.offset, Vec::new()),
            Mention::Import(path) if self.is_in(path.span) => {
                if path.text.starts_with("std:") {
                    self.offer(library::modules().map(|name| Candidate::new(name, Class::Text)).collect());
                } else {
                    self.offer_files(self.start_of(path.span), "TaskFile");
                }
            }
            Mention::Kind(name) if self.is_in(name.span) => {
                self.offer(values::globals(evaluator, Expected::of("Kind")))
            }
            Mention::Type(name) if self.is_in(name.span) => {
                let mut types = values::globals(evaluator, Expected::of("Kind"));
                types.extend(type_names().map(|name| Candidate::new(name, Class::Type)));
                self.offer(types);
            }
            Mention::Node(name) if self.is_in(name.span) => self.offer(nodes(self.statement.block())),
            Mention::Unit(name, expected) if self.is_in(name.span) => {
                self.offer_from(self.start_of(name.span), units_for(expected));
            }
            Mention::Label(label, call) if self.is_in(label.span) => {
                // The colon is there already.
                self.offer(missing_labels(evaluator, call, |index| {
                    call.arguments[index].label.as_ref() == Some(label)
                }));
            }
            Mention::Call(call) if self.is_in(call.callee.span) => {
                self.visit_value(evaluator, call.callee, call.expected)
            }
            Mention::Call(call) => self.visit_arguments(evaluator, call),
            Mention::Value(expr, expected) if self.is_in(expr.span) => self.visit_value(evaluator, expr, expected),
            _ => {}
        }
    }

    /// Notes the labels that the name at the cursor could become.
    fn visit_arguments(&mut self, evaluator: &Evaluator<'db>, call: Call<'db>) {
        let Some(current) = call.arguments.iter().position(|argument| self.is_in(argument.value.span)) else { return };
        let argument = &call.arguments[current];
        if argument.label.is_some() || !matches!(argument.value.kind, ExprKind::Name(_)) {
            self.labels = None;
            return;
        }

        let missing = missing_labels(evaluator, call, |index| self.is_in(call.arguments[index].value.span));
        let follows_label = call.arguments[..current].iter().any(|earlier| earlier.label.is_some());
        self.labels = Some(Labels {
            candidates: missing.into_iter().map(Candidate::with_colon).collect(),
            is_required: call.names_joints() || follows_label,
        });
    }

    fn visit_value(&mut self, evaluator: &mut Evaluator<'db>, expr: &'db Expr, expected: Expected<'db>) {
        match &expr.kind {
            ExprKind::Name(_) => {
                let Labels { mut candidates, is_required } = self.labels.take().unwrap_or_default();
                if !is_required {
                    candidates.extend(values::in_scope(evaluator, expected));
                }
                self.offer(candidates);
            }
            ExprKind::Field(receiver, field) if self.is_in(field.span) => {
                self.offer(values::fields(evaluator, receiver, expected));
            }
            ExprKind::Text(_) if expected.type_name.ends_with("File") => {
                self.offer_files(self.start_of(expr.span), expected.type_name);
            }
            ExprKind::Text(_) => {
                let after_quote = self.start_of(expr.span) + 1;
                self.offer_from(after_quote, values::model_names(evaluator, expected.robot, expected.type_name));
            }
            _ => {}
        }
    }
}

/// What may begin a statement in the block of `parent`.
fn statement_starts(db: &dyn Db, parent: Option<&Statement>) -> Vec<Candidate> {
    let keyword = parent.and_then(Statement::keyword);
    let mut candidates = match keyword {
        None => keywords(&[AT_TOP, DEFINITIONS]),
        Some("robot") => keywords(&[&["gripper"], DEFINITIONS]),
        Some("object") => keywords(&[&["part", "joint"], DEFINITIONS]),
        Some("skill") => keywords(&[IN_SKILL, ACTIONS, DEFINITIONS]),
        Some("task") => keywords(&[IN_TASK, ACTIONS, DEFINITIONS]),
        Some(_) => keywords(&[IN_STRATEGY, ACTIONS, DEFINITIONS]),
    };

    let settings = built_in_group(db, keyword.unwrap_or_default());
    candidates.extend(settings.map(|setting| Candidate::declared(db, setting, Class::Setting).with_colon()));

    // An arc begins with a node.
    if let Some(Statement { kind: StatementKind::Strategy(strategy), .. }) = parent {
        candidates.extend(nodes(&strategy.block));
    }
    candidates
}

fn nodes(block: &[Statement]) -> Vec<Candidate> {
    let names = node_names(block).map(|name| name.text.as_str()).filter(|name| *name != "start");
    names.chain(["start"]).map(|name| Candidate::new(name, Class::Node)).collect()
}

/// A word after a number is a unit, unless it is the beginning of a keyword.
fn units_for(expected: Expected) -> Vec<Candidate> {
    let units = match expected.dimension {
        Some(dimension) => units::spellings(dimension),
        None => units::names().map(str::to_owned).collect(),
    };
    let joiners = keywords(&[JOINERS]).into_iter().map(|joiner| Candidate { fits: false, ..joiner });
    units.into_iter().map(|unit| Candidate::new(unit, Class::Unit)).chain(joiners).collect()
}

/// The names that the arguments of `call` lack, not counting the argument that `is_being_typed`.
fn missing_labels(evaluator: &Evaluator, call: Call, is_being_typed: impl Fn(usize) -> bool) -> Vec<Candidate> {
    let others = || call.arguments.iter().enumerate().filter(|(index, _)| !is_being_typed(*index));
    let mut candidates = Vec::new();

    if call.names_joints() {
        let is_given =
            |name: &str| others().any(|(_, other)| other.label.as_ref().is_some_and(|label| label.text == name));
        candidates = values::model_names(evaluator, call.expected.robot, "JointName");
        candidates.retain(|candidate| candidate.class == Class::Joint && !is_given(&candidate.label));
    }

    if let Some(declared) = call.declared {
        let given: Vec<_> = others().filter_map(|(index, argument)| declared.parameter(index, argument)).collect();
        for parameter in declared.parameters().iter().filter(|parameter| !given.contains(parameter)) {
            candidates.push(Candidate::with_detail(&parameter.name.text, Class::Parameter, &parameter.type_name.text));
        }
    }
    candidates
}
