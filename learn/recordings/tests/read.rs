//! One small motion, written in every layout.

use taskc_recordings::{Options, Order, Recording, Up, Vec3, is_frame_table, read, read_frames};

const PLAIN: &str = "t,x,y,z,qx,qy,qz,qw\n0,0.1,0.2,0.3,0,0,0,1\n0.5,0.2,0.2,0.4,0,0,0.6,0.8\n";

fn plain(text: &str) -> Recording {
    read(text, &Options::default()).unwrap()
}

#[track_caller]
fn is_the_motion(text: &str, options: &Options) -> Recording {
    let take = read(text, options).unwrap();
    let last = take.bodies[0].poses[1];
    assert_eq!(take.times, [0.0, 0.5]);
    assert!((last.translation.vector - Vec3::new(0.2, 0.2, 0.4)).norm() < 1e-9, "{last}");
    assert!((last.rotation * Vec3::x() - Vec3::new(0.28, 0.96, 0.0)).norm() < 1e-9, "{last}");
    take
}

#[test]
fn spellings_of_a_header_and_its_numbers() {
    for text in [
        PLAIN.to_owned(),
        format!("Take 3 of 12, kitchen\n\n{}\n,,,,,,,\n", PLAIN.to_uppercase()),
        PLAIN.replace(',', ";").replace('.', ","),
        PLAIN.replace(',', " ,\t"),
        "# timestamp tx ty tz qx qy qz qw\n17.5 0.1 0.2 0.3 0 0 0 1\n18 0.2 0.2 0.4 0 0 -0.6 -0.8\n".to_owned(),
        "qw,qx,qy,qz,Time (ms),X [mm],y_mm,\"z (cm)\"\n1,0,0,0,0,100,200,30\n0.8,0,0,0.6,500,200,200,40".to_owned(),
        "t,x,y,z,qx,qy,qz,qw\ns,mm,mm,mm,,,,\n0,100,200,300,0,0,0,1\n0.5,200,200,400,0,0,0.6,0.8\n".to_owned(),
    ] {
        assert_eq!(is_the_motion(&text, &Options::default()).notes, [""; 0], "{text}");
    }
}

#[test]
fn what_cannot_be_known_is_asked_for() {
    let bare = "0,100,200,300,1,0,0,0\n0.5,200,200,400,0.8,0,0,0.6\n";
    let mut options = Options::default();
    assert!(read(bare, &options).unwrap_err().help.unwrap().contains("--quaternion"));
    options.quaternion = Some(Order::Wxyz);
    assert!(read(bare, &options).unwrap_err().help.unwrap().contains("--unit"));
    options.unit = Some(1e-3);
    is_the_motion(bare, &options);
    let tum = is_the_motion(&PLAIN.split_once('\n').unwrap().1.replace(',', " "), &Options::default());
    assert!(tum.notes[0].contains("TUM"));
}

#[test]
fn positions_alone_with_y_up() {
    let take = read("0 0 0\n1 2 3\n", &Options { up: Some(Up::Y), ..Options::default() }).unwrap();
    let last = take.bodies[0].poses[1];
    assert!(!take.timed && !take.bodies[0].oriented && last.rotation.angle() == 0.0);
    assert!((last.translation.vector - Vec3::new(1.0, -3.0, 2.0)).norm() < 1e-12);
}

#[test]
fn several_bodies_with_gaps_repeats_and_sensors() {
    let take = plain(
        "t,cup.x,cup.y,cup.z,hand.x,hand.y,hand.z,gripper,fx,fy,fz,note\n\
         0,0,0,0,1,0,0,8,0,0,1,a\n1,,,,1,0,0,8,0,0,2,\n1,NaN,NaN,NaN,1,0,0,2,0,0,3,\n2,0.4,0,0,1,0,0,2,0,0,4,\n",
    );
    assert_eq!(take.times[..2], [0.0, 1.0]);
    assert!(take.times.is_sorted_by(|a, b| a < b));
    assert_eq!(take.bodies[0].poses[1].translation.x, 0.2);
    assert_eq!(take.bodies[1].gripper.as_deref(), Some(&[8.0, 8.0, 2.0, 2.0][..]));
    assert_eq!(take.bodies[1].force.as_ref().unwrap()[3].z, 4.0);
    assert!(take.notes[0].contains("`note`") && take.notes[1].contains("from line 3"));
}

#[test]
fn a_gripper_signal_may_run_either_way() {
    let text = "x,y,z,gripper\n0,0,0,0\n0,0,0,1\n0,0,0,0\n";
    assert!(plain(text).notes[0].contains("`gripper_closed`"));
    let take = plain(&text.replace("gripper", "gripper_closed"));
    assert!(take.notes.is_empty() && take.bodies[0].gripper == Some(vec![0.0, -1.0, 0.0]));
}

#[test]
fn motive_exports() {
    let export = "Format Version,1.23,Rotation Type,Quaternion,Length Units,Millimeters\n\n\
        ,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Marker\n\
        ,Name,Jug 1,Jug 1,Jug 1,Jug 1,Jug 1,Jug 1,Jug 1,m\n,ID,1,1,1,1,1,1,1,2\n\
        ,,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Position\n\
        Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,X\n0,0,0,0,0,1,100,200,300,5\n1,0.5,0,0,0.6,0.8,200,200,400,5\n";
    assert_eq!(is_the_motion(export, &Options { up: Some(Up::Z), ..Options::default() }).bodies[0].name, "Jug 1");
    assert!((plain(export).bodies[0].poses[0].translation.z - 0.2).abs() < 1e-12);
    let error = read(&export.replace("Rigid Body", "Marker"), &Options::default()).unwrap_err();
    assert!(error.message.contains("only markers") && error.place.unwrap().0 == 3);
}

#[test]
fn a_bad_row_is_named() {
    for (row, words) in [
        ("1,0.2,oops,0.4,0,0,0,1", "`oops` in column 3"),
        ("1,0.2,0.2", "ends after 3 columns"),
        ("1,0.2,0.2,0.4,0,0,0,1,7", "9 columns"),
        ("1,0.2,0.2,0.4,0,0,0,2", "length 2.000"),
        ("1,inf,0.2,0.4,0,0,0,1", "`inf`"),
        ("0,0.2,0.2,0.4,0,0,0,1", "goes back"),
        ("#REF!,0.2,0.2,0.4,0,0,0,1", "`#REF!`"),
    ] {
        let error = read(&format!("{PLAIN}{row}\n"), &Options::default()).unwrap_err();
        assert!(error.message.contains(words) && error.place.as_ref().unwrap().0 == 4, "{error:?}");
    }
    let first = read(&PLAIN.replace("0,0.1,0.2,0.3", "a,b,c,d"), &Options::default()).unwrap_err();
    assert_eq!(first.place.unwrap().0, 2);
    assert_eq!(read("\n", &Options::default()).unwrap_err().message, "the file is empty");
}

#[test]
fn frames_find_their_take() {
    let text = "demo,frame,x,y,z\n1,box,1,0,0\nlast,box,2,0,0\n,table,3,0,0\n";
    assert!(is_frame_table(text) && !is_frame_table(PLAIN));
    let table = read_frames(text, &Options::default()).unwrap();
    let xs = |file| table.of(file).iter().map(|(_, pose)| pose.translation.x).collect::<Vec<_>>();
    assert_eq!([xs("demo_01.csv"), xs("last.csv"), xs("demo_11.csv")], [vec![1.0, 3.0], vec![2.0, 3.0], vec![3.0]]);
}

/// Forty rows along x.
fn dense(header: &str, step: f64, x: impl Fn(usize) -> String) -> Result<Recording, taskc_recordings::Error> {
    let rows: String = (0..40).map(|row| format!("{};{};0;0\n", row as f64 * step, x(row))).collect();
    read(&format!("{header}\n{rows}"), &Options::default())
}

#[test]
fn a_glitch_is_bridged_but_a_lasting_jump_is_not() {
    let x_at_20 = |leaps: fn(usize) -> bool| {
        let take = dense("t;x;y;z", 0.01, |row| (row as f64 / 100.0 + f64::from(leaps(row))).to_string()).unwrap();
        ((take.bodies[0].poses[20].translation.x * 100.0).round(), take.notes.iter().any(|it| it.contains("line 22")))
    };
    assert_eq!(x_at_20(|row| (20..22).contains(&row)), (20.0, true));
    assert_eq!(x_at_20(|row| row >= 20), (120.0, false));
}

#[test]
fn what_could_be_misread_is_refused() {
    let still = |_| "0".to_owned();
    assert!(dense("t;x;y;z", 10.0, still).unwrap_err().message.contains("unit of time"));
    assert_eq!(dense("t_ms;x;y;z", 10.0, still).unwrap().duration(), 0.39);
    assert!(!dense("t;x;y;z", 0.0, still).unwrap().timed);
    assert!(dense("t;x;y;z\ns;dm;dm;dm", 0.01, still).unwrap_err().message.contains("unit"));
    let grouped = |row: usize| if row < 20 { format!("{}", 980 + row) } else { format!("1.0{row}") };
    assert!(dense("t;x_mm;y_mm;z_mm", 0.01, grouped).unwrap_err().message.contains("thousands"));
    assert!(read("Fx,Fy,Fz,Tx,Ty,Tz\n1,2,3,0,0,0\n1,2,3,0,0,1\n", &Options::default()).is_err());
}
