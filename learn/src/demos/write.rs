//! The strategy as source: its parameters, the names of its nodes, and a second strategy that replays it in place.

use taskc_ir::{Dimension, Interval};

use taskc_source::{Names, Rounding, comment, number};

use super::cast::{Cast, Origin, Spot, SpotKind};
use super::fit::{Rule, up_axis};
use super::hand::Slack;
use super::holds::Event;
use super::median;
use super::naming::node_name;
use super::steps::{Reach, Step};

struct Parameter {
    name: String,
    kind: &'static str,
    meaning: String,
    /// What stood for it in the takes, if they do not give it by name.
    shown: Option<String>,
    /// The recorded thing that it is, or that `shown` hangs on.
    recorded: Option<String>,
}

pub struct Writer<'a> {
    pub cast: &'a Cast<'a>,
    pub relaxation: &'a Slack,
    names: Names,
    nodes: Names,
    events: Vec<Event>,
    parameters: Vec<Parameter>,
    /// The definitions at the top of the body.
    definitions: String,
    spots: Vec<(Spot, String)>,
    slacks: Vec<(Dimension, String)>,
}

/// The source, and how many constraints it has.
pub fn strategy(name: &str, cast: &Cast, relaxation: &Slack, steps: &[Step], left_out: &[&str]) -> (String, usize) {
    let events: Vec<_> =
        steps.iter().filter_map(|step| if let Step::Act(event) = step { Some(*event) } else { None }).collect();
    let mut names = cast.names.clone();
    let name = names.fresh(name);
    let mut writer = Writer {
        cast,
        relaxation,
        names,
        nodes: Names::default(),
        events,
        parameters: Vec::new(),
        definitions: String::new(),
        spots: Vec::new(),
        slacks: Vec::new(),
    };
    let (mut body, mut constraints, mut held) = (String::new(), 0, Vec::new());
    for event in writer.events.clone().iter().take(1).filter(|event| event.by_gripper && event.takes_hold) {
        body += &format!("open {}\n", writer.spot(&Spot::own(event.hand)));
    }
    for (index, step) in steps.iter().enumerate() {
        body += &match step {
            Step::Reach(reach) => {
                constraints += reach.goal.len() + reach.keep.len();
                writer.reach(reach, steps.get(index + 1))
            }
            Step::Act(event) => writer.change_hold(event, &mut held),
        };
    }

    let without = if left_out.is_empty() {
        String::new()
    } else {
        format!(" Left out, as unlike the others: {}.", left_out.join(", "))
    };
    let mut source = comment(
        "//",
        &format!(
            "Learned from {}. The comment on each constraint gives what the takes did. Its bounds are wider, by how much the takes differ.{without}",
            writer.takes()
        ),
    );
    source += "\n";
    for parameter in &writer.parameters {
        source += &comment("///", &format!("`{}`: {}", parameter.name, parameter.meaning));
    }
    let list = |items: Vec<String>| items.join(", ");
    let declared = writer.parameters.iter().map(|parameter| format!("{}: {}", parameter.name, parameter.kind));
    source += &format!(
        "strategy {name}({}) {{\n{}{}}}\n",
        list(declared.collect()),
        writer.definitions,
        if writer.definitions.is_empty() { body.trim_start() } else { &body }
    );
    if writer.parameters.iter().any(|parameter| parameter.shown.is_some()) {
        let mut own: Vec<(&String, &str)> = Vec::new();
        let passed = writer
            .parameters
            .iter()
            .filter(|parameter| parameter.shown.is_none())
            .map(|parameter| (&parameter.name, parameter.kind));
        for (name, kind) in
            passed.chain(writer.parameters.iter().filter_map(|parameter| Some((parameter.recorded.as_ref()?, "Frame"))))
        {
            own.extend(own.iter().all(|(known, _)| *known != name).then_some((name, kind)));
        }
        let arguments = writer
            .parameters
            .iter()
            .map(|parameter| format!("{}: {}", parameter.name, parameter.shown.as_ref().unwrap_or(&parameter.name)));
        source += &format!(
            "\n/// `{name}` with everything where it was in the takes. `taskc verify` checks recordings against this.\nstrategy {}({}) {{\ndo {name}({})\n}}\n",
            writer.names.fresh(&format!("{name}_as_shown")),
            list(own.iter().map(|(name, kind)| format!("{name}: {kind}")).collect()),
            list(arguments.collect()),
        );
    }
    (source, constraints)
}

impl Writer<'_> {
    pub fn takes(&self) -> String {
        match self.cast.takes.len() {
            1 => "1 take".to_owned(),
            count => format!("{count} takes"),
        }
    }

    /// The name of a frame, which is declared at its first use.
    pub fn spot(&mut self, spot: &Spot) -> String {
        if let Some((_, name)) = self.spots.iter().find(|(known, _)| known == spot) {
            return name.clone();
        }
        let name = match &spot.kind {
            SpotKind::Own | SpotKind::Declared(_) => self.parameter(spot),
            derived => {
                let owner = self.spot(&Spot::own(spot.thing));
                let (wish, meaning) = match derived {
                    SpotKind::Contact(other) => (
                        format!("{owner}_contact"),
                        format!("Where `{owner}` touches `{}`.", self.cast.things[*other].name),
                    ),
                    _ => (format!("{owner}_pivot"), format!("The point about which `{owner}` turns.")),
                };
                let name = self.names.fresh(&wish);
                self.definitions +=
                    &format!("/// {meaning}\nframe {name} = {} at {owner}\n", Rounding::COARSE.pose(&spot.offset));
                name
            }
        };
        self.spots.push((spot.clone(), name.clone()));
        name
    }

    fn parameter(&mut self, spot: &Spot) -> String {
        let thing = &self.cast.things[spot.thing];
        let recorded = matches!(thing.origin, Origin::Body(_) | Origin::Frame).then(|| thing.name.clone());
        let shown = match &recorded {
            Some(_) if spot.kind == SpotKind::Own => None,
            Some(owner) => Some(format!("{} at {owner}", Rounding::FINE.pose(&spot.offset))),
            None => Some(Rounding::FINE.pose(&(self.cast.pose(spot.thing, 0, 0) * spot.offset))),
        };
        let up = matches!(thing.origin, Origin::Body(_) | Origin::Frame)
            .then(|| up_axis(self.cast, spot.thing))
            .flatten()
            .filter(|_| thing.oriented);
        let up = up
            .map(|up| format!(" At the start, `{}` points up.", super::text::direction(&thing.name, &up)))
            .unwrap_or_default();
        let (name, meaning) = match (&spot.kind, thing.origin) {
            (SpotKind::Declared(name), _) => (self.names.fresh(name), format!("`{name}` of the scene.")),
            (_, Origin::Body(_) | Origin::Frame) if !thing.oriented => {
                (thing.name.clone(), "only its position was recorded.".to_owned())
            }
            (_, Origin::Body(_)) => (thing.name.clone(), format!("a frame with the axes of the recorded body.{up}")),
            (_, Origin::Frame) => (thing.name.clone(), format!("a fixed frame of the takes.{up}")),
            (_, Origin::Scene) => (thing.name.clone(), "an object of the scene.".to_owned()),
            (_, Origin::Site) => (thing.name.clone(), "where the takes lead, with the axes of their world.".to_owned()),
        };
        let is_own = shown.is_none();
        let kind = match () {
            () if is_own && self.events.iter().any(|event| event.by_gripper && event.hand == spot.thing) => "Gripper",
            () if is_own && self.events.iter().any(|event| event.object == Some(spot.thing)) => "Object",
            () => "Frame",
        };
        self.parameters.push(Parameter { name: name.clone(), kind, meaning, shown, recorded });
        name
    }

    /// The name of what a hand's constraint is widened by. An object's constraints are the task, and stay as they are.
    pub fn slack(&mut self, rule: &Rule) -> Option<String> {
        let (dimension, thing) = (rule.dimension(), rule.subject.thing);
        // A lone hand stands for whatever it holds.
        if !self.cast.things[thing].is_hand || self.cast.body_count() == 1 || dimension == Dimension::FORCE {
            return None;
        }
        if self.slacks.iter().all(|(known, _)| *known != dimension) {
            let (wish, value, verb) = if dimension == Dimension::LENGTH {
                ("hand_slack", self.relaxation.length, "stray")
            } else {
                ("hand_twist", self.relaxation.angle, "turn")
            };
            let value = Rounding::COARSE.widen(Interval::new(0.0, value), dimension).high;
            let (name, value) = (self.names.fresh(wish), Rounding::COARSE.quantity(value, dimension));
            let why = match &self.relaxation.grippers[..] {
                [] => format!("A robot's hand is built differently, and may {verb} this much further."),
                some => format!(
                    "A hand may {verb} this much further, to bring each take to a grasp that suits `{}`.",
                    some.join("` and `")
                ),
            };
            self.definitions += &format!("{}let {name} = {value}\n", comment("///", &why));
            self.slacks.push((dimension, name));
        }
        self.slacks.iter().find(|(known, _)| *known == dimension).map(|(_, name)| name.clone())
    }

    /// `detach` ends every hold on its object, so the hands that hold on must attach it again.
    fn change_hold(&mut self, event: &Event, held: &mut Vec<Event>) -> String {
        let mut lines = self.act(event);
        let own = held.iter().position(|hold| (hold.hand, hold.object) == (event.hand, event.object));
        match own.map(|own| held.remove(own)) {
            _ if event.takes_hold => held.push(*event),
            Some(hold) if !hold.by_gripper => {
                if event.by_gripper {
                    lines.insert_str(0, &self.act(&Event { takes_hold: false, ..hold }));
                }
                for other in held.iter_mut().filter(|other| other.object == event.object) {
                    other.by_gripper = false;
                    lines += &self.act(other);
                }
            }
            _ => {}
        }
        lines
    }

    fn act(&mut self, event: &Event) -> String {
        let hand = if event.by_gripper || event.takes_hold { self.spot(&Spot::own(event.hand)) } else { String::new() };
        let object = event.object.filter(|_| event.takes_hold || !event.by_gripper).map(|object| {
            if object < self.cast.body_count() {
                return self.spot(&Spot::own(object));
            }
            let (name, thing) = (self.names.fresh("item"), &self.cast.things[object].name);
            self.parameters.push(Parameter {
                name: name.clone(),
                kind: "Object",
                meaning: format!("the object to grasp, which was `{thing}`."),
                shown: None,
                recorded: None,
            });
            name
        });
        match (event.by_gripper, event.takes_hold, object) {
            (true, true, Some(object)) => format!("close {hand} on {object}\n"),
            (false, true, Some(object)) => format!("attach {object} to {hand}\n"),
            (false, false, Some(object)) => format!("detach {object}\n"),
            (_, takes_hold, _) => format!("{} {hand}\n", if takes_hold { "close" } else { "open" }),
        }
    }

    fn reach(&mut self, reach: &Reach, next: Option<&Step>) -> String {
        let cast = self.cast;
        let [goal, keep] = [(&reach.goal, true), (&reach.keep, false)].map(|(rules, is_node)| {
            rules.iter().map(|rule| self.rule(rule, &reach.view(cast, is_node))).collect::<String>()
        });
        let goal = goal + &self.departure(reach);
        let name = self.nodes.fresh(&node_name(cast, reach, next));
        let ending = match (reach.cut, next) {
            (Some(cut), _) if cut.is_quarter => "a quarter turn is made",
            (Some(cut), _) if cut.contact => "a contact begins or ends",
            (Some(cut), _) if cut.pause => "the takes pause",
            (Some(_), _) | (None, Some(Step::Reach(_))) => "the motion changes",
            (None, Some(Step::Act(event))) if event.takes_hold => "the hand takes hold",
            (None, Some(Step::Act(_))) => "the hand lets go",
            (None, None) => "the takes end",
        };
        let durations =
            reach.spans.iter().zip(&cast.takes).map(|(&[from, to], take)| take.times[to] - take.times[from]);
        let lasted = if cast.takes[0].timed {
            format!(", after about {} s", number(median(durations), 1))
        } else {
            String::new()
        };
        let about =
            if reach.is_approach { "Where the takes begin.".to_owned() } else { format!("Until {ending}{lasted}.") };
        let keep = if keep.is_empty() { keep } else { format!(" keep {{\n{keep}}}") };
        format!("\n// {about}\nreach {name} {{\n{goal}}}{keep}\n")
    }
}
