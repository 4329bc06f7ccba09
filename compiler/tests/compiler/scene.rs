use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use taskc_ir::{Drive, Frame, Interval, Joint, JointKind, Shape, World};

use crate::{SCARA, TETRAHEDRON, assert_near, check, check_files, check_in_cell, compiler, text};

fn frame<'w>(world: &'w World, name: &str) -> &'w Frame {
    world.frames.iter().find(|frame| frame.name == name).unwrap()
}

fn joint<'w>(world: &'w World, name: &str) -> &'w Joint {
    world.joints.iter().find(|joint| joint.name == name).unwrap()
}

fn allowed(world: &World) -> Vec<String> {
    world.allowed.iter().map(|pair| pair.bodies.map(|body| world.body_name(body)).join(" ")).collect()
}

#[track_caller]
fn robot(settings: &str) -> Option<World> {
    check(&format!("robot arm = urdf(\"scara.urdf\") {{ {settings}\n}}")).map(|program| program.world)
}

const LIMITS: &str =
    "acceleration: joints(lift: 1 m/s^2, shoulder: 1 rad/s^2, elbow: 1 rad/s^2, spin: 1 rad/s^2, grip: 1 m/s^2)";

#[test]
fn defaults_come_from_the_urdf() {
    let world = robot("//~ W0001 no acceleration limit for `arm`").unwrap();
    assert_eq!(world.robots[0].moves, [0, 1, 2, 3, 4]);
    let (lift, spin) = (joint(&world, "lift"), joint(&world, "spin"));
    assert_eq!((lift.start, lift.velocity, lift.acceleration, lift.jerk), (0.1, None, Some(1.0), None));
    assert_eq!((spin.kind, spin.range, spin.acceleration), (JointKind::Continuous, Interval::ALL, Some(2.0)));
    assert_eq!(joint(&world, "grip2").drive, Drive::Mimic { leader: 4, factor: -1.0, offset: 0.0 });
    assert_eq!(
        allowed(&world),
        ["arm.upper arm.fore", "arm.fore arm.tip", "arm.tip arm.finger-1", "arm.tip arm.finger-2"]
    );
    robot("acceleration: 3 rad/s^2 //~ W0001 `lift`, `grip`");
}

#[test]
fn settings() {
    let world = robot(
        "moves: [\"elbow\", lift]; start: [2.000009 rad, 20 cm]; velocity: 1 m/s; jerk: joints(elbow: 9 rad/s^3)
        acceleration: [4 rad/s^2, 5 m/s^2]",
    );
    let world = world.unwrap();
    let (elbow, lift) = (joint(&world, "elbow"), joint(&world, "lift"));
    assert_eq!(world.robots[0].moves, [2, 0]);
    assert_eq!((elbow.start, elbow.velocity, elbow.acceleration, elbow.jerk), (2.0, Some(2.0), Some(4.0), Some(9.0)));
    assert_eq!((lift.start, lift.velocity, joint(&world, "spin").drive), (0.2, Some(1.0), Drive::Held));
}

#[test]
fn srdf_groups_states_and_pairs() {
    let world = robot(
        "srdf: \"scara.srdf\"; moves: planar; start: bent; acceleration: 1 rad/s^2
        gripper tip = parallel(joint: grip, closed: 1 cm) at tip",
    );
    let world = world.unwrap();
    assert_eq!((&world.robots[0].moves[..], joint(&world, "elbow").start), (&[1, 2][..], 1.5));
    assert!(allowed(&world).contains(&"arm.base arm.fore".to_owned()));
    let (gripper, grip) = (&world.grippers[0], joint(&world, "grip"));
    assert_eq!(
        (gripper.jaws[0].open, gripper.jaws[0].closed, grip.drive, grip.acceleration),
        (0.05, 0.01, Drive::Gripper, Some(1.0))
    );
}

#[test]
fn members_may_use_links_of_their_name_and_later_settings() {
    let world = robot(&format!(
        "frame tcp = pose() at tip; gripper tip = parallel(grip) at tcp; frame fore = pose() at fore
        let home = arm.state(\"bent\"); let at_home = arm.joints == [0]; let chosen = [\"elbow\"]
        srdf: \"scara.srdf\"; moves: chosen; start: home; {LIMITS}"
    ));
    let world = world.unwrap();
    assert_eq!(world.frames[8..].iter().map(|frame| frame.parent).collect::<Vec<_>>(), [5, 8, 4]);
    assert_eq!(joint(&world, "elbow").start, 1.5);
}

#[test]
fn wrong_settings() {
    for wrong in [
        "start: joints(elbow: 2.00002 rad) //~ E0305 past the limit of `elbow`",
        "start: joints(elbow: 1 rad, \"elbow\": 0) //~ E0102",
        "start: joints(grip2: 0) //~ E0304 name `grip` instead",
        "start: [0, 0] //~ E0201 expected 5 values",
        "start: [0.2, 1, 1, 1, 0] //~ E0202",
        "srdf: \"scara.srdf\"; start: bend //~ E0107 did you mean `bent`?",
        "srdf: \"gone.srdf\"; moves: planar; start: bent //~ E0002",
        "moves: [elbow, sholder]; start: [0, 0] //~ E0107 did you mean `shoulder`?",
        "moves: [elbow, elbow] //~ E0102",
        "moves: [grip]; gripper g = parallel(grip) //~ E0304 belongs to a gripper",
        "gripper g = parallel(spin) //~ E0105 `open`",
        "gripper g = parallel(grip) at world //~ E0206",
        "move: [elbow]; start: [0] //~ E0104 did you mean `moves`?",
        "velocity: 0 rad/s //~ E0204",
        "velocity: 2 rad //~ E0202",
        "jerk: 1 m/s^3; jerk: 2 m/s^3 //~ E0102",
        "part p = sphere(1 m) //~ E0004",
    ] {
        robot(&format!("{LIMITS}; {wrong}"));
    }
}

#[test]
fn a_planar_joint_is_three() {
    let urdf = r#"<robot name="r"><link name="odom"/><link name="cart"/>
        <joint name="drive" type="planar"><parent link="odom"/><child link="cart"/><axis xyz="0 0 1"/></joint></robot>"#;
    let source = "robot r = urdf(\"r.urdf\") { moves: drive; start: joints(drive: (1 m, 2 m, 3 rad)) } //~ W0001
        task t { reach { r.joint(\"drive/y\") == 50 m; r.cart.position in box(x: 100 m) } }";
    let world = check_files(&[("main.task", source), ("r.urdf", urdf)]).unwrap().world;
    let joints: Vec<_> = world.joints.iter().map(|joint| (joint.name.as_str(), joint.start)).collect();
    assert_eq!(joints, [("drive/x", 1.0), ("drive/y", 2.0), ("drive/theta", 3.0)]);
    let chain: Vec<_> = world.frames[2..].iter().map(|frame| (frame.parent, frame.motion.unwrap().axis)).collect();
    assert_eq!(chain, [(1, [1.0, 0.0, 0.0]), (2, [0.0, 1.0, 0.0]), (3, [0.0, 0.0, 1.0])]);
}

#[test]
fn things_hang_on_each_other_in_any_order() {
    let program = check_in_cell(&format!(
        "object tool at second.mount
        robot second = urdf(\"scara.urdf\") at pose(xyz: (1, 0, 0) m) at pose(rpy: (0, 0, 90) deg) at cup.rim {{
            {LIMITS}
            frame mount = pose(quat: (0, 0, 2, 2)) at tip
            frame spot = tool
        }}"
    ));
    let (world, sources) = program.map(|program| (program.world, program.sources)).unwrap();
    let parent = |name| world.frames[frame(&world, name).parent].name.as_str();
    assert_eq!(["tool", "second.mount", "second.base"].map(parent), ["second.mount", "second.tip", "cup.rim"]);
    assert_near(frame(&world, "second.base").origin.xyz, [0.0, 1.0, 0.0]);
    assert_near(frame(&world, "second.mount").origin.quat, [0.0, 0.0, FRAC_1_SQRT_2, FRAC_1_SQRT_2]);
    assert_eq!(
        ["tool", "cup.rim", "second.tip"].map(|name| text(&sources, frame(&world, name).span)),
        ["tool", "rim", "tip"]
    );
}

#[test]
fn parts_and_joints_of_objects() {
    let program = check(
        "object door = box(size: (1, 1, 1) m) at pose(xyz: (2, 0, 0) m) {
            part knob = sphere(radius: 1 cm) at pose(xyz: (0, 0, 1) m) at side
            frame side = pose(rpy: (90, 0, 0) deg)
            joint hinge = revolute(axis: (0, 0, 2), range: 1..2 rad) at pose(xyz: (0, 0.5, 0) m)
        }",
    );
    let world = program.unwrap().world;
    assert_near(world.bodies[0].parts[1].pose.xyz, [0.0, -1.0, 0.0]);
    assert_near(frame(&world, "door.hinge").origin.xyz, [2.0, 0.5, 0.0]);
    assert_near(frame(&world, "door").origin.xyz, [0.0, -0.5, 0.0]);
    assert_eq!((world.joints[0].drive, world.joints[0].start), (Drive::Passive, 1.0));
    check(
        "object a = cone(1 rad) //~ E0201 expected a solid
        object b = sphere(radius: 1) //~ E0202
        object c = sphere(radius: 0 m) //~ E0201 greater than zero
        object d { part p = sphere(1 m) at world } //~ E0206
        object e at initial(world) //~ E0206
        object f { joint j = prismatic((1, 0, 0), 0..1 m, start: 2 m) } //~ E0305
        object g { joint j = revolute((1, 0, 0)); joint k = revolute((1, 0, 0)) } //~ E0004
        object h { mass: 1 kg } //~ E0104
        object i { frame x = pose(); frame x = pose() } //~ E0102
        allow contact(d, a)",
    );
}

#[test]
fn allow_takes_links_objects_grippers_and_robots() {
    let pairs = |line: &str| allowed(&check_in_cell(line).unwrap().world).split_off(4);
    assert_eq!(pairs("allow contact(cup, arm.hand)"), ["arm.tip cup", "arm.finger-1 cup", "arm.finger-2 cup"]);
    assert_eq!((pairs("allow contact(arm, cup)").len(), pairs("allow contact(arm, arm)").len()), (6, 15));
    assert!(pairs("allow contact(arm.carriage, cup) //~ W0003 no solid").is_empty());
    check_in_cell("allow contact(cup.rim, arm) //~ E0201 found a frame\nallow cup //~ E0201");
}

#[test]
fn faults_in_a_model_point_into_it() {
    let source = "robot arm = urdf(\"bad.urdf\") { moves: [] }\ntask t { reach { distance(arm.upper, arm.tip) >= 0 } }";
    let broken = SCARA.replace(
        "<child link=\"fore\"/>",
        "<child link=\"fore\"/><mimic joint=\"no\"/><!-- //~ E0301 [\"bad.urdf\"] -->\n",
    );
    check_files(&[("main.task", source), ("bad.urdf", &broken)]);
    let meshed = SCARA.replace("<sphere radius=\"0.05\"/>", "<mesh filename=\"package://parts/finger.obj\"/>");
    let marked = meshed.replacen("obj\"/>", "obj\"/><!-- //~ E0302 share/parts/finger.obj -->\n", 1);
    check_files(&[("main.task", source), ("bad.urdf", &marked)]);
    let found = check_files(&[("main.task", source), ("bad.urdf", &meshed), ("share/parts/finger.obj", TETRAHEDRON)]);
    assert_eq!(found.unwrap().world.meshes.len(), 1);
}

#[test]
fn files_share_the_data_of_a_mesh() {
    let compiler =
        compiler(&[("a.task", "object a = mesh(\"tet.obj\", 2)"), ("b/b.task", "object b = mesh(\"../tet.obj\")")]);
    let [a, b] = ["a.task", "b/b.task"].map(|path| compiler.compile(path.as_ref()).program.unwrap().world);
    assert_eq!(a.bodies[0].parts[0].shape, Shape::Mesh { mesh: 0, scale: [2.0; 3] });
    assert!(Arc::ptr_eq(&a.meshes[0].vertices, &b.meshes[0].vertices));
}

#[test]
fn xacro_is_expanded_and_a_limits_file_applied() {
    let xacro = "<robot name='r' xmlns:xacro='x'><xacro:arg name='reach' default='1'/><xacro:include filename='parts/slide.xacro'/>
        <link name='a'/><link name='b'/><xacro:slide upper='$(arg reach)'/></robot>";
    let slide = "<robot><xacro:macro name='slide' params='upper'><joint name='j' type='prismatic'><parent link='a'/><child link='b'/>
        <limit lower='0' upper='${2 * upper}' velocity='1'/></joint></xacro:macro></robot>";
    let limits =
        "joint_limits:\n  j: {has_position_limits: true, min_position: 0.5, max_position: 9, max_acceleration: 3}\n";
    let main = "robot r = urdf(\"r.xacro\", args: \"reach:=2\") { limits: \"limits.yaml\" }";
    let mut files = [("main.task", main), ("r.xacro", xacro), ("parts/slide.xacro", slide), ("limits.yaml", limits)];
    let world = crate::check_files(&files).unwrap().world;
    let slide_joint = &world.joints[0];
    assert_eq!((slide_joint.range.low, slide_joint.range.high, slide_joint.acceleration), (0.5, 4.0, Some(3.0)));

    let faulty =
        slide.replace("upper}' velocity='1'/>", "uper}' velocity='1'/> <!-- //~ E0301 did you mean `upper` -->\n");
    files[2].1 = &faulty;
    crate::check_files(&files);
}

#[test]
fn what_names_an_object_is_checked_while_its_place_is_half_typed() {
    crate::check_in_cell(
        "object bin = box(size: (1, 1, 1) m) at pose(xyz: (9, 9, 2 + ) m) { frame top = pose() } //~ E0001
        task t { reach { arm.hand.position == bin.top.position; bin.top.z == 1 m } } //~ E0201",
    );
}

#[test]
fn a_mimics_range_binds_a_leader_that_is_planned() {
    let urdf = crate::SCARA.replace(r#"lower="-0.05" upper="0""#, r#"lower="-0.02" upper="0""#);
    let range = |block: &str| {
        let main = format!("robot r = urdf(\"scara.urdf\") {{ moves: [{block}; acceleration: 1 m/s^2 }}");
        let world = crate::check_files(&[("main.task", &main), ("scara.urdf", &urdf)]).unwrap().world;
        world.joints.iter().find(|joint| joint.name == "grip").unwrap().range.high
    };
    assert_eq!([range("grip]"), range("lift]; gripper hand = parallel(joint: grip) at tip")], [0.02, 0.05]);
}

#[test]
fn a_value_that_was_hardly_meant_is_named() {
    crate::check(
        "robot r = urdf(\"scara.urdf\") {
            moves: [shoulder]; acceleration: 1 rad/s^2
            gripper hand = parallel(joint: grip) at tip
            velocity: 0.25 m/s //~ W0003 only the gripper
        }
        object door { joint hinge = revolute(axis: (0, 0, 1), range: 90 deg) } //~ E0204 lock the joint",
    );
}
