//! Recordings in `taskc view`, judged by the data in the page.

use serde_json::Value;

use crate::project::{Project, numbers};

fn data(page: &str) -> Value {
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn track(row: impl Fn(f64) -> [f64; 3]) -> String {
    let rows = (0..=50).map(|step| (step, row(f64::from(step) / 50.0)));
    rows.fold("t,x,y,z\n".to_owned(), |text, (step, [x, y, z])| {
        text + &format!("{},{x},{y},{z}\n", f64::from(step) / 10.0)
    })
}

#[test]
fn takes_are_drawn_over_a_strategy_and_one_that_fails_is_marked() {
    let project = Project::new();
    let strategy = "strategy lift(hand: Frame) {
        reach { hand.position in box(z: 49..60 cm) } keep { hand.position in cylinder(radius: 5 cm) }
        reach away { hand.position in box(x: 0 +- 1 cm, z: 79..200 cm) }
    }";
    project.write("lift.task", strategy).write("good.csv", track(|part| [0.0, 0.0, part]));
    project.write("bad.csv", track(|part| [0.3 * part, 0.0, part]));

    let page = data(&project.run("view lift.task good.csv", 0).stdout);
    let (take, stretches) = (&page["takes"][0], page["takes"][0]["stretches"].as_array().unwrap());
    assert_eq!(stretches[..2].iter().map(|it| it["first"].as_u64().unwrap()).collect::<Vec<_>>(), [0, 25]);
    assert!(numbers(&stretches[0]["rules"][0]["margins"][0]["values"]).iter().all(|margin| *margin > 49.0));
    assert_eq!(numbers(&take["marks"][1]["track"])[7 * 10..][..3], [0.0, 0.0, 0.2]);

    let page = data(&project.run("view lift.task good.csv bad.csv", 3).says("`bad.csv` does not satisfy").stdout);
    assert_eq!([&page["takes"][0]["name"], &page["takes"][1]["name"]], ["good.csv", "bad.csv (fails)"]);
    assert_eq!(page["takes"][1]["stretches"][0]["rules"][0]["culprit"], true);
    project.run("view lift.task good.csv -o lift.glb", 2).says("web page");
}

#[test]
fn a_track_moves_the_joint_of_the_object_that_it_is_near() {
    let project = Project::new();
    let objects =
        "object drawer at pose(xyz: (0, 0, 1) m) { joint slide = prismatic(axis: (1, 0, 0), range: 0..50 cm) }
    object door {
        joint hinge = revolute(axis: (0, 0, 1), range: 0..90 deg)
        frame handle = pose(xyz: (50, 0, 0) cm)
    }";
    project.write("cabinet.task", objects).write("door.csv", track(|part| [0.5 * part.cos(), 0.5 * part.sin(), 0.0]));
    let page = data(&project.run("view cabinet.task door.csv", 0).stdout);
    let [joint] = &page["takes"][0]["joints"].as_array().unwrap()[..] else { panic!("one joint should move") };
    assert_eq!(joint["name"], "door.hinge");
    for (step, degrees) in numbers(&joint["values"]).into_iter().enumerate() {
        assert!((degrees - (step as f64 / 50.0).to_degrees()).abs() < 0.2);
    }
}
