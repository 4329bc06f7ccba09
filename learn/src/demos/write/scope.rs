//! The names that a learned strategy declares: parameters, frames and slacks. Each is declared at its first use.

use taskc_ir::{Dimension, Interval};
use taskc_source::{Names, Rounding, comment, direction};

use crate::demos::dataset::{Dataset, FrameKind, LocalFrame, Origin};
use crate::demos::fit::Candidate;
use crate::demos::grasps::GraspEvent;
use crate::demos::slack::Slack;

/// As many as directions are fitted to.
pub const DIRECTION_DECIMALS: usize = 2;

pub struct Parameter {
    pub name: String,
    pub type_name: &'static str,
    pub doc: String,
    /// The source of what stood for it in the takes, if they do not give it by name.
    pub value_as_shown: Option<String>,
    /// The recorded entity that it is, or that `value_as_shown` hangs on.
    pub recorded_entity: Option<String>,
}

pub struct Scope<'a> {
    pub data: &'a Dataset<'a>,
    pub slack: &'a Slack,
    /// They decide which parameters are grippers and objects.
    events: &'a [GraspEvent],
    pub names: Names,
    pub parameters: Vec<Parameter>,
    /// The source at the top of the body.
    pub definitions: String,
    frame_names: Vec<(LocalFrame, String)>,
    slack_names: Vec<(Dimension, String)>,
}

impl<'a> Scope<'a> {
    pub fn new(data: &'a Dataset<'a>, slack: &'a Slack, events: &'a [GraspEvent]) -> Self {
        Self {
            data,
            slack,
            events,
            names: data.names.clone(),
            parameters: Vec::new(),
            definitions: String::new(),
            frame_names: Vec::new(),
            slack_names: Vec::new(),
        }
    }

    pub fn entity_name(&mut self, entity: usize) -> String {
        self.frame_name(&LocalFrame::own(entity))
    }

    pub fn frame_name(&mut self, frame: &LocalFrame) -> String {
        if let Some((_, name)) = self.frame_names.iter().find(|(known, _)| known == frame) {
            return name.clone();
        }

        let name = match frame.kind {
            FrameKind::Own | FrameKind::Declared(_) => self.declare_parameter(frame),
            FrameKind::Contact(other) => {
                let owner = self.entity_name(frame.entity);
                let doc = format!("Where `{owner}` touches `{}`.", self.data.entities[other].name);
                self.define_frame(frame, &owner, "contact", &doc)
            }
            FrameKind::Pivot => {
                let owner = self.entity_name(frame.entity);
                self.define_frame(frame, &owner, "pivot", &format!("The point about which `{owner}` turns."))
            }
        };
        self.frame_names.push((frame.clone(), name.clone()));
        name
    }

    fn define_frame(&mut self, frame: &LocalFrame, owner: &str, suffix: &str, doc: &str) -> String {
        let name = self.names.fresh(&format!("{owner}_{suffix}"));
        let pose = Rounding::COARSE.pose(&frame.offset);
        self.definitions += &format!("/// {doc}\nframe {name} = {pose} at {owner}\n");
        name
    }

    fn declare_parameter(&mut self, frame: &LocalFrame) -> String {
        let entity = &self.data.entities[frame.entity];
        let is_recorded = matches!(entity.origin, Origin::Body | Origin::FixedFrame);
        let value_as_shown = if !is_recorded {
            Some(Rounding::FINE.pose(&self.data.frame_pose(frame, 0, 0)))
        } else if frame.kind != FrameKind::Own {
            Some(format!("{} at {}", Rounding::FINE.pose(&frame.offset), entity.name))
        } else {
            None
        };

        let (name, doc) = match &frame.kind {
            FrameKind::Declared(name) => (self.names.fresh(name), format!("`{name}` of the scene.")),
            _ => (entity.name.clone(), self.describe(frame.entity)),
        };
        self.parameters.push(Parameter {
            name: name.clone(),
            type_name: if value_as_shown.is_none() { self.type_of(frame.entity) } else { "Frame" },
            doc,
            value_as_shown,
            recorded_entity: is_recorded.then(|| entity.name.clone()),
        });
        name
    }

    fn describe(&self, index: usize) -> String {
        let entity = &self.data.entities[index];
        let description = match entity.origin {
            Origin::Scene => return "an object of the scene.".to_owned(),
            Origin::Inferred => return "where the takes lead, with the axes of their world.".to_owned(),
            _ if !entity.oriented => return "only its position was recorded.".to_owned(),
            Origin::Body => "a frame with the axes of the recorded body.",
            Origin::FixedFrame => "a fixed frame of the takes.",
        };

        let Some(up) = self.data.up_axis(index) else { return description.to_owned() };
        format!("{description} At the start, `{}` points up.", direction(&entity.name, &up, DIRECTION_DECIMALS))
    }

    fn type_of(&self, entity: usize) -> &'static str {
        if self.events.iter().any(|event| event.by_gripper && event.hand == entity) {
            "Gripper"
        } else if self.events.iter().any(|event| event.object == Some(entity)) {
            "Object"
        } else {
            "Frame"
        }
    }

    /// One that was not recorded gets a new parameter at each grasp.
    pub fn grasped_object_name(&mut self, object: usize) -> String {
        if object < self.data.body_count() {
            return self.entity_name(object);
        }

        let name = self.names.fresh("item");
        self.parameters.push(Parameter {
            name: name.clone(),
            type_name: "Object",
            doc: format!("the object to grasp, which was `{}`.", self.data.entities[object].name),
            value_as_shown: None,
            recorded_entity: None,
        });
        name
    }

    /// The name of what a hand's constraint is widened by. An object's constraints are the task, and stay as they are.
    pub fn slack_name(&mut self, constraint: &Candidate) -> Option<String> {
        let dimension = constraint.dimension();
        // A lone hand stands for whatever it holds.
        let is_mere_hand = self.data.entities[constraint.subject.entity].is_hand && self.data.body_count() > 1;
        if !is_mere_hand || dimension == Dimension::FORCE {
            return None;
        }
        if let Some((_, name)) = self.slack_names.iter().find(|(known, _)| *known == dimension) {
            return Some(name.clone());
        }

        let name = if dimension == Dimension::LENGTH {
            self.define_slack("hand_slack", self.slack.length, dimension, "stray")
        } else {
            self.define_slack("hand_twist", self.slack.angle, dimension, "turn")
        };
        self.slack_names.push((dimension, name.clone()));
        Some(name)
    }

    fn define_slack(&mut self, wish: &str, amount: f64, dimension: Dimension, verb: &str) -> String {
        let name = self.names.fresh(wish);
        let rounded_up = Rounding::COARSE.widen(Interval::new(0.0, amount), dimension).high;
        let value = Rounding::COARSE.quantity(rounded_up, dimension);

        let doc = if self.slack.grippers.is_empty() {
            format!("A robot's hand is built differently, and may {verb} this much further.")
        } else {
            let grippers = self.slack.grippers.join("` and `");
            format!("A hand may {verb} this much further, to bring each take to a grasp that suits `{grippers}`.")
        };
        self.definitions += &format!("{}let {name} = {value}\n", comment("///", &doc));
        name
    }
}
