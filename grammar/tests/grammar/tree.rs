use taskc_grammar::ast::{Action, Expr, ExprKind, Statement, StatementKind};
use taskc_grammar::parse;

fn statements(text: &str) -> Vec<Statement> {
    let (tree, errors) = parse(text);
    assert_eq!(errors, [], "{text}");
    tree.items.into_iter().map(|item| (*item.statement).clone()).collect()
}

fn show(expr: &Expr) -> String {
    let list = |items: &[Expr]| items.iter().map(show).collect::<Vec<_>>().join(" ");
    match &expr.kind {
        ExprKind::Missing => "?".to_owned(),
        ExprKind::Number(number) => number.to_string(),
        ExprKind::Text(text) => format!("'{text}'"),
        ExprKind::Boolean(truth) => format!("#{truth}"),
        ExprKind::Name(name) => name.clone(),
        ExprKind::Group(inner) => show(inner),
        ExprKind::Tuple(items) => format!("<{}>", list(items)),
        ExprKind::List(items) => format!("[{}]", list(items)),
        ExprKind::WithUnit(inner, unit) => {
            unit.iter().fold(show(inner), |text, factor| format!("{text}_{}{}", factor.name.text, factor.power))
        }
        ExprKind::Field(inner, name) => format!("{}.{}", show(inner), name.text),
        ExprKind::Call(callee, arguments) => {
            let label = |label: &Option<taskc_grammar::ast::Name>| label.as_ref().map(|it| format!("{}=", it.text));
            let arguments = arguments.iter().map(|it| label(&it.label).unwrap_or_default() + &show(&it.value));
            format!("{}({})", show(callee), arguments.collect::<Vec<_>>().join(" "))
        }
        ExprKind::Negate(inner) => format!("(- {})", show(inner)),
        ExprKind::Not(inner) => format!("(not {})", show(inner)),
        ExprKind::Binary(operator, operands) => format!("({operator:?} {})", list(&**operands)),
    }
}

#[track_caller]
fn check(expression: &str, expected: &str) {
    match &statements(&format!("let x = {expression}"))[..] {
        [Statement { kind: StatementKind::Definition(definition), .. }] => {
            assert_eq!(show(&definition.value), expected)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn precedence() {
    check("a or b and not c in d at e", "(Or a (And b (not (In c (At d e)))))");
    check("a at b..c + d * -e.f", "(At a (Range b (Add c (Multiply d (- e.f)))))");
    check("a - b - c / d / e", "(Subtract (Subtract a b) (Divide (Divide c d) e))");
    check("a +- b + -c", "(Around a (Add b (- c)))");
    check("a ± b <= (c or true)", "(AtMost (Around a b) (Or c #true))");
}

#[test]
fn units() {
    check("-3..8 cm", "(Range (- 3) 8_cm1)");
    check("10 rad/s^2", "10_rad1_s-2");
    check("3N*m*n", "(Multiply 3_N1_m1 n)");
    check("2 m/speed(f)", "(Divide 2_m1 speed(f))");
    check("2 m / s", "(Divide 2_m1 s)");
    check("[(1, 2e-3), 90°] inch", "[<1 0.002> 90_°1]_inch1");
    check("1 in 2 min", "(In 1 2_min1)");
}

#[test]
fn calls_and_names() {
    check(r#"f(1, a: 2, "j-1": "\"//\\",).b"#, r#"f(1 a=2 j-1='"//\').b"#);
    check("größe + 高さ + android + inner", "(Add (Add (Add größe 高さ) android) inner)");
}

#[test]
fn lines_go_on() {
    check("f(a // why\n + b\n,\n)", "f((Add a b))");
    check("a and\n\n // why\n b", "(And a b)");
    check("a\r\n    at b", "(At a b)");
    assert_eq!(statements("\u{feff}let a = b\nlet c = d; let attic = e\n").len(), 3);
    let task = statements("task t {\n reach { a }\n keep { b }\n takes 1 s\n keep -> takes\n takes -> keep\n}");
    let [step, _, _] = task[0].block() else { panic!("{task:?}") };
    assert!(matches!(&step.kind, StatementKind::Step(step) if step.keep.len() == 1 && step.takes.is_some()));
}

#[test]
fn keywords_are_names_elsewhere() {
    let task = statements(
        "task task {
            node node { allow.x == open; keep(takes); allow contact(to, on); guide -a.z in b; follow (a); guide - a; follow in b }
            reach -> do when priority priority 2
            attach to to to
            close on on on
            reach keep { do } keep { reach }
        }",
    );
    let kinds: Vec<_> = task[0].block().iter().map(|statement| &statement.kind).collect();
    let [StatementKind::Node(node), StatementKind::Arc(arc), _, _, StatementKind::Step(reach)] = kinds[..] else {
        panic!("{kinds:?}")
    };
    let lines: Vec<_> = node.lines.iter().map(|line| format!("{:?}", line.kind)).collect();
    assert_eq!(lines.join(" "), "Constraint Constraint Allow Guide Follow Constraint Constraint");
    assert!(matches!(&arc.step.action, Action::When { priority: Some(_), .. }) && arc.to.text == "do");
    assert!(matches!(&reach.action, Action::Reach { name: Some(name), .. } if name.text == "keep"));
}

#[test]
fn docs_belong_to_what_follows() {
    let text = "/// Lost.\n\n/// One.\n///  Two.\nobject o { /// Not this.\n  /// Three.\n  frame f = g\n}\nlet a = 1";
    let items = statements(text);
    assert_eq!([&items[0].docs, &items[0].block()[0].docs, &items[1].docs], ["One.\n Two.", "Three.", ""]);
    assert_eq!(parse(text).0.comments.len(), 5);
}

#[test]
fn an_item_is_the_same_wherever_it_stands() {
    let item = "task t { wait 1 s }";
    assert_eq!(statements(item)[0], statements(&format!("let a = 1\n\n  {item}"))[1]);
}
