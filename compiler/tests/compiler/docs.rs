//! The manual's examples are tests. One whose first line is a comment with a file name is that file.

use taskc_compiler::{CODES, Compiled};

use crate::{compile, render};

pub const LANGUAGE: &str = include_str!("../../../docs/language.md");
const DIAGNOSTICS: &str = include_str!("../../../docs/diagnostics.md");

pub fn snippets<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

fn file_name(snippet: &str) -> Option<&str> {
    let first = snippet.lines().next()?;
    first.strip_prefix("// ").or(first.strip_prefix("# ")).or_else(|| first.strip_prefix("<!-- ")?.strip_suffix(" -->"))
}

pub fn compile_snippet(snippet: &str) -> Compiled {
    let all = [snippets(LANGUAGE, "task"), snippets(DIAGNOSTICS, "xml"), snippets(DIAGNOSTICS, "yaml")].concat();
    let own = (file_name(snippet).filter(|name| name.ends_with(".task")).unwrap_or("main.task"), snippet);
    let others = all.into_iter().filter_map(|text| Some((file_name(text)?, text))).filter(|(name, _)| *name != own.0);
    compile(&[own].into_iter().chain(others).collect::<Vec<_>>())
}

#[test]
fn the_reference_compiles_without_warnings() {
    let snippets = [snippets(LANGUAGE, "task"), snippets(include_str!("../../../docs/skills.md"), "task")].concat();
    assert!(snippets.len() > 10);
    for snippet in snippets {
        let compiled = compile_snippet(snippet);
        let said: Vec<_> = compiled.diagnostics.iter().map(|it| render(&compiled, it)).collect();
        assert!(said.is_empty(), "{snippet}{said:#?}");
    }
}

#[test]
fn each_code_has_a_section_whose_example_gives_it() {
    let sections: Vec<_> = DIAGNOSTICS.split("\n## ").skip(1).filter_map(|section| section.split_once(": ")).collect();
    assert_eq!(sections.iter().map(|(code, _)| *code).collect::<Vec<_>>(), CODES);
    for (code, section) in sections {
        let compiled = compile_snippet(snippets(section, "task")[0]);
        assert_eq!(compiled.diagnostics.iter().map(|it| it.code).collect::<Vec<_>>(), [code]);
    }
}
