//! Skills, facts and goals.

use crate::check;

const HEAD: &str = "import \"cell.task\"\nimport std.skills\n";

#[test]
fn a_goal_that_no_skill_brings_about_names_the_missing_fact() {
    check(&format!(
        "{HEAD}fact washed(Object)
        fact soaped
        skill wash(item: Object) {{ requires soaped; wait 1 s; ensures washed(item) }}
        task a {{
            goal {{ washed(cup) }} //~ E0506 the missing fact is `soaped`
            using wash
        }}
        task b {{ given soaped; goal {{ washed(cup) }}; using wash }}
        task c {{
            goal {{ cup.position in box(y: 20..30 cm) }} //~ E0506 the missing fact is `holding(arm.hand, cup)`
            using place
        }}"
    ));
}

#[test]
fn clauses_stand_only_where_they_mean_something() {
    check(&format!(
        "{HEAD}task a {{
            goal {{ holding(arm.hand, cup) }}
            wait 1 s //~ E0004 no steps of its own
        }}
        task b {{
            using pick //~ E0004 needs a goal
            wait 1 s
        }}
        task c {{
            goal {{ holding(arm.hand, cup) }}
            using approach //~ E0201 not a skill
            minimize effort //~ E0201 `duration` or `length`
        }}
        task d {{
            given resting(cup) //~ E0201 only a declared fact
            goal {{ speed(cup) <= 1 m/s }} //~ E0201 cannot read
        }}"
    ));
}

#[test]
fn skills_are_filled_in_for_the_objects_that_may_move() {
    let source = format!(
        "{HEAD}object wall = box(size: (1, 1, 1) cm) at pose(xyz: (1, 1, 0) m)
        object lid = box(size: (1, 1, 1) cm) at pose(xyz: (0, 0.5, 0) m) {{ movable: true }}
        task t {{ goal {{ resting(cup) and cup.position in box(y: 20..30 cm) }}; using pick, place(item: cup) }}"
    );
    let program = crate::compile(&[("main.task", &source)]).program.unwrap();
    let skills = program.tasks[0]
        .goal
        .as_ref()
        .unwrap()
        .skills
        .iter()
        .map(|skill| skill.graph.contract.as_ref().unwrap().text());
    assert_eq!(skills.collect::<Vec<_>>(), ["pick(arm.hand, cup)", "pick(arm.hand, lid)", "place(arm.hand, cup)"]);
}

#[test]
fn a_door_may_be_opened_though_the_goal_does_not_name_it() {
    let skills = |setting: &str| {
        let program = check(&format!(
            "{HEAD}object door: Openable {{ joint hinge = revolute(axis: (0, 0, 1)); frame handle = pose(xyz: (50, 0, 10) cm); {setting} }}
            task t {{ goal {{ holding(arm.hand, cup) }}; using pick, operate }}"
        ));
        let goal = program.unwrap().tasks.remove(0).goal.unwrap();
        goal.skills.iter().map(|skill| skill.graph.contract.as_ref().unwrap().text()).collect::<Vec<_>>()
    };
    assert_eq!(skills(""), ["pick(arm.hand, cup)", "operate(arm.hand, door)"]);
    assert_eq!(skills("movable: false"), ["pick(arm.hand, cup)"]);
}

#[test]
fn a_goal_is_checked_whatever_the_order_of_a_skills_arcs() {
    check(&format!(
        "{HEAD}skill grab(hand: Gripper, item: Object) {{ node a; node b; a -> b close hand on item; start -> a open hand }}
        task a {{ goal {{ holding(arm.hand, cup) }}; using grab }}
        task b {{ goal {{ arm.tip.position == (9, 0, 0) m }} }} //~ E0503
        task c(o: Object) {{ goal {{ o.z == world.z }} }} //~ E0004 no parameters
        task d {{ attach cup to arm.hand; open arm.hand; attach cup to arm.hand }}"
    ));
}
