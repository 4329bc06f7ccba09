//! A failure names its place and its cause, and says whether it is proved.

use crate::planned::{failure, impatient, patient, says};

const BALL: &str = "object ball = sphere(radius: 10 cm) at pose(xyz: (0.5, 0, 0) m)\n";

#[test]
fn collisions_name_both_bodies_and_the_depth() {
    let start = failure(
        "object roof = box(size: (1, 1, 0.1) m) at pose(xyz: (0, 0, 0.09) m)\ntask t { reach { g.gz == -0.5 m } }",
        &patient(),
    );
    says(&start, &["P0101", "`g.tool` is 10 mm deep in `roof`", "\nproved"]);
    let goal = failure(&format!("{BALL}task t {{ reach there {{ g.joints == [0.38 m, 0, 0, 0] }} }}"), &patient());
    says(&goal, &["P0104", "`there`", "`g.tool` is 30 mm deep in `ball`", "[there]", "\nproved"]);
}

#[test]
fn a_conflict_is_minimal() {
    let source = "task t { reach { g.gz >= 0.1 m; g.gx - g.gy >= 0.5 m; g.turn == 1 rad; g.gy - g.gx >= 0.1 m } }";
    let text = failure(source, &impatient());
    says(
        &text,
        &[
            "P0103",
            "2 constraints conflict",
            "[g.gx - g.gy >= 0.5 m] at best missed by",
            "[g.gy - g.gx >= 0.1 m]",
            "not proved",
        ],
    );
    assert!(!text.contains("g.gz") && !text.contains("g.turn"));
}

#[test]
fn a_joint_at_its_limit_is_named() {
    let text = failure("task t { reach { g.gx + g.gx >= 2.5 m } }", &impatient());
    says(&text, &["missed by 500 mm", "`g.gx` is then at its limit of 1 m"]);
}

#[test]
fn a_blocked_way_names_the_obstacle() {
    let text = failure(
        "object wall = box(size: (0.1, 9, 9) m) at pose(xyz: (0.5, 0, 0) m)\ntask t { reach there { g.gx == 1 m } }",
        &impatient(),
    );
    says(&text, &["P0105", "no path to `there`", "hits `wall`", "not proved"]);
}

#[test]
fn a_takes_too_short_gives_the_shortest_time() {
    let text = failure("task t { reach { g.gx == 1 m } takes 0..1 s }", &patient());
    says(&text, &["P0106", "the shortest time found is 1.51 s", "permits at most 1 s", "proved: "]);
}

#[test]
fn lateness_is_not_proved_where_the_tolerance_leaves_a_way() {
    // Stopping 10 cm short takes 1.4 s.
    let text = failure("task t { tolerance: 10 cm; reach { g.gx == 1 m } takes 0..1.45 s }", &impatient());
    says(&text, &["P0106", "not proved"]);
}

#[test]
fn of_late_branches_the_latest_is_reported() {
    let source = "task t {
        node a { g.gx == 0.2 m }; node x; node y; node e { time <= 2.5 s }
        start -> a takes 2 s
        a -> x when force(g.tool) in box(z: 5..100 N) priority 1
        a -> y when true
        node near { g.gx == 0.4 m }; node far { g.gx == -0.8 m }
        x -> near; y -> far; near -> e; far -> e
    }";
    says(&failure(source, &impatient()), &["P0106", "the shortest time found is 3.51 s"]);
}

#[test]
fn a_keep_that_the_start_breaks() {
    says(
        &failure("task t { reach { g.gx == 1 m } keep { g.gx >= 0.25 m } }", &patient()),
        &["P0102", "[g.gx >= 0.25 m] missed by 250 mm", "proved: "],
    );
}

#[test]
fn a_force_beyond_the_joints_counts_their_own_load() {
    let push = |newtons: i32| {
        format!("task t {{ reach {{ g.gx == 0.1 m }} keep {{ force(g.tool) == (0, 0, {newtons}) N }} }}")
    };
    // The tool weighs 19.62 N, and is pressed down as well.
    crate::planned::plan(&push(-80));
    says(&failure(&push(-81), &patient()), &["P0110", "`g.gz` would need 100.6 N"]);
}

#[test]
fn a_gripper_that_closes_on_nothing() {
    says(
        &failure(&format!("{BALL}task t {{ open g.jaws; close g.jaws on ball }}"), &patient()),
        &["P0109", "without gripping `ball`"],
    );
}

#[test]
fn no_condition_holds() {
    let source = "task t { node a { g.gx == 0.1 m }; node b; start -> a; a -> b when g.gx >= 0.5 m }";
    says(&failure(source, &impatient()), &["P0107", "no condition holds at `a`", "missed by 400 mm"]);
}

#[test]
fn a_held_object_is_blamed_before_the_links_around_it() {
    let source = "object ball = sphere(radius: 1 cm) at pose(xyz: (0, 0, -0.2) m)
        object wall = box(size: (0.1, 4, 4) m) at pose(xyz: (0.5, 0, 0) m)
        task t { attach ball to g.tool; reach { ball.position in box(x: 0.45 m) } }";
    says(&failure(source, &impatient()), &["P0104", "`ball` is 10 mm deep in `wall`"]);
}

#[test]
fn steps_that_take_no_time() {
    let ball = "object c = sphere(radius: 1 cm) at pose(xyz: (0.5, 0, -0.5) m)\nstrategy s { attach c to g.tool }\n";
    let roof = "object roof = box(size: (1, 1, 0.1) m) at pose(xyz: (0, 0, 0.09) m)\n";
    says(&failure(&format!("{ball}{roof}task t {{ do s() }}"), &patient()), &["`roof`"]);
    says(&failure(&format!("{ball}task t {{ do s() takes 1 s }}"), &patient()), &["take no time"]);
}
