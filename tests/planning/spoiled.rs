//! The verifier tells a plan that barely satisfies a task from one that barely does not.

use taskc_ir::{Samples, Segment};

use crate::planned::{Planned, plan, program_with, says};

const STRAIGHT: &str = "task t { reach there { g.gx == 0.8 m } }";

/// The straight move with only its ends as samples, so that everything happens between two of them.
fn two_samples(segment: &mut Segment) {
    let rest = vec![vec![0.0; 5]; 2];
    segment.trajectory =
        Samples { t: vec![0.0, 2.0], q: vec![vec![0.0; 5], vec![0.8, 0.0, 0.0, 0.0, 0.0]], v: rest.clone(), a: rest };
    segment.nodes[0].t = 2.0;
}

fn judged(planned: &Planned, source: &str) -> String {
    planned.verdict(&program_with("", source), two_samples)
}

#[test]
fn a_graze_between_samples() {
    let planned = plan(STRAIGHT);
    let pin = |y: f64| format!("object pin = sphere(radius: 1 mm) at pose(xyz: (0.3217, {y}, 0) m)\n");
    assert_eq!(judged(&planned, &(pin(0.05091) + STRAIGHT)), "");
    says(&judged(&planned, &(pin(0.05088) + STRAIGHT)), &["P0204", "`g.tool` is", "`pin`"]);
    let spaced = "task t { clearance: 1 cm; reach there { g.gx == 0.8 m } }";
    assert_eq!(judged(&planned, &(pin(0.061) + spaced)), "");
    says(&judged(&planned, &(pin(0.0608) + spaced)), &["P0204", "is only"]);
}

#[test]
fn a_constraint_broken_between_samples() {
    let planned = plan(STRAIGHT);
    let keeping =
        |keep: &str| judged(&planned, &format!("task t {{ reach there {{ g.gx == 0.8 m }} keep {{ {keep} }} }}"));
    assert_eq!(keeping("distance(g.tool.position, (0.3217, 0.1, 0) m) >= 100.08 mm"), "");
    says(&keeping("distance(g.tool.position, (0.3217, 0.1, 0) m) >= 100.12 mm"), &["P0102"]);
    says(&keeping("g.gx <= 0.4 m or g.gx >= 0.401 m"), &["P0102"]);
    // The cubic peaks at 0.6 m/s, and the quintic at 0.75.
    assert_eq!(keeping("speed(g.tool) <= 0.75 m/s"), "");
    says(&keeping("speed(g.tool) <= 0.748 m/s"), &["P0102"]);
}

#[test]
fn limits_ends_nodes_and_events() {
    let planned = plan(
        "object cube = box(size: (2, 2, 2) cm) at pose(xyz: (0, 0, 0.5) m)
        task t { reach a { g.gx == 0.8 m }; attach cube to g.tool; detach cube; reach b { g.gy == 0.2 m } takes 0..1 s }",
    );
    fn stretch(segment: &mut Segment, factor: f64) {
        segment
            .trajectory
            .t
            .iter_mut()
            .chain(segment.nodes.iter_mut().map(|node| &mut node.t))
            .chain(segment.events.iter_mut().map(|event| &mut event.t))
            .for_each(|t| *t *= factor);
        segment.trajectory.v.iter_mut().flatten().for_each(|v| *v /= factor);
        segment.trajectory.a.iter_mut().flatten().for_each(|a| *a /= factor * factor);
    }
    assert_eq!(planned.verdict(&planned.program, |segment| stretch(segment, 1.2)), "");
    type Spoil = fn(&mut Segment);
    let cases: [(Spoil, &str); 10] = [
        (|segment| stretch(segment, 0.99), "P0203"),
        (|segment| stretch(segment, 2.0), "P0106"),
        (|segment| segment.trajectory.q[40][2] += 1e-3, "P0203"),
        (|segment| segment.trajectory.a.iter_mut().flatten().for_each(|a| *a = -*a), "not the derivative"),
        (|segment| segment.trajectory.q.iter_mut().for_each(|q| q[2] += 1e-3), "P0202"),
        (|segment| segment.nodes[0].t = 0.5, "P0102"),
        (|segment| segment.nodes[0].t += 1e-4, "no sample"),
        (|segment| drop(segment.nodes.pop()), "never reaches `b`"),
        (|segment| segment.events.clear(), "events"),
        (|segment| segment.events.reverse(), "events"),
    ];
    for (spoil, expected) in cases {
        says(&planned.verdict(&planned.program, spoil), &[expected]);
    }
}

#[test]
fn a_wait_is_entered_at_rest() {
    let planned = plan("task t { reach a { g.gx == 0.2 m }; wait 4 s }");
    let entering_at = |speed: f64| {
        planned.verdict(&planned.program, |segment| {
            let rows = |firsts: [f64; 3]| firsts.map(|first| vec![first, 0.0, 0.0, 0.0, 0.0]).to_vec();
            let (q, v, a) = (rows([0.0, 0.2, 0.2]), rows([0.0, speed, 0.0]), rows([0.0; 3]));
            segment.trajectory = Samples { t: vec![0.0, 1.0, 5.0], q, v, a };
            (segment.nodes[0].t, segment.nodes[1].t) = (1.0, 5.0);
        })
    };
    assert_eq!(entering_at(0.0), "");
    says(&entering_at(0.4), &["must leave it still"]);
}

#[test]
fn an_actions_block_holds_until_its_arc_ends() {
    let source = |block: &str| {
        format!(
            "task t {{ node a {{ g.gx == 0.15 m }}; start -> a; start -> a open g.jaws; start -> a wait 0.2 s {block} }}"
        )
    };
    let planned = plan(&source(""));
    let verdict = |block: &str| planned.verdict(&program_with("", &source(block)), |_| {});
    assert_eq!(verdict("{ g.tool.position in sphere(radius: 16 cm) at initial(g.tool); time <= 9 s }"), "");
    says(&verdict("{ g.tool.position in sphere(radius: 10 cm) at initial(g.tool) }"), &["P0102"]);
    says(&verdict(&format!("{{ time <= {} s }}", planned.plan.duration() - 0.05)), &["P0106"]);
}

#[test]
fn only_the_way_back_into_a_loop_may_be_cut() {
    let mut planned = plan(
        "task t {
            node ask; node again; node hit; node moved { g.tool.position == (0, 0, -1) cm at initial(g.tool) }
            ask -> hit when force(g.tool) in box(z: 5..50 N) priority 1; ask -> again when true
            start -> ask; again -> moved; moved -> ask
        }",
    );
    let is_cut = |segment: &&mut Segment| segment.branches.iter().any(|branch| branch.segment.is_none());
    let exit = planned.plan.segments.iter_mut().find(is_cut).unwrap().branches[0].segment.take().unwrap();
    planned.plan.segments.remove(exit);
    let later = planned.plan.segments.iter_mut().flat_map(|it| &mut it.branches).filter_map(|it| it.segment.as_mut());
    later.filter(|index| **index > exit).for_each(|index| *index -= 1);
    says(&planned.verdict(&planned.program, |_| {}), &["branches at `ask`"]);
}

#[test]
fn a_load_on_the_way_needs_its_set_point() {
    let source = |free: &str| {
        format!(
            "task t {{ reach {{ g.gx == 0.5 m }} keep {{ g.gx <= 0.1 m or g.gx >= {free} or force(g.tool) in box(z: 5..10 N) }} }}"
        )
    };
    says(&plan(&source("0.05 m")).verdict(&program_with("", &source("0.4 m")), |_| {}), &["no set point"]);
}

#[test]
fn a_suction_cup_needs_a_surface_under_its_whole_lip() {
    let program = |width: f64| {
        let source = format!(
            "object item = box(size: ({width}, 40, 40) mm) at pose(xyz: (0.3, 0, -0.32) m)
            task t {{ reach {{ g.cup.position == (0.3, 0, -0.3) m }}; close g.cup on item }}"
        );
        program_with("gripper cup = suction() at pose(xyz: (0, 0, -0.13) m, rpy: (180, 0, 0) deg) at tool", &source)
    };
    let planned = Planned::new(program(40.0), 0, &crate::planned::patient());
    says(&planned.verdict(&program(6.0), |_| {}), &["P0109"]);
}

#[test]
fn gimbal_lock_is_no_way_out_of_a_negated_region() {
    let planned = plan(STRAIGHT);
    let verdict = |pitch: f64, not: &str| {
        let task = format!("task t {{ reach there {{ g.gx == 0.8 m; {not} tip.pose in tsr(yaw: -30..30 deg) }} }}");
        judged(&planned, &format!("frame tip = pose(rpy: (0, {pitch}, 90) deg) at g.tool\n{task}")).is_empty()
    };
    assert_eq!(
        [verdict(80.0, ""), verdict(80.0, "not"), verdict(90.0, ""), verdict(90.0, "not")],
        [false, true, true, false]
    );
}
