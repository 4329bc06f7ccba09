//! The public library, used as a program would. The gantry's joints are its tool's coordinates.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use taskc::{Format, Options, Plan, Pose, Program, Session, State};

const CELL: &str = r#"
robot g = urdf("gantry.urdf") {
    acceleration: [2 m/s^2, 2 m/s^2, 2 m/s^2, 4 rad/s^2]
    gripper jaws = parallel(joint: finger) at pose(xyz: (0, 0, -0.1) m) at tool
}
object tray = box(size: (10, 10, 2) cm) at pose(xyz: (0.5, 0, -0.5) m)
object cube = box(size: (4, 4, 4) cm) at pose(xyz: (0, 0, 3) cm) at tray
object wall = box(size: (2, 60, 20) cm) at pose(xyz: (-0.3, 0, -0.35) m)

task above { reach { g.tool.position == (0, 0, 30) cm at cube } }
task left { reach { g.tool.position == (-0.6, 0, 0) m } }
"#;

fn cell() -> Session {
    Session::from_text(CELL, "tests/planning", &[]).unwrap()
}

fn at(x: f64, y: f64, z: f64) -> Pose {
    [[1.0, 0.0, 0.0, x], [0.0, 1.0, 0.0, y], [0.0, 0.0, 1.0, z], [0.0, 0.0, 0.0, 1.0]]
}

fn plan(session: &Session, task: &str, state: &State) -> Plan {
    let mut options = Options::default();
    options.timeout = Duration::from_secs(120);
    session.plan(task, state, &options).unwrap()
}

#[track_caller]
fn assert_near(values: &[f64], due: &[f64]) {
    assert!(values.iter().zip(due).all(|(value, due)| (value - due).abs() < 1e-4), "{values:?} for {due:?}");
}

#[test]
fn a_plan_begins_in_its_state_and_goes_where_the_object_is() {
    let session = cell();
    let mut state = session.state();
    state.set_joints("g", &[0.1, -0.2, 0.3, 1.0]).unwrap();
    // The cube goes along with its tray.
    state.set_pose("tray", at(0.2, 0.4, -0.6)).unwrap();
    assert_near(state.pose("cube").unwrap().as_flattened(), at(0.2, 0.4, -0.57).as_flattened());
    assert_near(&state.pose("g.tool").unwrap()[1], &[1.0_f64.sin(), 1.0_f64.cos(), 0.0, -0.2]);

    let moved = plan(&session, "above", &state);
    let positions = moved.samples().unwrap().positions;
    assert_near(&positions[0], &[0.1, -0.2, 0.3, 1.0]);
    assert_near(&positions[positions.len() - 1], &[0.2, 0.4, -0.27]);

    assert_eq!(session.verify(&moved, &state), Ok(Vec::new()));
    assert_eq!(session.verify(&moved, &session.state()).unwrap_err().code(), "P0202");

    // The session is as it was.
    let declared = plan(&session, "above", &session.state());
    assert_near(declared.samples().unwrap().positions.last().unwrap(), &[0.5, 0.0, -0.17]);
}

#[test]
fn what_is_held_goes_round_obstacles() {
    let session = cell();
    let mut state = session.state();
    state.set_pose("cube", at(0.0, 0.0, -0.3)).unwrap();
    let empty_handed = plan(&session, "left", &state);

    state.hold("cube", "g.jaws").unwrap();
    assert_eq!(session.verify(&empty_handed, &state).unwrap_err().code(), "P0204");
    for q in plan(&session, "left", &state).samples().unwrap().positions {
        let is_clear = (q[0] + 0.3).abs() > 0.0299 || q[1].abs() > 0.3199 || (q[2] + 0.05).abs() > 0.1199;
        assert!(is_clear, "{q:?}");
    }

    state.release("cube").unwrap();
    session.verify(&empty_handed, &state).unwrap();
}

#[test]
fn a_bad_state_is_refused_and_changes_nothing() {
    let session = cell();
    let mut state = session.state();
    let mut mirrored = at(0.0, 0.0, 0.0);
    mirrored[0][0] = -1.0;

    let refusals = [
        (state.set_joints("g", &[0.0; 3]), "moves 4 joints"),
        (state.set_joints("g", &[0.5, f64::NAN, 0.0, 0.0]), "`g.gy` is not a finite number"),
        (state.set_joints("g", &[0.5, 1.1, 0.0, 0.0]), "past its limit"),
        (state.set_joints("h", &[0.0; 4]), "no robot `h`"),
        (state.set_joint("g.thumb", 0.0), "follows `g.finger`"),
        (state.set_pose("cubes", at(0.0, 0.0, 0.0)), "did you mean `cube`"),
        (state.set_pose("cube", mirrored), "no rigid motion"),
        (state.set_pose("cube", at(f64::NAN, 0.0, 0.0)), "no rigid motion"),
        (state.hold("tray", "cube"), "moves with `tray`"),
        (cell().plan("left", &state, &Options::default()).map(drop), "another session"),
    ];
    for (result, words) in refusals {
        let error = result.unwrap_err();
        assert!(error.code() == "C0004" && error.to_string().contains(words), "{error}");
    }
    assert_eq!(format!("{state:?}"), format!("{:?}", session.state()));

    state.set_joint("g.gx", 1.001).unwrap();
    assert_eq!(state.joints("g").unwrap(), [1.0, 0.0, 0.0, 0.0]);
    assert_eq!(plan(&session, "left", &state).warnings()[0].code(), "C0010");
}

#[test]
fn an_error_in_text_says_where_it_is() {
    let error = Session::from_text("let a = 1 m\nlet b = a + 1 s", ".", &[]).unwrap_err();
    assert!(error.code() == "E0202" && error.to_string().contains("<text>:2:"), "{error}");
}

#[test]
fn threads_share_a_session_and_get_the_plans_that_one_would() {
    let session = cell();
    let from = |x: f64| {
        let mut state = session.state();
        state.set_joint("g.gx", x).unwrap();
        plan(&session, "above", &state)
    };
    let together =
        std::thread::scope(|scope| [0.1, 0.9].map(|x| scope.spawn(move || from(x))).map(|it| it.join().unwrap()));
    assert_eq!(together, [0.1, 0.9].map(from));
}

#[test]
fn a_search_reports_its_progress_and_can_be_interrupted() {
    let walled_off = CELL.replace("(2, 60, 20) cm", "(2, 900, 900) cm");
    let session = Session::from_text(&walled_off, "tests/planning", &[]).unwrap();
    let mut options = Options::default();
    options.timeout = Duration::from_secs(3600);

    let on_stage = |stage: &str| {
        if stage == "searching" {
            options.interrupt.request();
        }
    };
    let error = session.plan_with_progress("left", &session.state(), &options, on_stage).unwrap_err();
    assert!(error.to_string().contains("the search was interrupted"), "{error}");
}

#[test]
fn an_export_has_one_controllers_joints() {
    let session = cell();
    let state = session.state();
    let plan = plan(&session, "left", &state);
    let yaml = session.export(&plan, &state, Format::Yaml, Some("g")).unwrap();
    assert!(yaml.text.contains(r#"joint_names: ["gx", "gy", "gz", "turn"]"#) && yaml.warnings.is_empty());

    let csv = session.export(&plan, &state, Format::Csv, None).unwrap();
    assert_eq!(csv.text.lines().count(), 1 + plan.samples().unwrap().times.len());
}

#[cfg(feature = "run")]
#[test]
fn a_run_begins_in_its_state() {
    let session = cell();
    let mut state = session.state();
    state.set_joint("g.gy", 0.4).unwrap();
    state.set_pose("cube", at(0.3, 0.3, -0.4)).unwrap();

    let mut notes = Vec::new();
    let note = |_, what: &str| notes.push(what.to_owned());
    let run = session.run("above", &state, &taskc::Robot::Kinematic, &Options::default(), note).unwrap();
    assert!(run.result.is_ok() && notes[0].starts_with("planned"), "{notes:?}");

    let record = run.record.unwrap();
    assert_near(&record.samples().unwrap().positions[0], &[0.0, 0.4, 0.0]);
    assert_near(record.samples().unwrap().positions.last().unwrap(), &[0.3, 0.3, -0.1]);
}

#[cfg(feature = "learn")]
#[test]
fn learned_source_compiles() {
    let door = taskc::learn::joints("door", &["examples/learning/mechanisms/door.csv"]).unwrap();
    assert_eq!(door.text, std::fs::read_to_string("examples/learning/mechanisms/door.task").unwrap());

    let takes = [1, 2, 3, 4, 5].map(|take| format!("examples/takes/pour_{take}.csv"));
    let pour = taskc::learn::demos("pour", &takes, None).unwrap();
    assert!(pour.text.contains("strategy pour("));
    Session::from_text(&pour.text, ".", &[]).unwrap();
    assert_eq!(taskc::learn::demos("none", &[""; 0], None).unwrap_err().code(), "C0006");
}

#[test]
fn a_program_of_the_first_release_still_works() {
    fn shareable<T: Send + Sync + UnwindSafe + RefUnwindSafe + Clone>(value: T) -> T {
        value
    }
    let program = shareable(Program::compile("examples/shelf.task").unwrap());
    assert_eq!(program.tasks().collect::<Vec<_>>(), ["shelve"]);

    let plan = shareable(program.plan("shelve", &shareable(Options::default())).unwrap());
    program.verify(&Plan::from_json(&plan.to_json()).unwrap()).unwrap();
    assert_eq!(program.plan("shelf", &Options::default()).unwrap_err().code(), "C0003");
}
