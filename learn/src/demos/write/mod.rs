//! The learned steps as the source of a strategy, and a second strategy that replays it in place.

mod constraint;
mod node_name;
mod scope;

use taskc_source::{Names, comment, number};

use super::dataset::Dataset;
use super::grasps::GraspEvent;
use super::slack::Slack;
use super::statistics::median;
use super::steps::{Reach, Step};
use node_name::node_name;
use scope::Scope;

pub fn strategy(name: &str, data: &Dataset, slack: &Slack, steps: &[Step], left_out: &[&str]) -> String {
    let events: Vec<_> = steps.iter().filter_map(Step::as_event).collect();
    let mut scope = Scope::new(data, slack, &events);
    let name = scope.names.fresh(name);

    // The body comes first, since writing it is what declares the parameters.
    let body = body(&mut scope, steps, events.first());
    let body = if scope.definitions.is_empty() { body.trim_start() } else { &body };

    let mut source = header(data, left_out) + "\n";
    let mut signature = Vec::new();
    for parameter in &scope.parameters {
        source += &comment("///", &format!("`{}`: {}", parameter.name, parameter.doc));
        signature.push(format!("{}: {}", parameter.name, parameter.type_name));
    }
    source += &format!("strategy {name}({}) {{\n{}{body}}}\n", signature.join(", "), scope.definitions);

    if scope.parameters.iter().any(|parameter| parameter.value_as_shown.is_some()) {
        source += &strategy_as_shown(&mut scope, &name);
    }
    source
}

fn header(data: &Dataset, left_out: &[&str]) -> String {
    let mut text = format!(
        "Learned from {}. The comment on each constraint gives what the takes did. \
         Its bounds are wider, by how much the takes differ.",
        constraint::take_count(data)
    );
    if !left_out.is_empty() {
        text += &format!(" Left out, as unlike the others: {}.", left_out.join(", "));
    }
    comment("//", &text)
}

/// A wrapper whose parameters are only what a recording gives.
fn strategy_as_shown(scope: &mut Scope, name: &str) -> String {
    let parameters = &scope.parameters;
    let passed_on = parameters.iter().filter(|it| it.value_as_shown.is_none()).map(|it| (&it.name, it.type_name));
    let hung_on = parameters.iter().filter_map(|it| Some((it.recorded_entity.as_ref()?, "Frame")));

    let mut declared = Vec::new();
    let mut signature = Vec::new();
    for (parameter, type_name) in passed_on.chain(hung_on) {
        if !declared.contains(&parameter) {
            declared.push(parameter);
            signature.push(format!("{parameter}: {type_name}"));
        }
    }
    let arguments: Vec<_> = parameters
        .iter()
        .map(|it| format!("{}: {}", it.name, it.value_as_shown.as_ref().unwrap_or(&it.name)))
        .collect();

    format!(
        "\n/// `{name}` with everything where it was in the takes. `taskc verify` checks recordings against this.\n\
         strategy {}({}) {{\ndo {name}({})\n}}\n",
        scope.names.fresh(&format!("{name}_as_shown")),
        signature.join(", "),
        arguments.join(", "),
    )
}

fn body(scope: &mut Scope, steps: &[Step], first_event: Option<&GraspEvent>) -> String {
    let mut body = String::new();
    if let Some(grasp) = first_event.filter(|event| event.by_gripper && event.is_grasp) {
        body += &format!("open {}\n", scope.entity_name(grasp.hand));
    }

    let mut node_names = Names::default();
    let mut held = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        body += &match step {
            Step::Reach(reach) => reach_step(scope, &mut node_names, reach, steps.get(index + 1)),
            Step::GraspOrRelease(event) => change_hold(scope, event, &mut held),
        };
    }
    body
}

fn reach_step(scope: &mut Scope, node_names: &mut Names, reach: &Reach, next: Option<&Step>) -> String {
    let data = scope.data;
    let mut goal: String = reach.goal.iter().map(|goal| constraint::source(scope, goal, &reach.node(data))).collect();
    let keep: String = reach.keep.iter().map(|kept| constraint::source(scope, kept, &reach.arc(data))).collect();
    goal.extend(constraint::departure(scope, reach));

    let name = node_names.fresh(&node_name(data, reach, next));
    let keep = if keep.is_empty() { keep } else { format!(" keep {{\n{keep}}}") };
    format!("\n// {}\nreach {name} {{\n{goal}}}{keep}\n", describe_reach(data, reach, next))
}

fn describe_reach(data: &Dataset, reach: &Reach, next: Option<&Step>) -> String {
    if reach.is_approach {
        return "Where the takes begin.".to_owned();
    }
    let ending = match (reach.keyframe, next) {
        (Some(keyframe), _) if keyframe.ends_quarter_turn => "a quarter turn is made",
        (Some(keyframe), _) if keyframe.changes_contact => "a contact begins or ends",
        (Some(keyframe), _) if keyframe.is_pause => "the takes pause",
        (Some(_), _) | (None, Some(Step::Reach(_))) => "the motion changes",
        (None, Some(Step::GraspOrRelease(event))) if event.is_grasp => "the hand takes hold",
        (None, Some(Step::GraspOrRelease(_))) => "the hand lets go",
        (None, None) => "the takes end",
    };
    if !data.takes[0].timed {
        return format!("Until {ending}.");
    }

    let durations = reach.spans.iter().zip(&data.takes).map(|(&[from, to], take)| take.times[to] - take.times[from]);
    format!("Until {ending}, after about {} s.", number(median(durations), 1))
}

/// The lines for an event. `held` has the grasps that last, and is brought up to date.
fn change_hold(scope: &mut Scope, event: &GraspEvent, held: &mut Vec<GraspEvent>) -> String {
    let mut lines = action(scope, event);
    let ended = held.iter().position(|grasp| grasp.is_same_hold(event)).map(|index| held.remove(index));
    if event.is_grasp {
        held.push(*event);
        return lines;
    }

    if let Some(attachment) = ended.filter(|grasp| !grasp.by_gripper) {
        // `open` does not undo an `attach`.
        if event.by_gripper {
            lines.insert_str(0, &action(scope, &GraspEvent { is_grasp: false, ..attachment }));
        }
        // `detach` ends every hold on its object, so the hands that hold on must attach it again.
        for other in held.iter_mut().filter(|other| other.object == event.object) {
            other.by_gripper = false;
            lines += &action(scope, other);
        }
    }
    lines
}

fn action(scope: &mut Scope, event: &GraspEvent) -> String {
    match (event.is_grasp, event.object) {
        (true, Some(object)) => {
            let hand = scope.entity_name(event.hand);
            let object = scope.grasped_object_name(object);
            if event.by_gripper {
                format!("close {hand} on {object}\n")
            } else {
                format!("attach {object} to {hand}\n")
            }
        }
        (true, None) => format!("close {}\n", scope.entity_name(event.hand)),
        (false, Some(object)) if !event.by_gripper => format!("detach {}\n", scope.grasped_object_name(object)),
        (false, _) => format!("open {}\n", scope.entity_name(event.hand)),
    }
}
