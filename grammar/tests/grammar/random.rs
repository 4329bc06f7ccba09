//! Properties of random programs. In the templates `_` is a place where a line may break, and `·` one where it may not.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use taskc_grammar::{format, parse};

const ITEMS: &[&str] = &[
    "import·\"a//b.task\"",
    "let N·=_E",
    "region N·(_N·:·N_,_N·:·N_)·=_E",
    "kind N·{_frame N;joint N_}",
    "object N·:·N·,_N _at _E·{_part N·=_E;frame N·=_E_}",
    "robot N·=_E·{_N·:_E_}",
    "allow N·(_E_)",
    "task N·{_S;S;S_}",
    "strategy N·(_)·{_S_}",
    "task N·{_}",
];
const STEPS: &[&str] = &[
    "reach N·{_E_}_keep·{_E;allow N(E);guide N(E);follow N(E)_}_takes E",
    "reach·{_}",
    "node N·{_E;E_}",
    "N·->_N when E priority E",
    "N·->_N takes E do N(E)·{_E_}",
    "attach E to E",
    "close E on E _keep·{_E_}",
];
const EXPRESSIONS: &[&str] = &[
    "E and _E",
    "E or _E",
    "E in _E",
    "E _at _E",
    "E _at _N·(_E_,_E_)",
    "E·<=_E",
    "E·..·E",
    "E·+-_E",
    "E·+ _E",
    "E·- _E",
    "E ·/ _E",
    "-_E",
    "(_not _E_)",
    "(_E_,_E_,_)·m/s^2",
    "[_E_,_E_,_E_]",
    "[_]",
    "N·(_E_,_N_:_E_)·.·N",
    "N·(_\"a-b\"_:_E_,_)",
];
const LEAVES: &[&str] = &["N", "N", "1.5e3", "2·cm", "90·°", "true", "\"s\""];
const NAMES: &[&str] = &["a", "größe", "高さ", "frame", "m", "a_rather_long_name_that_fills_the_line"];

fn expand(template: &str, depth: u32, random: &mut Xoshiro256PlusPlus, out: &mut String) {
    for symbol in template.chars() {
        let mut pick = |choices: &[&'static str]| *choices.choose(random).unwrap();
        match symbol {
            'E' if depth == 0 => expand(pick(LEAVES), 0, random, out),
            'E' => expand(pick(EXPRESSIONS), random.random_range(0..depth), random, out),
            'S' => expand(pick(STEPS), depth, random, out),
            'N' => out.push_str(pick(NAMES)),
            '·' => out.push_str(pick(&["", " ", "\t "])),
            '_' if !pick(&["", "", "", "break"]).is_empty() => {
                expand(pick(&["\n", "\r\n\n", " C\n", "\nC\n\nC\n"]), 0, random, out);
            }
            '_' => {}
            ';' => expand(pick(&[";", "\n", " C\n", ";C\n\n\n", "\n/C\n"]), 0, random, out),
            'C' => out.push_str(&format!("// ( {} \"", out.len())),
            other => out.push(other),
        }
    }
}

fn program(random: &mut Xoshiro256PlusPlus) -> String {
    let mut text = String::new();
    for _ in 0..3 {
        expand(&format!("_{};", ITEMS.choose(random).unwrap()), 3, random, &mut text);
    }
    text
}

/// The statements without their spans, and the comments.
fn content(text: &str) -> (String, Vec<&str>) {
    let (tree, errors) = parse(text);
    assert_eq!(errors, [], "{text}");
    let statements = format!("{:?}", tree.items.iter().map(|item| &item.statement).collect::<Vec<_>>());
    let pieces = statements.split("Span {").map(|piece| piece.split_once('}').map_or(piece, |(_, rest)| rest));
    let head = statements.split("Span {").next().unwrap_or_default();
    ([head].into_iter().chain(pieces.skip(1)).collect(), tree.comments.into_iter().map(|range| &text[range]).collect())
}

#[test]
fn formatting_keeps_meaning_and_comments_and_is_idempotent() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..2000 {
        let text = program(random);
        let before = content(&text);
        let formatted = format(&text).unwrap();
        assert!(content(&formatted) == before, "{text}\n----\n{formatted}");
        let again = format(&formatted).unwrap();
        assert!(again == formatted, "{text}\n----\n{formatted}\n----\n{again}");
        assert!(!formatted.contains(" \n") && !formatted.contains("\n\n\n"), "{formatted}");
    }
}

#[test]
fn damaged_text_gives_errors_inside_the_text_or_formats_faithfully() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(2);
    let debris: Vec<_> = "(){}[]\"\\\n;,.-=/é ".chars().collect();
    for _ in 0..4000 {
        let mut characters: Vec<_> = program(random).chars().collect();
        let start = random.random_range(0..characters.len());
        let end = characters.len().min(start + random.random_range(0..4));
        characters.splice(start..end, debris.choose(random).copied());
        let text: String = characters.into_iter().collect();
        match format(&text) {
            Ok(formatted) => assert!(content(&formatted).1 == content(&text).1, "{text}\n----\n{formatted}"),
            Err(errors) => assert!(errors.iter().all(|error| text.get(error.span.clone()).is_some()), "{text}"),
        }
    }
}

#[test]
fn parsing_after_an_edit_equals_parsing_afresh() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(3);
    let debris =
        ["(", ")", "{", "}", "[", "]", "\"", "\n", ";", "=", "é", "\n/// d\n", "\nat a", "\ntask t {", "/", ""];
    for _ in 0..60 {
        let (mut text, mut parser) = ([0; 4].map(|_| program(random)).concat(), taskc_grammar::Parser::default());
        for _ in 0..25 {
            let start = text.floor_char_boundary(random.random_range(0..=text.len()));
            let end = text.ceil_char_boundary(text.len().min(start + random.random_range(0..3)));
            text.replace_range(start..end, debris.choose(random).unwrap());
            assert!(parser.parse(&text) == parse(&text), "{text}");
        }
    }
}

#[test]
fn an_edit_shares_the_statements_away_from_it() {
    let text: String = (0..9).map(|index| format!("let a{index} = {index}\n")).collect();
    let mut parser = taskc_grammar::Parser::default();
    let [before, after] = [text.clone(), text.replace("= 4", "= 44")].map(|text| parser.parse(&text).0.items);
    let shared = before.iter().zip(&after).map(|(old, new)| std::sync::Arc::ptr_eq(&old.statement, &new.statement));
    assert_eq!(shared.collect::<Vec<_>>(), [true, true, true, false, false, false, true, true, true]);
}
