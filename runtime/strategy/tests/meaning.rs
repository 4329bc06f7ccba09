//! Graphs against Warshall's closure and topological order; holds, grips, stacks and loads against statics by hand.

mod gantry;

use std::sync::Arc as Shared;

use gantry::{HAND, OPEN, START, TABLE_EDGE, add_object, at, empty_task, seeded};
use proptest::prelude::*;
use taskc_constraints::{Binding, Context, State};
use taskc_ir::{
    Action, Arc, Branch, Condition, Constraint, Contract, Dimension, EventKind, Fact, Graph, Interval, Literal, Mass,
    Node, Region, Scalar, Span, Task, Tolerance, Vector, WORLD, World,
};
use taskc_kinematics::{Geometry, ShapeCache, Tree, Vec3, isometry};
use taskc_strategy::{Breach, Flow, Grip, Moment, Overload, Passage, Run, Scene, loads};

const CUBE: [f64; 3] = [0.04; 3];
const MOST_NODES: usize = 8;

fn graph(node_count: usize, arcs: impl IntoIterator<Item = (usize, usize, Action)>) -> Graph {
    let span = Span::default();
    let mut graph = Graph::new(span);
    graph.nodes.extend((1..node_count).map(|node| Node { name: format!("n{node}"), constraints: Vec::new(), span }));
    graph.arcs.extend(arcs.into_iter().map(|(from, to, action)| Arc::plain(from, to, action, span)));
    graph
}

fn task(graph: Graph) -> Task {
    Task { graph, ..empty_task() }
}

fn moment<'a>(geometry: &'a Geometry, q: &'a [f64]) -> Moment<'a> {
    Moment { geometry, instant: 0, time: 0.0, q, velocity: None, end_of: &|_| 0.0 }
}

/// Reaches the start of `task` at `q`, and gives `check` the outcome.
fn start(world: &World, task: &Task, q: &[f64], check: impl FnOnce(&Run, Result<Passage, Breach>)) {
    let geometry = Geometry::new(world, &mut ShapeCache::default());
    let flow = Flow::new(world, task);
    let mut run = Run::new(&flow, Shared::new(Tree::new(world)));
    let outcome = run.reach(&[0], &moment(&geometry, q));
    check(&run, outcome);
}

fn x_at_least(low: f64) -> Constraint {
    let range = Interval::new(low, f64::INFINITY);
    let condition = Condition::Scalar { value: Scalar::Joint(0), dimension: Dimension::LENGTH, range };
    Constraint { condition, span: Span::default() }
}

fn scene(world: &World) -> Scene {
    Scene::new(Shared::new(Tree::new(world)), &[])
}

/// For each pair of nodes, whether `arcs` lead from the first to the second.
fn warshall(arcs: &[(usize, usize)]) -> [[bool; MOST_NODES]; MOST_NODES] {
    let mut leads = std::array::from_fn(|from| std::array::from_fn(|to| from == to || arcs.contains(&(from, to))));
    for via in 0..MOST_NODES {
        let before: [[bool; MOST_NODES]; MOST_NODES] = leads;
        leads = std::array::from_fn(|from| {
            std::array::from_fn(|to| before[from][to] || (before[from][via] && before[via][to]))
        });
    }
    leads
}

fn any_arcs() -> impl Strategy<Value = Vec<(usize, usize)>> {
    prop::collection::vec((0..MOST_NODES, 0..MOST_NODES), 0..16)
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn reachability_is_the_transitive_closure(arcs in any_arcs()) {
        let world = gantry::world();
        let task = task(graph(MOST_NODES, arcs.iter().map(|&(from, to)| (from, to, Action::Move))));
        let flow = Flow::new(&world, &task);

        for (from, row) in warshall(&arcs).iter().enumerate() {
            prop_assert_eq!(&flow.reachable(vec![from], None), row);
        }
    }

    #[test]
    fn a_run_reaches_each_node_once_and_after_all_that_lead_to_it(
        mut arcs in any_arcs(),
        picks in prop::collection::vec(any::<prop::sample::Index>(), MOST_NODES),
    ) {
        arcs.retain(|(from, to)| from < to);
        let world = gantry::world();
        let geometry = Geometry::new(&world, &mut ShapeCache::default());
        let task = task(graph(MOST_NODES, arcs.iter().map(|&(from, to)| (from, to, Action::Move))));
        let flow = Flow::new(&world, &task);

        let mut run = Run::new(&flow, Shared::new(Tree::new(&world)));
        let mut order = run.reach(&[0], &moment(&geometry, &START)).unwrap().nodes;
        for pick in picks {
            let ready = run.ready();
            if !ready.is_empty() {
                order.extend(run.reach(&[*pick.get(&ready)], &moment(&geometry, &START)).unwrap().nodes);
            }
        }

        prop_assert!(run.open.is_empty());
        let leads = warshall(&arcs);
        for (node, &is_reachable) in leads[0].iter().enumerate() {
            prop_assert_eq!(order.iter().filter(|&&reached| reached == node).count(), usize::from(is_reachable));
        }
        for (position, &node) in order.iter().enumerate() {
            prop_assert!(order[position + 1..].iter().all(|&later| !leads[later][node]));
        }
    }

    #[test]
    fn the_branch_of_the_highest_priority_that_holds_is_taken(
        // In tenths of a metre, while the gantry stands between two of them.
        thresholds in prop::collection::vec(-5..5_i32, 1..5),
    ) {
        let x = 0.05;
        let branches = thresholds.iter().enumerate().map(|(index, &threshold)| {
            let branch = Branch { when: x_at_least(f64::from(threshold) / 10.0), priority: index as i64 };
            (0, index + 1, Action::Branch(Box::new(branch)))
        });
        let task = task(graph(thresholds.len() + 1, branches));

        start(&gantry::world(), &task, &[x, 0.0, 0.5, OPEN], |_, outcome| {
            match thresholds.iter().rposition(|&threshold| threshold <= 0) {
                Some(index) => assert_eq!(outcome.unwrap().nodes, [0, index + 1]),
                None => assert!(matches!(outcome, Err(Breach::NoBranch { node: 0, .. }))),
            }
        });
    }

    #[test]
    fn an_object_moves_with_the_hand_only_while_it_is_held(
        taken_at in prop::array::uniform4(0.0..OPEN),
        let_go_at in prop::array::uniform4(-1.0..1.0_f64),
    ) {
        let mut world = gantry::world();
        let cube = add_object(&mut world, "cube", CUBE, [0.1, 0.2, 0.02]);
        let mut scene = scene(&world);
        prop_assert!(scene.attach(&world, cube, HAND, &taken_at, Span::default()));
        scene.detach(&world, cube, &let_go_at);

        let expected = Vec3::new(0.1, 0.2, 0.02) + Vec3::from_fn(|axis, _| let_go_at[axis] - taken_at[axis]);
        let pose = scene.tree.pose(&scene.tree.poses(&START), world.objects[cube].frame);
        prop_assert!((pose.translation.vector - expected).norm() < 1e-12 && pose.rotation.angle() < 1e-7);
    }

    #[test]
    fn fingers_stop_at_half_the_width_and_then_hold(width in 0.005..0.075_f64) {
        let mut world = gantry::world();
        let block = add_object(&mut world, "block", [0.04, width, 0.04], [0.0, 0.0, 0.5]);
        let geometry = Geometry::new(&world, &mut ShapeCache::default());
        let tree = Tree::new(&world);
        let grip = Grip::new(&geometry, &tree, 0, Some(block));
        prop_assert!(!grip.is_firm(&START));

        let mut q = START;
        grip.close(&mut q);
        prop_assert!((0.0..=2.1e-5).contains(&(q[3] - width / 2.0)));
        prop_assert!(grip.is_firm(&q));
    }

    #[test]
    fn one_finger_alone_holds_nothing(off_centre in 0.003..0.015_f64) {
        let mut world = gantry::world();
        let cube = add_object(&mut world, "cube", CUBE, [0.0, off_centre, 0.5]);
        let geometry = Geometry::new(&world, &mut ShapeCache::default());
        let tree = Tree::new(&world);
        let grip = Grip::new(&geometry, &tree, 0, Some(cube));

        let mut q = START;
        grip.close(&mut q);
        prop_assert!((q[3] - 0.02 - off_centre).abs() < 2.1e-5);
        prop_assert!(!grip.is_firm(&q));
    }

    #[test]
    fn a_cube_rests_while_its_centre_is_over_the_table(inside in -0.03..0.03_f64) {
        prop_assume!(inside.abs() > 0.003);
        let mut world = gantry::world();
        let cube = add_object(&mut world, "cube", CUBE, [0.0, 0.0, 0.02]);
        let geometry = Geometry::new(&world, &mut ShapeCache::default());

        let scene = scene(&world).with(&world, cube, WORLD, isometry(&at([TABLE_EDGE - inside, 0.0, 0.02])));
        prop_assert_eq!(scene.is_resting(&geometry, cube, &START), inside > 0.0);
    }

    #[test]
    fn a_cube_tips_a_plank_by_the_law_of_the_lever(along_plank in 0.0..0.08_f64) {
        // The plank's centre is 2 cm inside the table's edge. It weighs as much as the cube.
        let plank_x = TABLE_EDGE - 0.02;
        let common_centre = plank_x + along_plank / 2.0;
        // An overhanging footprint is probed at a few points, so a stack that is only just stable may be refused.
        prop_assume!(!(TABLE_EDGE - 0.012..TABLE_EDGE).contains(&common_centre));

        let mut world = gantry::world();
        let plank = add_object(&mut world, "plank", [0.2, 0.04, 0.008], [0.0, 0.0, 0.004]);
        let cube = add_object(&mut world, "cube", CUBE, [0.0, 0.2, 0.02]);
        let geometry = Geometry::new(&world, &mut ShapeCache::default());
        let scene = scene(&world)
            .with(&world, plank, WORLD, isometry(&at([plank_x, 0.0, 0.004])))
            .with(&world, cube, WORLD, isometry(&at([plank_x + along_plank, 0.0, 0.028])));

        prop_assert_eq!(scene.is_resting(&geometry, cube, &START), common_centre < TABLE_EDGE);
        prop_assert_eq!(scene.load_of(&geometry, plank, &START), Some(cube));
    }

    #[test]
    fn the_lift_carries_its_own_weight_and_the_load(kilograms in 0.1..5.0_f64, downward_force in 1.0..100.0_f64) {
        let limit = 60.0;
        let mut world = gantry::world();
        world.joints[2].effort = Some(limit);
        world.frames[HAND].mass = Some(Mass { kilograms, centre: [0.0; 3] });
        let geometry = Geometry::new(&world, &mut ShapeCache::default());
        let tree = Tree::new(&world);

        let region = Region::Box([0.0, 0.0, -downward_force].map(Interval::exactly));
        let condition = Condition::Vector { feature: Vector::Force(HAND.into()), anchor: WORLD.into(), region };
        let constraint = Constraint { condition, span: Span::default() };
        let bound = Binding::timeless(&world, &Tolerance::default(), &tree).bind(&constraint);
        let outcome = loads(&[bound], &State::new(Context { geometry: &geometry, tree: &tree }, &START), true);

        let by_hand = kilograms * 9.81 + downward_force;
        match outcome {
            Ok(_) => prop_assert!(by_hand <= limit),
            Err(Overload::Weak { joint: 2, needed, .. }) => {
                prop_assert!(by_hand > limit && (needed - by_hand).abs() < 1e-9);
            }
            Err(other) => panic!("{other:?}"),
        }
    }
}

#[test]
fn a_constraint_is_missed_only_beyond_its_tolerance() {
    let mut graph = graph(1, []);
    graph.nodes[0].constraints.push(x_at_least(0.3));
    let task = task(graph);

    for (tolerances, holds) in [(0.9, true), (1.1, false)] {
        let q = [0.3 - tolerances * task.tolerance.length, 0.0, 0.5, OPEN];
        start(&gantry::world(), &task, &q, |_, outcome| assert_eq!(outcome.is_ok(), holds));
    }
}

#[test]
fn actions_without_a_duration_happen_at_one_instant() {
    let mut world = gantry::world();
    let object = add_object(&mut world, "cube", CUBE, [0.0, 0.0, 0.02]);
    let task = task(graph(3, [(0, 1, Action::Attach { object, to: HAND }), (1, 2, Action::Move)]));

    start(&world, &task, &START, |run, outcome| {
        let passage = outcome.unwrap();
        assert_eq!(passage.nodes, [0, 1]);
        assert_eq!(passage.events, [EventKind::Attach { object: "cube".to_owned(), to: "hand".to_owned() }]);
        assert_eq!(passage.resting, [true, true, true, false]);
        assert_eq!(run.ready(), [2]);
    });
}

#[test]
fn a_loop_that_takes_no_time_is_refused() {
    let always = || Action::Branch(Box::new(Branch { when: x_at_least(-1.0), priority: 0 }));
    let task = task(graph(2, [(0, 1, always()), (1, 0, always())]));
    start(&gantry::world(), &task, &START, |_, outcome| assert!(matches!(outcome, Err(Breach::EndlessLoop { .. }))));
}

#[test]
fn a_skill_begins_only_if_its_precondition_holds() {
    let mut world = gantry::world();
    let cube = add_object(&mut world, "cube", CUBE, [0.0, 0.0, 0.02]);
    let mut skill = graph(2, [(0, 1, Action::Move)]);
    skill.contract = Some(Box::new(Contract {
        skill: "show".to_owned(),
        arguments: Vec::new(),
        requires: vec![Literal { fact: Fact::Holding(0, cube), holds: true, span: Span::default() }],
        choices: Vec::new(),
        ensures: Vec::new(),
        cost: 0.0,
    }));
    let mut task = task(graph(2, [(0, 1, Action::Call { name: "show".to_owned(), graph: skill })]));

    start(&world, &task, &START, |_, outcome| {
        assert!(matches!(outcome, Err(Breach::Contract { is_required: true, .. })));
    });
    task.held.push((cube, HAND));
    start(&world, &task, &START, |run, outcome| {
        assert!(outcome.is_ok());
        assert_eq!(run.flow.describe(run.ready()[0]), "`show/n1`");
    });
}
