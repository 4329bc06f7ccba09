use taskc_ir::{Action, Interval, Program, Stored, Tolerance};

use crate::{check, check_in_cell, text};

#[test]
fn guides_keep_their_order_and_are_no_constraints() {
    let program = check_in_cell(
        "task t { reach { arm.lift == 0.2 m } keep { guide arm.lift >= 0.3 m; arm.elbow >= 0; follow arm.elbow <= 0 } }",
    );
    let program = program.unwrap();
    assert_eq!(Program::from_json(&program.to_json()).as_ref(), Ok(&program));
    let arc = &program.tasks[0].graph.arcs[0];
    let guides: Vec<_> =
        arc.guides.iter().map(|guide| (text(&program.sources, guide.constraint.span), guide.is_followed)).collect();
    assert_eq!((arc.constraints.len(), guides), (1, vec![("arm.lift >= 0.3 m", false), ("arm.elbow <= 0", true)]));
    check_in_cell(
        "task a { reach { guide arm.lift >= 0 } } //~ E0004 only a motion has guides
        task b { wait 1 s keep { follow arm.lift >= 0 } } //~ E0004 only a motion
        task c { reach {} keep { guide speed(arm.tip) <= 1 m/s } } //~ E0201 velocities
        task d { reach {} keep { guide cup } } //~ E0201
        strategy s { reach {} }
        task e { do s keep { guide arm.lift >= 0 } }
        task f { do s keep { follow arm.lift >= 0 } } //~ E0004 many motions",
    );
}

#[test]
fn steps_form_a_chain() {
    let program = check_in_cell(
        "strategy pause(d: Duration) { wait d }
        task t {
            tolerance: [2 s, 1 mm]
            clearance: 5 mm
            node start { arm.lift <= 1 m }
            reach near { arm.lift == 0.2 m } keep { arm.elbow >= 0; allow contact(arm.tip, cup) } takes 1..3 s
            do pause(1 s); attach cup to arm.tip; detach cup
            close arm.hand on cup; open arm.hand; do pause(2 s)
        }",
    );
    let program = program.unwrap();
    assert_eq!(Program::from_json(&program.to_json()).as_ref(), Ok(&program));
    let (task, graph) = (&program.tasks[0], &program.tasks[0].graph);
    assert_eq!(
        (task.tolerance, task.clearance),
        (Tolerance { time: 2.0, length: 1e-3, ..Tolerance::default() }, 0.005)
    );
    let names: Vec<_> = graph.nodes.iter().map(|node| node.name.as_str()).collect();
    assert_eq!(names, ["start", "near", "#2", "#3", "#4", "#5", "#6", "#7"]);
    assert!(graph.arcs.iter().enumerate().all(|(index, arc)| (arc.from, arc.to) == (index, index + 1)));
    let (first, (takes, takes_span)) = (&graph.arcs[0], graph.arcs[0].takes.unwrap());
    assert_eq!((takes, first.allowed[0].bodies), (Interval::new(1.0, 3.0), [3, 6]));
    let spans = [takes_span, first.constraints[0].span, graph.nodes[0].constraints[0].span];
    assert_eq!(spans.map(|span| text(&program.sources, span)), ["1..3 s", "arm.elbow >= 0", "arm.lift <= 1 m"]);
    let actions: Vec<_> = graph.arcs[2..6].iter().map(|arc| arc.action.clone()).collect();
    let (object, gripper) = (0, 0);
    assert_eq!(
        actions,
        [
            Action::Attach { object, to: 5 },
            Action::Detach { object },
            Action::Close { gripper, on: Some(object) },
            Action::Open { gripper }
        ]
    );
    let Action::Call { name, graph: inner } = &graph.arcs[6].action else { panic!() };
    assert_eq!(
        (name.as_str(), &inner.arcs[0].action, inner.arcs[0].takes.unwrap().0.low),
        ("pause#2", &Action::Wait, 2.0)
    );
}

#[test]
fn graphs_may_branch_and_loop() {
    let program = check(
        "task t {
            tried -> start when time <= 5 s priority -2
            tried -> done when true
            start -> tried wait 1 s
            node tried; node done
        }",
    );
    let arcs = &program.unwrap().tasks[0].graph.arcs;
    assert_eq!(arcs.iter().map(|arc| (arc.from, arc.to)).collect::<Vec<_>>(), [(1, 0), (1, 2), (0, 1)]);
    assert!(matches!(&arcs[0].action, Action::Branch(branch) if branch.priority == -2));
}

#[test]
fn faults_of_shape() {
    check(
        "strategy a { node done; start -> doen } //~ E0401 did you mean `done`?
        strategy b { start -> x } //~ E0401 `node x { ... }`
        strategy c { node x; node y; start -> x; x -> y; y -> x } //~ E0402 x -> y -> x
        strategy d { start -> start } //~ E0402
        strategy e { node y; node x; x -> y } //~ E0403 [x]
        strategy f { node x; start -> x; start -> x when true } //~ E0404
        strategy g(f: Frame) { node x { f.z == initial(f).z }; start -> x; start -> x } //~ E0405 2 arcs
        strategy h(f: Frame) { node start { f.z == initial(f).z } } //~ E0405 no arc
        strategy i(f: Frame) { reach { f.position in ellipsoids([blob, blob]) } } //~ E0405 ellipsoids
        strategy j { reach x {}; reach x {} } //~ E0102
        strategy k { reach start {} } //~ E0102 first node
        let blob = ellipsoid((1, 1, 1) m)",
    );
}

#[test]
fn nothing_is_silently_ignored() {
    check_in_cell(
        "task a { node x; start -> x; wait 1 s } //~ E0004 among nodes and arcs
        task b { wait 1 s; clearance: 1 mm } //~ E0004 before the steps
        task c { clearence: 1 mm } //~ E0104 did you mean `clearance`?
        task d { tolerance: [1 mm, 1 cm] } //~ E0102
        task e { tolerance: 1 kg } //~ E0202
        task f { clearance: -1 mm } //~ E0204
        task g { wait 1 s takes 1 s } //~ E0004
        task h { wait -1 s } //~ E0204
        task i { node x; start -> x when true takes 1 s } //~ E0004
        task j { node x; start -> x when true priority 0.5 } //~ E0204
        task k { reach { allow contact(arm, cup) } } //~ E0004
        task l { allow contact(arm, cup) } //~ E0004
        task m(x: Length) {} //~ E0004
        task n { do cup } //~ E0201
        task o { open arm.tip } //~ E0201 expected a gripper
        task p { attach cup to initial(arm.tip) } //~ E0206
        task q { do r } //~ W0003
        task r { clearance: 1 mm }
        wait 1 s //~ E0004
        part s = sphere(1 m) //~ E0004
        let t(x: Length) = x //~ E0004",
    );
}
