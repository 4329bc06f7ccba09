use taskc_grammar::{format, parse};

/// Each error's place stands between `«` and `»`, and its message or hint must contain the matching fragment.
#[track_caller]
fn check(marked: &str, fragments: &[&str]) {
    let text = marked.replace(['«', '»'], "");
    let (_, errors) = parse(&text);
    let mut found = text.clone();
    for error in errors.iter().rev() {
        found.insert(error.span.end, '»');
        found.insert(error.span.start, '«');
    }
    assert_eq!(found, marked, "{errors:#?}");
    assert_eq!(errors.len(), fragments.len());
    for (error, fragment) in errors.iter().zip(fragments) {
        let said = format!("{} {}", error.message, error.help.as_deref().unwrap_or_default());
        assert!(said.contains(fragment), "{said}");
    }
    assert_eq!(format(&text), Err(errors));
}

#[test]
fn each_statement_reports_its_first_error() {
    check(
        "let a «5»\nlet b = 1 + «*» 2 )\nlet ok = 1\ntask t {\n  reach { x in «}»\n  attach a «b»\n  reach { y «<» 1; z «=» 2 }\n}",
        &["expected `=`", "expected a value", "expected a value", "expected `to`", "`<=`", "`==`"],
    );
    check("let a «=»\nlet b = 2", &["before the end of the line"]);
    check("let «at» = 1\nframe f(x«)» = y", &["reserved", "expected a type"]);
    check("kind K { «link» a }", &["`frame` or `joint`"]);
}

#[test]
fn unclosed_brackets_spoil_only_their_statement() {
    check("let a = f«(»1, g(2)\nlet b = «[»1,\nlet c = (3)", &["`(` is never closed", "`[` is never closed"]);
    check("let a = (1, 2«]»\n«}»", &["expected `,` or `)`", "closes nothing"]);
    check("robot r = u() «{»\n  a: 1\n\ntask t { wait 1 s }", &["`{` is never closed"]);
    check("task t {\n  reach «{» a\n  reach { b }\n}", &["`{` is never closed"]);
    check("task t {\n  reach «{»\n    a\n}\ntask u {}", &["`{` is never closed"]);
    check("import «\"a.task»\nlet p = \"a«\\»b\"", &["no closing", "escape"]);
}

#[test]
fn hints_guess_the_intent() {
    check("«objcet» o = b { frame f = g }", &["did you mean `object`?"]);
    check("task «t»\n{ wait 1 s }", &["move the `{` up"]);
    check("let a = «.»5\nlet b = x «&&» y\n«#» note", &["0.5", "`and`", "`//`"]);
    check("let a =«\u{a0}»1", &["U+00A0"]);
    check("task t { a -> b «->» c; do f() «{» x } }", &["two nodes", "`keep`"]);
    check("task t { a -> b takes 1 s «takes 2 s»; a -> b «priority 1» }", &["only one `takes`", "`when`"]);
}

#[test]
fn depth_is_limited_and_time_is_linear() {
    let says = |text: String, fragment: &str| {
        let errors = parse(&text).1;
        assert!(errors.iter().any(|error| error.message.contains(fragment)), "{:?}", errors.first());
    };
    for opener in ["(", "[", "f(", "{", "f(a: ["] {
        says(format!("let a = {}", opener.repeat(100_000)), "nest more than");
    }
    for link in ["1 + ", "-", "not ", "a or "] {
        says(format!("let a = {}1", link.repeat(50_000)), "operators");
    }
    says(format!("let a = b{}", ".c()".repeat(50_000)), "operators");
    says(format!("let a = {}1", "f(a: [(".repeat(16)), "never closed");
    assert!(format(&format!("let a = {}1{}", "f(a: [(".repeat(16), ")])".repeat(16))).is_ok());
}
