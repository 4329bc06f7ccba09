//! Changes to a user's source that leave the rest of it, comments included, as it is.

use std::ops::Range;

use taskc_grammar::ast::{self, Line, StatementKind, Tree};

pub struct Editor<'a> {
    pub text: &'a str,
    pub tree: Tree,
    edits: Vec<(Range<usize>, String)>,
}

/// A statement in the body of a strategy or task.
pub struct Step<'a> {
    pub bytes: Range<usize>,
    /// The lines of a node, or of the goal of a `reach`.
    pub goal: &'a [Line],
    pub keep: &'a [Line],
    /// Where its spans count from.
    origin: usize,
}

impl Step<'_> {
    pub fn bytes_of(&self, span: ast::Span) -> Range<usize> {
        self.origin + span.start as usize..self.origin + span.end as usize
    }
}

pub fn steps(tree: &Tree) -> impl Iterator<Item = Step<'_>> {
    tree.items.iter().flat_map(|item| {
        item.statement.block().iter().filter_map(|statement| {
            let (goal, keep): (&[Line], &[Line]) = match &statement.kind {
                StatementKind::Node(node) => (&node.lines, &[]),
                StatementKind::Arc(arc) => (&[], &arc.step.keep),
                StatementKind::Step(step) => match &step.action {
                    ast::Action::Reach { goal, .. } => (goal, &step.keep),
                    _ => (&[], &step.keep),
                },
                _ => return None,
            };
            let step = Step { bytes: 0..0, goal, keep, origin: item.range.start };
            Some(Step { bytes: step.bytes_of(statement.span), ..step })
        })
    })
}

impl<'a> Editor<'a> {
    pub fn new(text: &'a str) -> Self {
        let tree = taskc_grammar::parse(text).0;
        // The edited copy gets a seal of its own.
        let seal = tree.comments.last().filter(|last| text[last.start..].starts_with(taskc_source::SEAL));
        let edits = seal.map(|seal| (seal.clone(), String::new())).into_iter().collect();
        Self { text, tree, edits }
    }

    fn in_comment(&self, byte: usize) -> bool {
        let next = self.tree.comments.partition_point(|comment| comment.end <= byte);
        self.tree.comments.get(next).is_some_and(|comment| comment.contains(&byte))
    }

    /// Puts whole lines in the place of `bytes`.
    pub fn replace(&mut self, bytes: Range<usize>, lines: &str) {
        let line_break_if_text = |rest_of_line: Option<&str>| match rest_of_line {
            Some(rest) if !rest.trim().is_empty() => "\n",
            _ => "",
        };
        let before = line_break_if_text(self.text[..bytes.start].rsplit('\n').next());
        let after = line_break_if_text(self.text[bytes.end..].lines().next());
        self.edits.push((bytes, format!("{before}{}{after}", lines.trim_end())));
    }

    /// Adds whole lines at the end of the block that goes on at `byte`.
    fn extend_block(&mut self, byte: usize, lines: &str) {
        let mut braces = self.text[byte..].match_indices('}').map(|(offset, _)| byte + offset);
        let end = braces.find(|&brace| !self.in_comment(brace)).unwrap_or(self.text.len());
        self.replace(end..end, lines);
    }

    /// `step` must have a line in its goal.
    pub fn extend_goal(&mut self, step: &Step, lines: &str) {
        if let Some(last) = step.goal.last() {
            self.extend_block(step.bytes_of(last.value.span).end, lines);
        }
    }

    pub fn extend_keep(&mut self, step: &Step, lines: &str) {
        let code: String = self.text[step.bytes.clone()].split_whitespace().collect();
        let has_empty_block = code.ends_with("keep{}") || code.contains("->") && code.ends_with("{}");
        match step.keep.last() {
            Some(last) => self.extend_block(step.bytes_of(last.value.span).end, lines),
            None if has_empty_block => self.extend_block(step.bytes.end - 1, lines),
            None => self.edits.push((step.bytes.end..step.bytes.end, format!(" keep {{\n{lines}}}"))),
        }
    }

    pub fn finish(mut self) -> String {
        self.edits.sort_by_key(|(bytes, _)| bytes.start);
        let mut text = self.text.to_owned();
        // From the end, so that the ranges that are still to come stay valid.
        for (bytes, new) in self.edits.into_iter().rev() {
            text.replace_range(bytes, &new);
        }
        text
    }
}

/// `text` with each string for which `moved` gives another literal replaced by that, for a copy in another folder.
pub fn with_paths(text: &str, moved: impl Fn(&str) -> Option<String>) -> String {
    let mut editor = Editor::new(text);
    let mut characters = text.char_indices();
    while let Some((start, _)) = characters.find(|&(byte, character)| character == '"' && !editor.in_comment(byte)) {
        let mut content = String::new();
        while let Some((byte, character)) = characters.next() {
            match character {
                '\\' => content.extend(characters.next().map(|(_, escaped)| escaped)),
                '"' => {
                    editor.edits.extend(moved(&content).map(|literal| (start..byte + 1, literal)));
                    break;
                }
                _ => content.push(character),
            }
        }
    }
    editor.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_added_to_every_form_of_step() {
        let text = "task t {\nreach { a } // }\nreach { a } keep { b // }\n} takes 1 s\ndo s() keep { }\nx -> y {}\n}";
        let mut editor = Editor::new(text);
        steps(&editor.tree.clone()).for_each(|step| editor.extend_keep(&step, "guide g\n"));
        let (tree, errors) = taskc_grammar::parse(&editor.finish());
        assert_eq!((steps(&tree).map(|step| step.keep.len()).collect::<Vec<_>>(), errors), (vec![1, 2, 1, 1], vec![]));
    }

    #[test]
    fn only_strings_outside_comments_are_moved() {
        let moved =
            with_paths("import \"a\\\"b\" // \"c\"\nlet d = \"e\"", |old| (old != "e").then(|| format!("<{old}>")));
        assert_eq!(moved, "import <a\"b> // \"c\"\nlet d = \"e\"");
    }
}
