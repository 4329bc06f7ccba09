use taskc_grammar::format;

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(format(text).unwrap(), expected);
    assert_eq!(format(expected).unwrap(), expected);
}

#[test]
fn spacing() {
    check("let  a=- 1 .. 2cm+f (x :1,)-( 3,4 )m/s^2", "let a = -1..2 cm + f(x: 1) - (3, 4) m/s^2\n");
    check("let a=0+-5 °;let b=c+ -d . e in(2 m/n)", "let a = 0 +- 5°\nlet b = c + -d.e in (2 m / n)\n");
    check("object o:A,B\n  at p{ }\r\n", "object o: A, B at p {}\n");
    check(" \n\n", "");
}

#[test]
fn blocks_and_blank_lines() {
    check(
        "\n\ntask t{\n\nreach a{x}\nkeep{y;z}\n\n\n\nwait 1 s\n\n}\n\n\nkind K{frame f}",
        "task t {\n    reach a { x } keep {\n        y\n        z\n    }\n\n    wait 1 s\n}\n\nkind K { frame f }\n",
    );
}

#[test]
fn comments_stay_in_place() {
    let text = "// head\n\n/// doc\ntask t { // open\n    reach { x } // goal\n    keep {\n        a and // first\n            b\n        // last\n    }\n} // end\n";
    check(text, text);
    check(
        "let a = [ // open\n1 // one\n, 2,\n// after\n]",
        "let a = [ // open\n    1, // one\n    2,\n    // after\n]\n",
    );
}

#[test]
fn long_lines_break_at_the_outermost_place() {
    let (a, b) = ("a".repeat(45), "b".repeat(45));
    check(&format!("let x = f(g({a}, 1), ({b}))"), &format!("let x = f(\n    g({a}, 1),\n    ({b}),\n)\n"));
    check(&format!("let x = f([{a}, {b}] m)"), &format!("let x = f([\n    {a},\n    {b},\n] m)\n"));
    check(&format!("let x = f({a}) at g({b})"), &format!("let x = f({a})\n    at g({b})\n"));
    check(&format!("let x = f({a}) and g({b})"), &format!("let x = f({a}) and\n    g({b})\n"));
    check(
        &format!("task t {{ reach {{ {a} }} keep {{ {b} }} }}"),
        &format!("task t {{\n    reach {{ {a} }} keep {{\n        {b}\n    }}\n}}\n"),
    );
}
