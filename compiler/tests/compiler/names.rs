use crate::{check, check_files, check_in_cell, compile};

#[test]
fn any_order_and_shadowing() {
    let program = check(
        "object box = box(size: (time, größe, 3 m)) at cone(time)
        frame cone(height: Length) = pose(xyz: (0, 0, height))
        let time = größe / 2
        let größe = 2 m",
    );
    let world = program.unwrap().world;
    assert_eq!(world.bodies[0].parts[0].shape, taskc_ir::Shape::Box { size: [1.0, 2.0, 3.0] });
    assert_eq!(world.frames[1].origin.xyz, [0.0, 0.0, 1.0]);
    check("let a = 1\nobject a //~ E0102 [a] first given here");
}

#[test]
fn unknown_names_get_hints_and_do_not_cascade() {
    check_in_cell(
        "let height = 1 m
        let a = hieght + widht //~ E0101 did you mean `height`? //~ E0101 [widht]
        let b = a * 2
        let c = rim //~ E0101 did you mean `cup.rim`?
        let d = cup.postion //~ E0104 did you mean `position`?
        let e = arm.elbwo //~ E0107 did you mean `elbow`?
        let f = arm.link(\"finger1\") //~ E0107 did you mean `finger-1`?
        let g = arm.joint(\"sholder\") //~ E0107 did you mean `shoulder`?
        let h = sphere(raduis: 1 m) //~ E0105 did you mean `radius`?
        let i = cilinder(1 m) //~ E0101 did you mean `cylinder`?
        let j = cup.position.z //~ E0104 box(z: RANGE)
        frame k(o: Objcet) = o //~ E0101 did you mean `Object`?
        task t { reach { b == d; k(cup).position == e } }",
    );
}

#[test]
fn syntax_errors_do_not_cascade() {
    check(
        "objcet cup = sphere(1 m) //~ E0001
        let a = (1, //~ E0001
        object o { fram f = pose() } //~ E0001
        task t {
            reach { cup.position == a; o.f.z == oops } //~ E0101 [oops]
            reach { 1 m < 2 } //~ E0001
        }",
    );
}

#[test]
fn arguments() {
    check(
        "let a = capsule(1 m) //~ E0105 needs the argument `length`
        let b = ball(1 rad, 2 rad) //~ E0105 too many
        let c = capsule(radius: 1 m, 2 m) //~ E0105 cannot follow
        let d = ball(1 rad, angle: 1 rad) //~ E0102
        let e = pose(rpy: (0, 0, 0), quat: (0, 0, 0, 1)) //~ E0105 not both
        let f = pose //~ E0105 needs arguments
        let g = 1
        let h = g(2) //~ E0105 takes no arguments",
    );
}

#[test]
fn cycles_are_reported_once() {
    check(
        "let a = b + 1 //~ E0103 a -> b -> c -> a
        let b = c
        let c = a
        let d = c
        object x at y.f
        object y { frame f = x } //~ E0103 f -> x -> f
        frame up(f: Frame) = up(f) //~ E0103 up -> up
        strategy ping { do pong() } //~ E0103 ping -> pong -> ping
        strategy pong { do ping() }
        task t { do pong() }",
    );
}

#[test]
fn unused_definitions_are_checked_against_their_parameter_types() {
    check(
        "kind Vessel { frame rim }
        region a(v: Vessel, r: Length) = sphere(radius: r) at v.rim
        region b(v: Vessel) = sphere(radius: 1 m) at v.rum //~ E0104 did you mean `rim`?
        region c(r: Angle) = cylinder(radius: 1 m, length: r) //~ E0202
        constraint d(o: Object) = o.position in a(o, 1 m) //~ E0205 give it the type `Vessel`
        constraint e(r: Robot, n: Number) = r.tool.z in cone(1 rad / n)
        constraint f(r: Region) = r + 1 == 2 //~ E0201 found a region
        strategy s(g: Gripper, f: Frame) { close g on f } //~ E0201 expected an object",
    );
}

#[test]
fn arguments_are_checked_at_each_use() {
    check_in_cell(
        "kind Vessel { frame rim }
        object mug: Vessel //~ E0205 add `frame rim = ...`
        region around(v: Vessel, r: Length) = sphere(radius: r) at v //~ E0204 [around(mug, -1 m)] in this use
        let a = around(cup, 1 m) //~ E0205 `object cup: Vessel`
        let b = around(mug, 1 s) //~ E0202 [r] for this parameter
        let c = around(mug, -1 m)",
    );
}

#[test]
fn imports_share_one_namespace() {
    let program = check_files(&[
        ("main.task", "import \"lib/a.task\"; import \"lib/b.task\"; let size = 2 m; task t { do helper }"),
        ("lib/a.task", "import \"../lib/./shared.task\"; task helper {}"),
        ("lib/b.task", "import \"shared.task\"; let unused = 1"),
        ("lib/shared.task", "object ball = sphere(radius: size)"),
    ]);
    let program = program.unwrap();
    assert_eq!((program.sources.len(), program.world.objects.len(), program.tasks.len()), (4, 1, 1));
}

#[test]
fn broken_imports() {
    check_files(&[
        ("main.task", "import \"a.task\""),
        ("a.task", "import \"b.task\""),
        ("b.task", "import \"a.task\" //~ E0003 a.task -> b.task -> a.task"),
    ]);
    check("import \"gone.task\" //~ E0002 cannot find\nlet a = from_there");
    let missing = crate::compiler(&[]).compile("gone.task".as_ref());
    assert_eq!(missing.diagnostics[0].message, "cannot read `gone.task`: there is no such file");
}

#[test]
fn unused_names_warn_only_beside_a_task() {
    check("let a = 1");
    check(
        "let a = 1 //~ W0002 `a` is never used
        let _b = 1
        frame f = pose() //~ W0002
        frame g = pose()
        object o at g { frame spare = pose() }
        strategy s(d: Duration, e: Duration) { wait d } //~ W0002 `e`
        task t { let c = 1; do s(1 s, 2 s) } //~ W0002 `c`",
    );
}

#[test]
fn growth_is_bounded() {
    let chain = |first: &str, next: &dyn Fn(usize) -> String, count| {
        let source = (1..count).map(next).fold(first.to_owned(), |all, line| all + "\n" + &line);
        compile(&[("main.task", &source)]).diagnostics.iter().map(|it| it.code).collect::<Vec<_>>()
    };
    let alias = |i| format!("let a{i} = a{}", i - 1);
    assert_eq!(chain("let a0 = 1", &alias, 70), [""; 0]);
    assert_eq!(chain("let a0 = 1", &alias, 1000), ["E0106"]);
    assert_eq!(chain("let a0 = 1", &|i| format!("let a{i} = {}a{}", "-".repeat(190), i - 1), 9), ["E0106"]);
    let nested = |i| format!("let a{i} = {}a{}{}", "initial(".repeat(45), i - 1, ")".repeat(45));
    assert_eq!(chain("let a0 = world", &nested, 20), ["E0106"]);
    assert_eq!(chain("let a0 = time", &|i| format!("let a{i} = a{0} + a{0}", i - 1), 24), ["E0106"]);
    assert_eq!(chain("object o999 at world", &|i| format!("object o{} at o{i}", i - 1), 1000), ["E0106"]);
    let call = |i| format!("strategy s{i} {{ do s{} }}", i - 1);
    assert_eq!(chain("strategy s0 {}; task t { do s14 }", &call, 15), [""; 0]);
    assert_eq!(chain("strategy s0 {}", &call, 100), ["E0106"]);
    let fan = |i| format!("strategy s{i} {{ {} }}", format!("do s{};", i - 1).repeat(10));
    assert_eq!(chain("strategy s0 {}; task t { do s11 }", &fan, 12), ["E0106"]);
}

#[test]
fn imports_and_sources_have_limits() {
    let files: Vec<_> = (0..70).map(|n| (format!("{n}.task"), format!("import \"{}.task\"", n + 1))).collect();
    let compiled = crate::compile(&files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect::<Vec<_>>());
    assert!(matches!(&compiled.diagnostics[..], [only] if only.message.contains("64 deep")));
    assert!(crate::compile(&[("main.task", &"\n".repeat(5 << 20))]).diagnostics[0].message.contains("4 megabytes"));
}
