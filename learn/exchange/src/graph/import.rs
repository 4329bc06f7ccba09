//! From a strategy graph in JSON to a strategy in source.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use taskc_ir::{Dimension, ReadError};
use taskc_source::{Names, comment};

use super::expressions::{Scope, Text, closed_range};
use super::format::{Action, Arc, Document, FORMAT, Graph, Kind, Line, NO_EVIDENCE, Parameter, VERSION};
use crate::{Error, Imported, braced};

/// `file` is for comments.
pub fn import_graph(text: &str, file: &str, names: &mut Names) -> Result<Imported, Error> {
    let document = parse(text)?;
    let name = names.fresh(&document.name);

    let mut local_names = names.clone();
    let parameter_names = document.parameters.iter().map(|parameter| &parameter.name);
    let spellings = spell_uniquely(parameter_names, "parameter", |name| local_names.fresh(name))?;
    let scope = Scope { parameters: &document.parameters, spellings, used: BTreeSet::new() };
    let mut writer = Writer { scope, file, top_level_names: names, local_names, callees: String::new() };

    let body = writer.body(&document.graph, "graph")?;
    // All are declared, so that a caller can rely on their order.
    let signature = writer.signature(document.parameters.iter());
    let about = comment("//", &format!("The strategy graph of {file}."));
    let description = comment("///", &document.description);
    let source = format!("{about}\n{description}strategy {name}({signature}) {{\n{body}}}\n\n{}", writer.callees);
    Ok(Imported { source, ..Imported::default() })
}

/// The header is read first, so that a file of another kind is not refused for some key that it has.
fn parse(text: &str) -> Result<Document, Error> {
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
    serde_json::from_str(text).map_err(unreadable)
}

/// How each name is spelled in source. Fails if one of them is there twice.
fn spell_uniquely<'a>(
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

/// Each method's `path` leads to its part within the document, for messages.
struct Writer<'a> {
    scope: Scope<'a>,
    file: &'a str,
    top_level_names: &'a mut Names,
    /// Those together with the parameters'.
    local_names: Names,
    /// The source of the strategies that inner graphs have become.
    callees: String,
}

impl Writer<'_> {
    fn spelling(&self, parameter: &Parameter) -> &str {
        &self.scope.spellings[parameter.name.as_str()]
    }

    fn signature<'p>(&self, parameters: impl Iterator<Item = &'p Parameter>) -> String {
        let declaration = |parameter: &Parameter| match parameter.kind {
            Kind::Hinge | Kind::Slide => format!("{}: Joint", self.spelling(parameter)),
            kind => format!("{}: {kind:?}", self.spelling(parameter)),
        };
        parameters.map(declaration).collect::<Vec<_>>().join(", ")
    }

    fn body(&mut self, graph: &Graph, path: &str) -> Text {
        let mut names = Names::default();
        let spell =
            |name: &str| if name == "start" { name.to_owned() } else { names.fresh(&name.replace('#', "step_")) };
        let mut node_names = spell_uniquely(graph.nodes.iter().map(|node| &node.name), "node", spell)
            .map_err(|cause| format!("in {path}, {cause}"))?;
        // Every graph has it, whether it is listed or not.
        node_names.insert("start", "start".to_owned());

        let mut body = String::new();
        for (index, node) in graph.nodes.iter().enumerate() {
            let block = self.block(&node.constraints, &[], &format!("{path}.nodes[{index}]"))?;
            if node.name != "start" || !block.is_empty() {
                body += &format!("node {}{block}\n", node_names[node.name.as_str()]);
            }
        }

        body += "\n";
        for (index, arc) in graph.arcs.iter().enumerate() {
            body += &self.arc(arc, &node_names, &format!("{path}.arcs[{index}]"))?;
        }
        Ok(body)
    }

    fn arc(&mut self, arc: &Arc, node_names: &BTreeMap<&str, String>, path: &str) -> Text {
        let node = |name: &str| node_names.get(name).ok_or_else(|| format!("in {path}, there is no node `{name}`"));
        let mut line = format!("{} -> {}", node(&arc.from)?, node(&arc.to)?);

        if let Some(action) = &arc.action {
            line += &format!(" {}", self.action(action, path)?);
        }
        if let Some(takes) = arc.takes {
            let duration = closed_range(takes, Dimension::TIME).map_err(|cause| format!("in {path}, {cause}"))?;
            line += &format!(" takes {duration}");
        }
        Ok(format!("{line}{}\n", self.block(&arc.constraints, &arc.allow, path)?))
    }

    fn block(&mut self, lines: &[Line], allow: &[[String; 2]], path: &str) -> Text {
        let mut block = String::new();
        for (index, Line { condition, evidence }) in lines.iter().enumerate() {
            let condition =
                self.scope.condition(condition).map_err(|cause| format!("in {path}.constraints[{index}], {cause}"))?;
            let evidence = if evidence.trim().is_empty() { &format!("{} {NO_EVIDENCE}", self.file) } else { evidence };
            block += &format!("{}{condition}\n", comment("//", evidence));
        }
        for bodies in allow {
            let pair = self.scope.pair(bodies).map_err(|cause| format!("in {path}.allow, {cause}"))?;
            block += &format!("allow contact({pair})\n");
        }
        Ok(braced(block))
    }

    fn action(&mut self, action: &Action, path: &str) -> Text {
        let located = |cause: String| format!("in {path}.action, {cause}");
        let mut spell = |name: &str| self.scope.name(name).map_err(located);
        Ok(match action {
            Action::Attach { object, to } => format!("attach {} to {}", spell(object)?, spell(to)?),
            Action::Detach(object) => format!("detach {}", spell(object)?),
            Action::Open(gripper) => format!("open {}", spell(gripper)?),
            Action::Close { gripper, on: None } => format!("close {}", spell(gripper)?),
            Action::Close { gripper, on: Some(object) } => format!("close {} on {}", spell(gripper)?, spell(object)?),
            Action::Wait(time) => format!("wait {}", closed_range(*time, Dimension::TIME).map_err(located)?),
            Action::When { condition, priority } => {
                let when = format!("when {}", self.scope.condition(condition).map_err(located)?);
                if *priority == 0 { when } else { format!("{when} priority {priority}") }
            }
            Action::Call { name, graph } => self.call(name, graph, path)?,
        })
    }

    /// The inner graph becomes a strategy of its own, over the parameters that it uses.
    fn call(&mut self, name: &str, graph: &Graph, path: &str) -> Text {
        let used_by_caller = std::mem::take(&mut self.scope.used);
        let body = self.body(graph, &format!("{path}.action.call.graph"))?;
        let parameters: Vec<_> = self.scope.parameters.iter().filter(|it| self.scope.used.contains(&it.name)).collect();
        self.scope.used.extend(used_by_caller);

        let name = self.top_level_names.fresh(&self.local_names.fresh(name));
        let signature = self.signature(parameters.iter().copied());
        self.callees += &format!("strategy {name}({signature}) {{\n{body}}}\n\n");

        let arguments: Vec<_> = parameters.iter().map(|parameter| self.spelling(parameter)).collect();
        Ok(format!("do {name}({})", arguments.join(", ")))
    }
}
