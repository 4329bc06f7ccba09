//! The strategy graph as people read it: calls are spelled out, and nodes that are one instant are one node.

use std::fmt::Write;

use serde::Serialize;
use taskc_ir::{Action, Dimension, Program, Task};
use taskc_strategy::{Flow, FlowArc, Role};

use crate::culprits::Culprits;
use crate::{quote, wording};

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
    let (world, seconds) = (&program.world, |value| Dimension::TIME.show(value));
    let (object, gripper) = (|id: usize| &world.objects[id].name, |id: usize| &world.grippers[id].name);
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
    let takes = arc.takes.map_or(String::new(), |(range, _)| match range.width() {
        0.0 => seconds(range.low),
        _ => format!("{} to {}", seconds(range.low), seconds(range.high)),
    });
    format!("{action} {takes}").trim().to_owned()
}

impl Diagram {
    pub fn new(flow: &Flow, program: &Program, culprits: Culprits) -> Self {
        let mut firsts: Vec<usize> = (0..flow.nodes.len()).collect();
        let first_of = |firsts: &[usize], node: usize| {
            std::iter::successors(Some(node), |&node| (firsts[node] != node).then(|| firsts[node]))
                .last()
                .unwrap_or(node)
        };
        for arc in flow.arcs.iter().filter(|arc| matches!(arc.role, Role::Link)) {
            let [a, b] = [arc.from, arc.to].map(|node| first_of(&firsts, node));
            firsts[a.max(b)] = a.min(b);
        }
        let (mut nodes, mut numbers) = (Vec::<Node>::new(), Vec::new());
        for (index, node) in flow.nodes.iter().enumerate() {
            let first = first_of(&firsts, index);
            numbers.push(if first == index { nodes.len() } else { numbers[first] });
            nodes.extend((first == index).then(Node::default));
            let (shown, own) = (&mut nodes[numbers[index]], node.name.rsplit('/').next().unwrap_or_default());
            if index == 0 || node.graph != index && !own.starts_with('#') && !node.name.contains("->") {
                shown.label += &format!("{}{}", if shown.label.is_empty() { "" } else { ", " }, node.name);
            }
            shown.constraints.extend(node.rules.iter().map(|rule| wording(program, rule.constraint)));
            shown.constraints.extend(node.times.iter().map(|(_, span)| quote(&program.sources, *span)));
            shown.culprit |= node.graph != index && culprits.names(node.span);
        }
        let is_shown = |(_, arc): &(usize, &FlowArc)| match arc.role {
            Role::Call => !arc.rules.is_empty() || arc.takes.is_some(),
            role => !matches!(role, Role::Link),
        };
        let arcs = flow.arcs.iter().enumerate().filter(is_shown).map(|(id, arc)| Arc {
            id,
            from: numbers[arc.from],
            to: numbers[arc.to],
            label: label(arc, program),
            constraints: arc.rules.iter().map(|rule| wording(program, rule.constraint)).collect(),
            conditional: matches!(arc.role, Role::Branch(_)),
            culprit: culprits.names(arc.span) || arc.takes.is_some_and(|(_, span)| culprits.names(span)),
        });
        Self { arcs: arcs.collect(), nodes }
    }
}

/// Lines as one string of DOT. Graphviz reads `\` and `&` in labels as the start of an escape.
fn quoted<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    let escape = |line: &String| {
        line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
    };
    format!("\"{}\"", lines.into_iter().filter(|line| !line.is_empty()).map(escape).collect::<Vec<_>>().join("\\n"))
}

pub fn dot(program: &Program, task: &Task) -> String {
    let Diagram { nodes, arcs } = Diagram::new(&Flow::new(&program.world, task), program, Culprits::of(None));
    let mut text = format!("digraph {} {{\n", quoted([&task.name]));
    text += "    node [shape=box, style=rounded, fontname=Helvetica];\n    edge [fontname=Helvetica, fontsize=11];\n";
    for (index, Node { label, constraints, .. }) in nodes.iter().enumerate() {
        let shape = if label.is_empty() && constraints.is_empty() { ", shape=point" } else { "" };
        let _ = writeln!(text, "    n{index} [label={}{shape}];", quoted([label].into_iter().chain(constraints)));
    }
    for Arc { from, to, label, constraints, conditional, .. } in &arcs {
        let (label, style) =
            (quoted([label].into_iter().chain(constraints)), if *conditional { ", style=dashed" } else { "" });
        let _ = writeln!(text, "    n{from} -> n{to} [label={label}{style}];");
    }
    text + "}\n"
}
