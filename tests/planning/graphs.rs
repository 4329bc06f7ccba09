//! Time bounds, parallel and conditional arcs, calls, and holding things.

use nalgebra::Vector3;

use crate::planned::{failure, impatient, plan, says};

#[test]
fn time_bounds_hold_without_stops() {
    let planned = plan(
        "task t {
            reach a { g.gx == 0.2 m }
            reach b { g.gx == 0.5 m } takes 2 s
            reach c { g.gx == 0.9 m; time in 6..7 s }
            wait 0.5 s
        }",
    );
    let [a, b, c] = ["a", "b", "c"].map(|node| planned.time_of(node));
    assert!(
        (b - a - 2.0).abs() < 1e-6
            && (6.0 - 1e-6..=7.0).contains(&c)
            && (planned.plan.duration() - c - 0.5).abs() < 1e-6
    );
    assert!(["a", "b"].iter().all(|node| planned.velocity(planned.sample_of(node)).x > 0.02));
}

#[test]
fn parallel_arcs_run_together_or_in_the_order_that_works() {
    let together = plan("task t { node a { g.gx == 1 m }; node b { g.gy == 1 m }; start -> a; start -> b }");
    assert!(together.plan.duration() < 1.52);
    let ordered = plan(
        "task t {
            node a { g.gx == 0.5 m }; node b { g.gx == -0.5 m }
            start -> a
            start -> b { g.gx <= 0 }
        }",
    );
    assert!(ordered.time_of("b") < ordered.time_of("a"));
    let overlapped =
        plan("task t { node a { g.gx == 0.5 m }; node b; start -> a takes 0..1.01 s; start -> b wait 2 s }");
    assert!(overlapped.time_of("a") <= 1.01 && (overlapped.time_of("b") - 2.0).abs() < 1e-6);
}

#[test]
fn open_corners_are_found() {
    let planned = plan(
        "task t {
            node corner; node end { g.tool.position == (0.6, 0.4, 0) m }
            start -> corner { g.tool.position in box(y: 0, z: 0) at frame(origin: initial(g.tool), axes: world) }
            corner -> end { g.tool.position in box(x: 0, z: 0) at frame(origin: initial(g.tool), axes: world) }
        }",
    );
    assert!((planned.tool(planned.sample_of("corner")) - Vector3::x() * 0.6).norm() < 2e-4);
}

#[test]
fn calls_name_their_nodes_and_count_their_own_time() {
    let planned = plan(
        "strategy hop(to: Length) { reach there { g.gx == to; time >= 2 s } }
        task t { do hop(0.1 m); do hop(0.2 m) }",
    );
    assert!((planned.time_of("hop/there") - 2.0).abs() < 1e-6 && (planned.time_of("hop#2/there") - 4.0).abs() < 1e-6);
}

#[test]
fn conditions_go_by_priority_and_may_loop() {
    let planned = plan(
        "task t {
            node ask; node more; node moved { g.tool.position == (0.1, 0, 0) m at initial(g.tool) }; node done
            start -> ask
            ask -> more when true
            ask -> done when g.gx >= 0.25 m priority 1
            more -> moved
            moved -> ask
        }",
    );
    assert_eq!(planned.node_names().iter().filter(|&&name| name == "moved").count(), 3);
    assert!(planned.node_names().ends_with(&["ask", "done"]) && planned.plan.segments.len() == 1);
}

#[test]
fn a_sensed_condition_gives_a_plan_for_each_branch() {
    let planned = plan(
        "task t {
            node ask { g.gz == -0.1 m }; node hit; node free; node left { g.gy == 0.3 m }; node right { g.gy == -0.3 m }
            start -> ask
            ask -> free when true
            ask -> hit when force(g.tool) in box(z: 5..50 N) priority 1
            hit -> left
            free -> right
        }",
    );
    let end_of = |branch: usize| {
        planned.plan.segments[planned.first().branches[branch].segment.unwrap()].trajectory.q.last().unwrap()[1]
    };
    assert_eq!([end_of(0), end_of(1)], [0.3, -0.3]);
    assert!(!taskc_ir::Stored::to_json(&planned.plan).contains(r#"],"trajectory""#));
}

#[test]
fn a_held_object_collides_and_an_earlier_grasp_gives_way() {
    // From the nearest grasp the rod would stick out through the wall.
    let planned = plan(
        "object rod = box(size: (40, 2, 2) cm) at pose(xyz: (0.3, 0, -0.2) m)
        object wall = box(size: (0.1, 3, 3) m) at pose(xyz: (0.95, 0, 0) m)
        task t {
            reach grasp { g.tool.position in box(x: -20..20 cm, y: 0, z: 20 cm) at rod; g.turn == 0 }
            attach rod to g.tool
            reach there { g.gx == 0.8 m } keep { g.turn == 0 }
            detach rod
            reach { g.gx == 0 }
        }",
    );
    assert!(planned.tool(planned.sample_of("grasp")).x > 0.3999 && planned.position("rod", planned.last()).x < 0.7001);
}

#[test]
fn an_allow_holds_for_one_arc() {
    let planned = plan(
        "object veil = box(size: (0.02, 0.6, 0.6) m) at pose(xyz: (0.4, 0, 0) m)
        task t {
            reach through { g.tool.position == (0.8, 0, 0) m } keep { allow contact(g, veil) }
            reach { g.tool.position == (0, 0, 0) m }
        }",
    );
    let through = planned.sample_of("through");
    let widest =
        |samples: std::ops::Range<usize>| samples.map(|sample| planned.tool(sample).yz().amax()).fold(0.0, f64::max);
    assert!(widest(0..through) < 0.3 && widest(through..planned.last()) > 0.3);
}

#[test]
fn two_actions_between_the_same_nodes() {
    let planned = plan("task t { node b; start -> b open g.jaws; start -> b wait 2 s }");
    assert!(planned.time_of("b") >= 2.0 && planned.samples().q[planned.last()][4] == 0.04);
}

#[test]
fn an_action_overlaps_a_motion_into_the_same_node() {
    let planned = plan("task t { node a { g.gx == 1 m }; start -> a takes 2 s; start -> a open g.jaws takes 2 s }");
    assert!((planned.time_of("a") - 2.0).abs() < 1e-6);
}

#[test]
fn a_wait_beside_a_motion_holds_still_what_was_just_placed() {
    let beside = |goal: &str| {
        format!(
            "strategy dwell {{ reach placed {{ g.gx == 0.2 m }} takes 1 s; wait 3 s }}
            task t {{ node a; node b {{ {goal} }}; start -> a do dwell(); start -> b takes 2.5 s }}"
        )
    };
    let planned = plan(&beside("g.gy == 0.3 m"));
    let dwelling = planned.sample_of("dwell/placed")..=planned.last();
    assert!(dwelling.into_iter().all(|sample| (planned.tool(sample).x - 0.2).abs() < 1e-9));
    says(&failure(&beside("g.gx == 0.4 m"), &impatient()), &["not proved"]);
}

#[test]
fn the_way_to_a_fork_is_slowed_for_a_lower_bound_beyond_it() {
    let planned = plan(
        "task t {
            node a { g.gx == 0.2 m }; node x; node y; node e { time >= 6 s }
            start -> a takes 0..10 s
            a -> x when force(g.tool) in box(z: 5..100 N) priority 1
            a -> y when true
            x -> e wait 1 s; y -> e wait 1 s
        }",
    );
    assert!((planned.time_of("a") - 5.0).abs() < 1e-3);
}

#[test]
fn a_step_is_slowed_until_a_condition_on_time_holds() {
    let planned = plan("task t { node a { g.gx == 0.2 m }; node b; start -> a takes 1..5 s; a -> b when time >= 3 s }");
    assert!((3.0..=5.0).contains(&planned.time_of("a")));
}

#[test]
fn a_force_that_nothing_moves_towards_is_warned_of() {
    let warnings = plan("task t { reach { force(g.tool) in box(z: 5..10 N) } }").warnings;
    assert!(matches!(&warnings[..], [only] if only.code == "P0304"));
}
