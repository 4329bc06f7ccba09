//! From a strategy graph in JSON to a strategy in source.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use taskc_ir::{Dimension, ReadError};
use taskc_source::{Names, comment};

use super::expressions::{Scope, closed_range};
use super::{Action, Arc, Document, FORMAT, Graph, Kind, Line, NO_EVIDENCE, VERSION};
use crate::{Error, Imported};

/// `file` is for comments.
pub fn import_graph(text: &str, file: &str, names: &mut Names) -> Result<Imported, Error> {
    #[derive(Deserialize)]
    #[serde(expecting = "a JSON object with `format` and `version`")]
    struct Header {
        format: String,
        version: u32,
    }
    let unreadable = |error: serde_json::Error| {
        let ReadError { message, position } = error.into();
        Error { message, position }
    };
    let Header { format, version } = serde_json::from_str(text).map_err(unreadable)?;
    if format != FORMAT {
        return Err(format!("its format is `{format}`, not `{FORMAT}`").into());
    }
    if version != VERSION {
        return Err(format!("it has version {version}; this taskc reads version {VERSION}").into());
    }
    let document: Document = serde_json::from_str(text).map_err(unreadable)?;
    let name = names.fresh(&document.name);
    let mut own = names.clone();
    let spellings =
        unique(document.parameters.iter().map(|parameter| &parameter.name), "parameter", |name| own.fresh(name))?;
    let scope = Scope { parameters: &document.parameters, spellings, used: BTreeSet::new() };
    let mut writer = Writer { scope, file, names, own, callees: String::new() };
    let body = writer.body(&document.graph, "graph")?;
    // All are declared, so that a caller can rely on their order.
    let declared = writer.declared(|_| true);
    let (about, description) =
        (comment("//", &format!("The strategy graph of {file}.")), comment("///", &document.description));
    Ok(Imported {
        source: format!("{about}\n{description}strategy {name}({declared}) {{\n{body}}}\n\n{}", writer.callees),
        ..Imported::default()
    })
}

/// How each name is spelled in source.
fn unique<'a>(
    names: impl Iterator<Item = &'a String>,
    what: &str,
    mut spell: impl FnMut(&str) -> String,
) -> Result<BTreeMap<&'a str, String>, String> {
    let mut spellings = BTreeMap::new();
    for name in names {
        if spellings.insert(name.as_str(), spell(name)).is_some() {
            return Err(format!("there is a second {what} `{name}`"));
        }
    }
    Ok(spellings)
}

struct Writer<'a> {
    scope: Scope<'a>,
    file: &'a str,
    /// The top-level names; and those together with the parameters'.
    names: &'a mut Names,
    own: Names,
    callees: String,
}

impl Writer<'_> {
    fn declared(&self, is_wanted: impl Fn(&str) -> bool) -> String {
        let declared = self.scope.parameters.iter().filter(|parameter| is_wanted(&parameter.name)).map(|parameter| {
            let kind = if matches!(parameter.kind, Kind::Hinge | Kind::Slide) {
                "Joint".to_owned()
            } else {
                format!("{:?}", parameter.kind)
            };
            format!("{}: {kind}", self.scope.spellings[parameter.name.as_str()])
        });
        declared.collect::<Vec<_>>().join(", ")
    }

    /// `path` leads to the graph within the document, for messages.
    fn body(&mut self, graph: &Graph, path: &str) -> Result<String, String> {
        let mut names = Names::default();
        let spell =
            |name: &str| if name == "start" { name.to_owned() } else { names.fresh(&name.replace('#', "step_")) };
        let mut nodes = unique(graph.nodes.iter().map(|node| &node.name), "node", spell)
            .map_err(|cause| format!("in {path}, {cause}"))?;
        nodes.insert("start", "start".to_owned());
        let mut body = String::new();
        for (index, node) in graph.nodes.iter().enumerate() {
            let block = self.block(&node.constraints, &[], &format!("{path}.nodes[{index}]"))?;
            if node.name != "start" || !block.is_empty() {
                body += &format!("node {}{block}\n", nodes[node.name.as_str()]);
            }
        }
        body += "\n";
        for (index, arc) in graph.arcs.iter().enumerate() {
            let path = format!("{path}.arcs[{index}]");
            let node =
                |name: &String| nodes.get(name.as_str()).ok_or_else(|| format!("in {path}, there is no node `{name}`"));
            let (from, to, action) = (node(&arc.from)?, node(&arc.to)?, self.action(arc, &path)?);
            let takes = arc
                .takes
                .map(|takes| closed_range(takes, Dimension::TIME))
                .transpose()
                .map_err(|cause| format!("in {path}, {cause}"))?;
            let takes = takes.map(|takes| format!(" takes {takes}")).unwrap_or_default();
            body += &format!("{from} -> {to}{action}{takes}{}\n", self.block(&arc.constraints, &arc.allow, &path)?);
        }
        Ok(body)
    }

    fn block(&mut self, lines: &[Line], allow: &[[String; 2]], path: &str) -> Result<String, String> {
        let mut block = String::new();
        for (index, Line { condition, evidence }) in lines.iter().enumerate() {
            block += &comment(
                "//",
                &if evidence.trim().is_empty() { format!("{} {NO_EVIDENCE}", self.file) } else { evidence.clone() },
            );
            block += &(self
                .scope
                .condition(condition)
                .map_err(|cause| format!("in {path}.constraints[{index}], {cause}"))?
                + "\n");
        }
        for bodies in allow {
            block += &format!(
                "allow contact({})\n",
                self.scope.pair(bodies).map_err(|cause| format!("in {path}.allow, {cause}"))?
            );
        }
        Ok(if block.is_empty() { block } else { format!(" {{\n{block}}}") })
    }

    fn action(&mut self, arc: &Arc, path: &str) -> Result<String, String> {
        let scope = &mut self.scope;
        let action = match &arc.action {
            None => return Ok(String::new()),
            Some(Action::Call { name, graph }) => return self.call(name, graph, path),
            Some(Action::Attach { object, to }) => {
                scope.name(object).and_then(|object| Ok(format!(" attach {object} to {}", scope.name(to)?)))
            }
            Some(Action::Detach(object)) => scope.name(object).map(|object| format!(" detach {object}")),
            Some(Action::Open(gripper)) => scope.name(gripper).map(|gripper| format!(" open {gripper}")),
            Some(Action::Close { gripper, on: None }) => scope.name(gripper).map(|gripper| format!(" close {gripper}")),
            Some(Action::Close { gripper, on: Some(on) }) => {
                scope.name(gripper).and_then(|gripper| Ok(format!(" close {gripper} on {}", scope.name(on)?)))
            }
            Some(Action::Wait(time)) => closed_range(*time, Dimension::TIME).map(|time| format!(" wait {time}")),
            Some(Action::When { condition, priority: 0 }) => {
                scope.condition(condition).map(|when| format!(" when {when}"))
            }
            Some(Action::When { condition, priority }) => {
                scope.condition(condition).map(|when| format!(" when {when} priority {priority}"))
            }
        };
        action.map_err(|cause| format!("in {path}.action, {cause}"))
    }

    /// The inner graph becomes a strategy of its own, over the parameters that it uses.
    fn call(&mut self, name: &str, graph: &Graph, path: &str) -> Result<String, String> {
        let outer = std::mem::take(&mut self.scope.used);
        let body = self.body(graph, &format!("{path}.action.call.graph"))?;
        let name = self.names.fresh(&self.own.fresh(name));
        self.callees +=
            &format!("strategy {name}({}) {{\n{body}}}\n\n", self.declared(|name| self.scope.used.contains(name)));
        let used = self.scope.parameters.iter().filter(|parameter| self.scope.used.contains(&parameter.name));
        let arguments: Vec<_> = used.map(|parameter| self.scope.spellings[parameter.name.as_str()].clone()).collect();
        self.scope.used.extend(outer);
        Ok(format!(" do {name}({})", arguments.join(", ")))
    }
}
