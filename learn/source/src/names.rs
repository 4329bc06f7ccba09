//! Names, strings and comments from text that may hold anything.

use std::collections::BTreeSet;

use taskc_grammar::is_name;

/// Declaring one of these would hide what written source relies on.
const BUILT_IN: [&str; 4] = ["world", "time", "pi", "start"];

/// `text` if it can be declared as it is, else something like it: `Rigid Body 1` is `rigid_body_1`.
pub fn safe_name(text: &str) -> String {
    let usable = |name: &str| is_name(name) && !BUILT_IN.contains(&name);
    if usable(text) {
        return text.to_owned();
    }

    let lower = text.to_lowercase();
    let is_separator = |c: char| c == '_' || !is_name(&format!("x{c}"));
    let words: Vec<_> = lower.split(is_separator).filter(|word| !word.is_empty()).collect();
    let name = words.join("_");

    // The second mends a reserved word, and the third a leading digit.
    let attempts = [name.clone(), format!("{name}_"), format!("n{name}")];
    attempts.into_iter().find(|attempt| !name.is_empty() && usable(attempt)).unwrap_or_else(|| "unnamed".to_owned())
}

/// Hands out each name once.
#[derive(Clone, Default)]
pub struct Names(BTreeSet<String>);

impl Names {
    /// A safe name like `wish`, numbered from 2 if it is taken.
    pub fn fresh(&mut self, wish: &str) -> String {
        let base = safe_name(wish);
        let mut attempts = std::iter::once(base.clone()).chain((2..).map(|count| format!("{base}_{count}")));
        attempts.find(|name| self.0.insert(name.clone())).expect("the numbers do not end")
    }
}

/// Whole lines that start with `mark`, which is `//` or `///`, and fit the page at any usual depth.
pub fn comment(mark: &str, text: &str) -> String {
    const WIDTH: usize = 88;
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()) {
        match lines.last_mut().filter(|line| line.chars().count() + word.chars().count() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines.iter().map(|line| format!("{mark} {line}\n")).collect()
}

#[test]
fn any_text_becomes_a_name() {
    let mut names = Names::default();
    let wishes = ["Rigid Body 1", "tasse_é", "3d-print", "in", "world", "?!", "cup", "cup"];
    let expected = ["rigid_body_1", "tasse_é", "n3d_print", "in_", "world_", "unnamed", "cup", "cup_2"];
    assert_eq!(wishes.map(|wish| names.fresh(wish)), expected);
}
