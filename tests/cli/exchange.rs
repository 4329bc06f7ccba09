//! `import` and `export`

use serde_json::Value;

use crate::project::{Project, numbers};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");

const EVERYTHING: &str = "strategy inner(f: Frame) { reach { time <= 3 s and f.position in sphere(radius: 1..2 m) } }
/// Uses every construct.
strategy all(hand: Gripper, cup: Object, f: Frame, wall: Body) {
    node a {
        // Seen twice.
        f.position in cylinder(radius: 2..2 cm, z: -1..3 cm, sector: 10..80 deg) at pose(xyz: (1, 2, 3) cm, rpy: (10, 90, 30) deg) at cup
        -f.z in cone(20..30 deg) or not (f.axis((0.6, 0, 0.8)) in cone(5 deg) and contact(cup, wall))
    }
    node b { hand.pose in tsr(x: 0, roll: -5..5 deg, offset: pose(xyz: (0, 0, 1) cm)) at initial(cup) }
    node c; node d; node e; node g; node h; node i
    node j { distance(f.position, cup.position) * 2 + 1 cm <= distance(cup, wall); grasp_quality(cup) >= 0.01 }
    start -> a takes 1..2.5 s {
        allow contact(cup, wall)
        hand.position in ellipsoids([ellipsoid(radii: (1, 2, 3) m), ellipsoid(radii: (2, 2, 2) m) at pose(xyz: (1, 0, 0) m)])
        hand.velocity in box(z: -1..0 m/s) at frame(origin: f, axes: cup)
        force(hand) in capsule(radius: 2 N, length: 1 N); moment(hand) in sphere(radius: 1 N*m)
    }
    a -> b { hand.orientation in ball(40 deg); speed(f) <= 1 m/s; contact(cup, wall).normal in cone(1 rad) }
    b -> c when angle(f.x, cup.y) >= 10 deg priority 2
    b -> d when contact(cup, wall).point in hull([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)] m)
    c -> e close hand on cup; e -> g wait 1..2 s; g -> h open hand
    d -> i attach cup to f; i -> j do inner(f)
}
";

#[track_caller]
fn assert_close(a: &Value, b: &Value) {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => {
            assert!((a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 1e-6, "{a} {b}")
        }
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
            a.iter().zip(b).for_each(|(a, b)| assert_close(a, b))
        }
        (Value::Object(a), Value::Object(b)) if a.keys().eq(b.keys()) => {
            a.values().zip(b.values()).for_each(|(a, b)| assert_close(a, b))
        }
        _ => assert_eq!(a, b),
    }
}

#[test]
fn a_graph_survives_the_round_trip() {
    let project = Project::new();
    project.write("all.task", EVERYTHING).run("export all.task -o all.json", 0);
    project.run("import all.json -o again.task", 0);
    project.run("fmt --check again.task", 0);
    assert!(project.read("again.task").contains("// Seen twice.\n"));
    let first: Value = serde_json::from_str(&project.read("all.json").replace("#1", "step_1")).unwrap();
    assert_close(&first, &project.run("export again.task", 0).json());
}

#[test]
fn an_imported_task_plans_as_the_original_does() {
    let project = Project::new();
    let shelf = std::fs::read_to_string(format!("{EXAMPLES}/shelf.task"))
        .unwrap()
        .replace("robots/", &format!("{EXAMPLES}/robots/"));
    project.write("shelf.task", shelf).run("export shelf.task -o shelf.json", 0);
    project.edit("shelf.json", "\"shelve\"", "\"imported\"").run("import shelf.json -o imported.task", 0);
    project.write("cell.task", "import \"shelf.task\"\nimport \"imported.task\"\ntask main { do imported(arm_jaws: arm.jaws, can: can, shelf: shelf) }\n");
    let [original, imported] =
        ["shelf", "cell"].map(|file| project.run(&format!("plan {file}.task --timeout 2min"), 0).json());
    let kinds =
        |plan: &Value| plan["events"].as_array().unwrap().iter().map(|event| event["kind"].clone()).collect::<Vec<_>>();
    assert_eq!(kinds(&original), kinds(&imported));
    // The original task judges the plan that was made from its copy.
    let renamed =
        imported.to_string().replace("imported/step_", "#").replace("imported/", "").replace("\"main\"", "\"shelve\"");
    let mut plan: Value = serde_json::from_str(&renamed).unwrap();
    let names: Vec<_> = original["nodes"].as_array().unwrap().iter().map(|node| &node["name"]).collect();
    let mut seen = Vec::new();
    plan["nodes"].as_array_mut().unwrap().retain(|node| {
        let is_new = names.contains(&&node["name"]) && !seen.contains(&node["name"]);
        seen.push(node["name"].clone());
        is_new
    });
    project.write("plan.json", plan.to_string()).run("verify shelf.task plan.json", 0);
}

const TSR: &str = "name: Side Grasp
subject: gripper
reference: mug
T_ref_tsr: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0.05], [0, 0, 0, 1]]
Tw_e: [[0, 0, 1, -0.1], [0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1]]
Bw: [[0, 0], [0, 0], [-0.01, 0.01], [0, 0], [0, 0], [-3.141592653589793, 3.141592653589793]]
";

#[test]
fn a_region_holds_for_the_poses_of_its_definition() {
    let project = Project::new();
    project.write("grasp.yaml", TSR).run("import grasp.yaml -o grasp.task", 0);
    project.write(
        "s.task",
        "import \"grasp.task\"\nstrategy s(p: Frame) { reach { side_grasp(p, pose(xyz: (1, 0, 0) m)) } }\n",
    );
    // A yaw of 90 deg, then the offset: 10 cm back, and a pitch of 90 deg.
    for (z, status) in [(0.059, 0), (0.061, 3)] {
        let take = format!("t,x,y,z,roll_deg,pitch_deg,yaw_deg\n0,0,0,0,0,0,0\n1,1,-0.1,{z},0,90,90\n");
        project.write("take.csv", take).run("verify s.task take.csv", status);
    }
}

#[test]
fn both_layouts_of_a_scene_place_a_shape_alike() {
    let project = Project::new();
    let tetrahedron = "* 3 legs\n2\nmesh\n4 4\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n0 2 1\n0 1 3\n0 3 2\n1 2 3\n0 0 0\n0 0 0 1\n0 0 0 0\ncone\n0.1 0.2\n0 0 2\n0 0 0 1\n0 0 0 0\n";
    let old =
        format!("(noname)+\n* Tall Box\n1\nbox\n.1 0.2 0.3\n1 0.5 0\n0 0 0.707107 0.707107\n0 0 0 0\n{tetrahedron}.\n");
    let new = "(noname)+\n* Tall Box\n1 0 0\n0 0 0.707107 0.707107\n1\nbox\n.1 0.2 0.3\n0.5 0 0\n0 0 0 1\n0 0 0 0\n1\ntip\n0 0 1\n0 0 0 1\n.\n";
    for text in [&old, new] {
        project.write("room.scene", text).run("import room.scene -o room.task", 0);
        let world = &project.run("build room.task", 0).json()["world"];
        let [frame, part] = [&world["frames"][1]["origin"], &world["bodies"][0]["parts"][0]["pose"]].map(|pose| {
            let (xyz, quat) = (numbers(&pose["xyz"]), nalgebra::Vector4::from_vec(numbers(&pose["quat"])));
            nalgebra::Isometry3::from_parts(
                [xyz[0], xyz[1], xyz[2]].into(),
                nalgebra::UnitQuaternion::new_normalize(quat.into()),
            )
        });
        assert_eq!(world["frames"][1]["name"], "tall_box");
        assert!(
            (frame * part * nalgebra::Point3::new(0.1, 0.0, 0.0) - nalgebra::Point3::new(1.0, 0.6, 0.0)).norm() < 1e-6
        );
        assert_eq!(world["meshes"].as_array().unwrap().len(), if text == new { 0 } else { 2 });
    }
    assert!(project.read("room.task").contains("frame tip = pose(xyz: (0, 0, 100) cm)"));
}

#[test]
fn bad_imports_name_their_place_and_write_nothing() {
    let project = Project::new();
    let graph = |graph: &str| {
        format!(
            "{{\"format\": \"taskc-strategy\", \"version\": 1, \"name\": \"s\", \"parameters\": [],\n\"graph\": {graph}}}"
        )
    };
    for (file, text, words) in [
        ("a.json", graph("{}").replace(": 1", ": 2"), "version 2"),
        ("a.json", graph(r#"{"nodes": [], "edges": []}"#), "line 2: unknown field `edges`"),
        (
            "a.json",
            graph(r#"{"nodes": [], "arcs": [{"from": "start", "to": "end"}]}"#),
            "in graph.arcs[0], there is no node `end`",
        ),
        ("a.json", graph(r#"{"nodes": [], "arcs": [{"from": "start", "to": "start"}]}"#), "(not written)"),
        ("a.yaml", TSR.replace("[-1, 0, 0, 0]", "[1, 0, 0, 0]"), "line 5: `Tw_e` is no rigid transform"),
        ("a.yaml", TSR.replace("[-0.01, 0.01]", "[0.01, -0.01]"), "line 6: `Bw` bounds z"),
        ("a.scene", "s\n* a\n1\nbox\n1 1\n".to_owned(), "line 5: expected a box's sizes"),
        ("a.scene", "s\n* a\n0\n".to_owned(), "the file ends before"),
    ] {
        project.write(file, text).run(&format!("import {file} -o out.task"), 1).says(words);
        assert!(!project.path("out.task").exists());
    }
    project.write("a.yaml", TSR).run("import a.yaml -o main.task", 2).says("not written by taskc");
}

#[test]
fn names_that_are_spelled_alike_stay_apart() {
    let project = Project::new();
    let task = "object cup { frame rim = pose() }\nobject cup_rim at pose(xyz: (1, 0, 0) m)
        task two { reach { distance(arm.boom.position, cup.rim.position) <= 2 m; arm.boom.position in box(z: 0..1 m) at cup_rim } }";
    let graph = project.extend("two.task", task).run("export two.task --task two", 0).json();
    assert_eq!(graph["parameters"].as_array().unwrap().len(), 3);
}
