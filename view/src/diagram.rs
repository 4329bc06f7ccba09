//! The strategy graph as people read it: calls are spelled out, and nodes that are one instant are one node.

use serde::Serialize;
use taskc_ir::{Action, Dimension, Program, Task};
use taskc_strategy::{Flow, FlowArc, Role};

use crate::culprits::Culprits;
use crate::wording::{quote, wording};

#[derive(Serialize)]
pub struct Diagram {
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
}

#[derive(Default, Serialize)]
struct Node {
    /// Empty for the end of a step without a name.
    label: String,
    constraints: Vec<String>,
    culprit: bool,
}

#[derive(Serialize)]
struct Arc {
    /// In the flow.
    id: usize,
    from: usize,
    to: usize,
    label: String,
    constraints: Vec<String>,
    conditional: bool,
    culprit: bool,
}

fn label(arc: &FlowArc, program: &Program) -> String {
    let world = &program.world;
    let object = |id: usize| &world.objects[id].name;
    let gripper = |id: usize| &world.grippers[id].name;
    let action = match arc.role {
        Role::Branch(branch) => format!("when {}", quote(&program.sources, branch.when.span)),
        Role::Act(&Action::Attach { object: id, to }) => format!("attach {} to {}", object(id), world.frames[to].name),
        Role::Act(&Action::Detach { object: id }) => format!("detach {}", object(id)),
        Role::Act(&Action::Open { gripper: id }) => format!("open {}", gripper(id)),
        Role::Act(&Action::Close { gripper: id, on: None }) => format!("close {}", gripper(id)),
        Role::Act(&Action::Close { gripper: id, on: Some(on) }) => format!("close {} on {}", gripper(id), object(on)),
        Role::Act(_) => "wait".to_owned(),
        _ => String::new(),
    };

    let seconds = |value| Dimension::TIME.show(value);
    let duration = match arc.takes {
        None => String::new(),
        Some((range, _)) if range.width() == 0.0 => seconds(range.low),
        Some((range, _)) => format!("{} to {}", seconds(range.low), seconds(range.high)),
    };
    format!("{action} {duration}").trim().to_owned()
}

/// For each node of the flow, the first of those that links make one instant with it. This is union-find.
fn representatives(flow: &Flow) -> Vec<usize> {
    fn root(parents: &[usize], mut node: usize) -> usize {
        while parents[node] != node {
            node = parents[node];
        }
        node
    }

    let mut parents: Vec<usize> = (0..flow.nodes.len()).collect();
    for arc in flow.arcs.iter().filter(|arc| matches!(arc.role, Role::Link)) {
        let from = root(&parents, arc.from);
        let to = root(&parents, arc.to);
        parents[from.max(to)] = from.min(to);
    }
    (0..parents.len()).map(|node| root(&parents, node)).collect()
}

impl Node {
    /// Takes in one of the flow's nodes.
    fn absorb(&mut self, flow: &Flow, index: usize, program: &Program, culprits: Culprits) {
        let node = &flow.nodes[index];
        let starts_graph = node.graph == index;
        let own_name = node.name.rsplit('/').next().unwrap_or_default();
        let is_named_in_source = !starts_graph && !own_name.starts_with('#') && !node.name.contains("->");
        if index == 0 || is_named_in_source {
            if !self.label.is_empty() {
                self.label += ", ";
            }
            self.label += &node.name;
        }

        self.constraints.extend(node.rules.iter().map(|rule| wording(program, rule.constraint)));
        self.constraints.extend(node.times.iter().map(|(_, span)| quote(&program.sources, *span)));
        self.culprit |= !starts_graph && culprits.names(node.span);
    }
}

impl Diagram {
    pub fn new(flow: &Flow, program: &Program, culprits: Culprits) -> Self {
        let mut nodes: Vec<Node> = Vec::new();
        // For each of the flow's nodes, the one of `nodes` that shows it.
        let mut shown_as = Vec::new();
        for (index, representative) in representatives(flow).into_iter().enumerate() {
            if representative == index {
                shown_as.push(nodes.len());
                nodes.push(Node::default());
            } else {
                shown_as.push(shown_as[representative]);
            }
            nodes[shown_as[index]].absorb(flow, index, program, culprits);
        }

        let is_shown = |arc: &FlowArc| match arc.role {
            Role::Link => false,
            // Its steps are shown, so it adds only what it asks itself.
            Role::Call => !arc.rules.is_empty() || arc.takes.is_some(),
            _ => true,
        };
        let arcs = flow.arcs.iter().enumerate().filter(|(_, arc)| is_shown(arc)).map(|(id, arc)| Arc {
            id,
            from: shown_as[arc.from],
            to: shown_as[arc.to],
            label: label(arc, program),
            constraints: arc.rules.iter().map(|rule| wording(program, rule.constraint)).collect(),
            conditional: matches!(arc.role, Role::Branch(_)),
            culprit: culprits.names(arc.span) || arc.takes.is_some_and(|(_, span)| culprits.names(span)),
        });
        Self { arcs: arcs.collect(), nodes }
    }
}

/// Lines as one string of DOT. Graphviz reads `\` and `&` in labels as the start of an escape.
fn dot_string(first: &str, others: &[String]) -> String {
    let escape = |line: &str| {
        line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
    };
    let lines = [first].into_iter().chain(others.iter().map(String::as_str));
    format!("\"{}\"", lines.filter(|line| !line.is_empty()).map(escape).collect::<Vec<_>>().join("\\n"))
}

pub fn dot(program: &Program, task: &Task) -> String {
    let Diagram { nodes, arcs } = Diagram::new(&Flow::new(&program.world, task), program, Culprits::of(None));
    let mut text = format!("digraph {} {{\n", dot_string(&task.name, &[]));
    text += "    node [shape=box, style=rounded, fontname=Helvetica];\n    edge [fontname=Helvetica, fontsize=11];\n";

    for (index, Node { label, constraints, .. }) in nodes.iter().enumerate() {
        let shape = if label.is_empty() && constraints.is_empty() { ", shape=point" } else { "" };
        text += &format!("    n{index} [label={}{shape}];\n", dot_string(label, constraints));
    }
    for Arc { from, to, label, constraints, conditional, .. } in &arcs {
        let style = if *conditional { ", style=dashed" } else { "" };
        text += &format!("    n{from} -> n{to} [label={}{style}];\n", dot_string(label, constraints));
    }
    text + "}\n"
}
