//! Each refusal stands beside a case that is barely feasible.

use crate::{check, check_in_cell};

#[test]
fn time_bounds() {
    check(
        "strategy two { wait 1 s; reach {} takes 1..2 s } //~ E0501 at least 4 s and allow at most 3 s
        task a { node x; node y; start -> x takes 1..2 s; x -> y takes 2 s; start -> y takes 0..3 s }
        task b { node x; node y; start -> x takes 1..2 s; x -> y takes 2 s; start -> y takes 0..2.9 s } //~ E0501 [0..2.9 s]
        task c { tolerance: 0.1 s; wait 1 s; reach { time <= 0.9 s } }
        task d { wait 1 s; reach { time <= 0.9 s } } //~ E0501 [1 s] at least 1 s
        task e { do two takes 2..3 s }
        task f { do two takes 0..1.5 s } //~ E0501
        task g { do two takes 4 s }
        strategy early { reach { time <= 1 s } }
        task h { wait 5 s; do early }
        task i { reach {} keep { time >= 1 s } } //~ E0501
        task j { wait 2 s; reach { time <= 1 s or time >= 2 s } }
        strategy unused(d: Duration) { wait d; wait 2 s; reach { time <= 1 s } } //~ E0501",
    );
}

#[test]
fn branches_are_judged_one_by_one() {
    let graph =
        "node a; node b; start -> a when time >= 0; start -> b when true; a -> end takes 1 s; b -> end takes 5 s";
    check(&format!("task t {{ {graph}; node end }}"));
    check(&format!("task t {{ {graph}; node end {{ time <= 2 s }} }} //~ W0004 cannot all hold"));
    check(&format!("task t {{ {graph}; node end {{ time <= 0.5 s }} }} //~ E0501"));
    check("task t { node a; node b { time >= 9 s }; start -> a wait 1 s; a -> start when true; a -> b when true }");
}

#[test]
fn disjoint_regions() {
    let pairs = [
        ("arm.elbow <= 1 rad", "arm.elbow >= {} rad", "1.0019", "1.0021"),
        ("arm.spin == 0", "arm.spin == {} deg", "720", "700"),
        ("@ in box(x: 0..30 cm)", "@ in box(y: -1..{} m) at pose(rpy: (0, 0, 90) deg)", "-0.3", "-0.31"),
        ("@ in sphere(10 cm)", "@ in sphere(10 cm) at pose(({}, 12, 0) cm)", "16", "16.1"),
        ("@ in sphere(radius: 30..40 cm)", "@ in sphere({} cm)", "30", "29"),
        ("@ in cylinder(radius: 30..40 cm)", "@ in cylinder({} cm)", "30", "29"),
        ("arm.tip.pose == cup", "@ == (0, 0, {}) mm at cup.rim", "-50.1", "-51"),
        ("arm.tip.z in cone(10 deg)", "angle(world.z, arm.tip.z) >= {} deg", "10", "11"),
        ("arm.tip.z in cone(10 deg)", "arm.tip.x in cone({} deg)", "80", "79"),
        ("arm.tip.pose == cup", "arm.tip.x in cone({} deg)", "90", "89"),
        ("arm.tip.pose == cup", "arm.tip.orientation in ball({} deg) at pose(rpy: (0, 0, 20) deg)", "20", "19"),
        ("force(arm.tip) in sphere(5 N)", "force(arm.tip) in box(z: {}..9 N)", "5.1", "5.3"),
    ];
    for (first, second, meets, misses) in pairs {
        for (value, note) in [(meets, ""), (misses, "//~ E0502")] {
            let step = format!("reach {{ {first} }} keep {{ {} }}", second.replace("{}", value));
            check_in_cell(&format!("task t {{ {} }} {note}", step.replace('@', "arm.tip.position")));
        }
    }
    check_in_cell(
        "strategy up { reach { arm.lift == 0.3 m }; reach {} } //~ E0502
        task a { do up keep { arm.lift <= 0.2 m } }
        task b { reach {} keep { arm.lift <= 0.15 m }; reach {} keep { arm.lift >= 0.2 m } } //~ E0502
        task c {
            reach {} keep { arm.tip.position in sphere(1 cm) at initial(arm.tip) }
            reach { arm.tip.position == (0, 0, 5) cm at initial(arm.tip) }
        }",
    );
}

#[test]
fn reach() {
    check_in_cell(
        "task a { reach { arm.tip.position == (0.7, 0, 0.3) m } }
        task b { reach { arm.tip.position in box(x: 0.81..9 m) } } //~ E0503 at least 10 mm
        task c { tolerance: 2 cm; reach { arm.tip.position in box(x: 0.81..9 m) } }
        object far = sphere(1 cm) at pose((3, 0, 0) m)
        task d { reach { arm.tip.pose == far }; attach far to arm.tip } //~ E0503
        task e { attach far to arm.tip; reach { far.position == (0, 3, 0.1) m } }
        task f { reach { arm.elbow == 2.00002 rad } } //~ E0305 `arm.elbow`
        task g { reach { arm.elbow == 3 rad or arm.elbow >= 2.0005 rad; arm.shoulder in 3.0005..4 rad } }
        robot twin = urdf(\"scara.urdf\") at pose((2, 0, 0) m) { moves: shoulder; acceleration: 1 rad/s^2 }
        task h { reach { arm.tip.position == twin.tip.position } } //~ E0503
        task i { reach { arm.tip.position in sphere(0.6 m) at twin.tip } }",
    );
}

#[test]
fn what_nothing_moves() {
    check_in_cell(
        "object door = sphere(1 cm) { joint hinge = revolute((0, 0, 1), 0..1 rad) }
        task a { reach { cup.position in box(x: 0.4 m) } } //~ E0504 attached
        task b { reach { cup.position in box(x: 0.50005 m) } } //~ W0003 true from the start
        task c { node start { cup.z == world.z }; reach { force(cup) in sphere(1 N); door.hinge == 1 rad } }
        task d { attach cup to arm.tip; detach cup; reach { cup.rim.position in box(x: 0.4 m) } }
        task e { reach { cup.position in box(x: 0.4 m) }; attach cup to arm.tip } //~ E0504
        task f { reach {} keep { cup.z == world.z }; close arm.hand on cup }
        task g { node x; start -> x when cup.z == world.x }
        task h { reach { cup.z == world.x or distance(cup.position, world.position) <= 0.5 m } } //~ E0504
        task i { reach { cup.z == world.x or arm.lift == 0.2 m; 1 m <= 2 m } }
        task j { reach { false } } //~ E0504
        robot twin = urdf(\"scara.urdf\") { moves: []; start: joints(shoulder: 90 deg) }
        task k { reach { twin.tip.position == (0, 0.7, 0.1) m } } //~ W0003
        task l { reach { twin.elbow == 1 rad } } //~ E0504",
    );
}

#[test]
fn holding() {
    check_in_cell(
        "object tool at arm.tip
        object lid at cup.rim
        task a { detach cup } //~ E0505 attach it first
        task b { detach tool; detach lid }
        task c { close arm.hand on cup; open arm.hand; detach cup } //~ E0505 [open arm.hand] it was let go here
        task d { attach cup to lid } //~ E0505 itself
        task e { attach lid to arm.tip; attach cup to lid }
        task f { attach cup to arm.tip; attach cup to arm.fore; attach cup to arm.tip } //~ W0003 already
        strategy release { detach cup }
        task g { attach cup to arm.tip; do release }
        task h { node x; node y; start -> x detach cup; start -> y attach cup to arm.tip }",
    );
}
