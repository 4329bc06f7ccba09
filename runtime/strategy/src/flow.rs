//! A task's graph with its calls inlined.
//!
//! A call becomes a copy of the callee's nodes and arcs, a link into its start, and a link out of each of its ends.
//! Beside them runs one arc for the call as a whole, which carries the constraints of the call's own block.

use taskc_constraints::Needs;
use taskc_ir::{
    Action, Allowed, Arc, Branch, Condition, Constraint, Contract, Graph, Guide, Interval, Scalar, Span, Task, World,
};

/// One of the constraints that must all hold.
#[derive(Clone, Copy)]
pub struct Rule<'a> {
    pub constraint: &'a Constraint,
    pub needs: Needs,
}

impl Rule<'_> {
    /// Whether the time must be known to tell if it holds.
    pub fn is_timed(&self) -> bool {
        self.needs.time || self.needs.progress
    }
}

pub struct FlowNode<'a> {
    /// Its path, such as `pour#2/poised`.
    pub name: String,
    pub span: Span,
    pub rules: Vec<Rule<'a>>,
    /// Plain bounds on `time`, which are not among the rules.
    pub times: Vec<(Interval, Span)>,
    /// The start node of its graph.
    pub graph: usize,
    /// Of a skill, on its start node.
    pub contract: Option<&'a Contract>,
    /// On a start node: that of the innermost skill that its graph is, or is called from.
    pub skill: Option<usize>,
    pub incoming: Vec<usize>,
    pub outgoing: Vec<usize>,
}

#[derive(Clone, Copy)]
pub enum Role<'a> {
    Move,
    /// It lasts as long as a call, and holds the call's own block.
    Call,
    /// Into or out of a call, or on from an action: it takes no time unless its end waits for other arcs.
    Link,
    /// Attach, detach, open, close or wait. Nothing else leads to its end.
    Act(&'a Action),
    Branch(&'a Branch),
}

pub struct FlowArc<'a> {
    pub from: usize,
    pub to: usize,
    pub role: Role<'a>,
    pub span: Span,
    pub rules: Vec<Rule<'a>>,
    /// Plain bounds on `time`, which are not among the rules.
    pub times: Vec<(Interval, Span)>,
    pub allowed: &'a [Allowed],
    pub guides: &'a [Guide],
    /// The bounds on its duration.
    pub takes: Option<(Interval, Span)>,
    /// The start node of its graph.
    pub graph: usize,
    /// Of a call: the start node of what it calls.
    pub callee: Option<usize>,
    /// Whether it carries on the block of an action, and so has that one's `initial`.
    pub(crate) continues: bool,
}

impl<'a> FlowArc<'a> {
    /// Whether its end may come at the instant of its start without the planner's doing.
    pub fn is_instant(&self) -> bool {
        match self.role {
            Role::Call | Role::Link | Role::Branch(_) => true,
            Role::Act(Action::Attach { .. } | Action::Detach { .. }) => {
                self.takes.is_none_or(|(duration, _)| duration.low <= 0.0)
            }
            Role::Move | Role::Act(_) => false,
        }
    }

    pub(crate) fn branch(&self) -> Option<&'a Branch> {
        match self.role {
            Role::Branch(branch) => Some(branch),
            _ => None,
        }
    }

    /// Takes over all that the source says of `arc` in its block.
    fn set_block(&mut self, arc: &'a Arc) {
        self.allowed = &arc.allowed;
        self.guides = &arc.guides;
        self.takes = arc.takes;
        split_constraints(&arc.constraints, &mut self.rules, &mut self.times);
    }
}

/// Flattens conjunctions, and sets plain bounds on `time` apart: those are for the scheduler.
fn split_constraints<'a>(constraints: &'a [Constraint], rules: &mut Vec<Rule<'a>>, times: &mut Vec<(Interval, Span)>) {
    for constraint in constraints {
        match &constraint.condition {
            Condition::All(parts) => split_constraints(parts, rules, times),
            Condition::Scalar { value: Scalar::Time, range, .. } => times.push((*range, constraint.span)),
            _ => rules.push(Rule { constraint, needs: Needs::of(constraint) }),
        }
    }
}

/// Node 0 is the task's start.
pub struct Flow<'a> {
    pub world: &'a World,
    pub task: &'a Task,
    pub nodes: Vec<FlowNode<'a>>,
    pub arcs: Vec<FlowArc<'a>>,
    /// Whether any constraint or condition changes with time, beyond plain bounds on it.
    pub is_clocked: bool,
    pub reads_initial: bool,
    pub has_branches: bool,
    /// Whether any node has several plain arcs leaving it.
    pub is_parallel: bool,
}

impl<'a> Flow<'a> {
    pub fn new(world: &'a World, task: &'a Task) -> Self {
        let mut inliner = Inliner::default();
        inliner.add_graph(&task.graph, "", None);
        let Inliner { nodes, arcs } = inliner;

        let rules = || nodes.iter().flat_map(|node| &node.rules).chain(arcs.iter().flat_map(|arc| &arc.rules));
        let branches = || arcs.iter().filter_map(FlowArc::branch);
        let is_clocked = rules().any(Rule::is_timed) || branches().any(|branch| Needs::of(&branch.when).time);
        let reads_initial = rules().any(|rule| rule.needs.initial);
        let has_branches = branches().next().is_some();

        let is_plain = |arc: usize| !matches!(arcs[arc].role, Role::Call | Role::Branch(_));
        let is_parallel = nodes.iter().any(|node| node.outgoing.iter().filter(|&&arc| is_plain(arc)).count() > 1);

        Self { world, task, nodes, arcs, is_clocked, reads_initial, has_branches, is_parallel }
    }

    /// The start node of the innermost skill that has this arc.
    pub fn skill_of(&self, arc: usize) -> Option<usize> {
        self.nodes[self.arcs[arc].graph].skill
    }

    /// Whether arcs lead from the node `from` to `to`.
    pub fn leads_to(&self, from: usize, to: usize) -> bool {
        self.reachable(vec![from], None)[to]
    }

    /// For each node, whether arcs lead to it from one of `frontier` without passing `barrier`.
    pub fn reachable(&self, mut frontier: Vec<usize>, barrier: Option<usize>) -> Vec<bool> {
        let mut seen = vec![false; self.nodes.len()];
        while let Some(node) = frontier.pop() {
            if Some(node) == barrier || seen[node] {
                continue;
            }
            seen[node] = true;
            frontier.extend(self.nodes[node].outgoing.iter().map(|&arc| self.arcs[arc].to));
        }
        seen
    }

    /// Whether a plan lists the node. A graph's start is reached as it is entered, so only a return to it is news.
    pub fn is_listed(&self, node: usize) -> bool {
        let is_start = self.nodes[node].graph == node;
        !is_start || self.nodes[node].incoming.iter().any(|&arc| self.arcs[arc].graph == node)
    }

    /// A node as messages name it.
    pub fn describe(&self, node: usize) -> String {
        let path = &self.nodes[node].name;
        let (call, name) = path.rsplit_once('/').unwrap_or(("", path));
        match name.strip_prefix('#') {
            Some(step) if call.is_empty() => format!("the end of step {step}"),
            Some(step) => format!("the end of step {step} of `{call}`"),
            None => format!("`{path}`"),
        }
    }
}

#[derive(Default)]
struct Inliner<'a> {
    nodes: Vec<FlowNode<'a>>,
    arcs: Vec<FlowArc<'a>>,
}

impl<'a> Inliner<'a> {
    /// Returns the number of the graph's start.
    fn add_graph(&mut self, graph: &'a Graph, prefix: &str, enclosing_skill: Option<usize>) -> usize {
        let start = self.nodes.len();
        for node in &graph.nodes {
            self.add_node(format!("{prefix}{}", node.name), node.span, &node.constraints, start);
        }
        self.nodes[start].contract = graph.contract.as_deref();
        self.nodes[start].skill = if graph.contract.is_some() { Some(start) } else { enclosing_skill };

        let mut in_degrees = vec![0; graph.nodes.len()];
        for arc in &graph.arcs {
            in_degrees[arc.to] += 1;
        }

        for (index, arc) in graph.arcs.iter().enumerate() {
            let role = match &arc.action {
                Action::Move => Role::Move,
                Action::Branch(branch) => Role::Branch(branch),
                Action::Call { name, graph: callee } => {
                    self.add_call(start, arc, callee, &format!("{prefix}{name}/"));
                    continue;
                }
                _ if in_degrees[arc.to] > 1 => {
                    self.add_action_before_join(start, graph, index);
                    continue;
                }
                action => Role::Act(action),
            };
            self.add_arc(start + arc.from, start + arc.to, role, arc.span).set_block(arc);
        }
        start
    }

    /// `start` is that of the calling graph.
    fn add_call(&mut self, start: usize, call: &'a Arc, callee: &'a Graph, prefix: &str) {
        let from = start + call.from;
        let to = start + call.to;
        let callee_start = self.add_graph(callee, prefix, self.nodes[start].skill);

        let whole = self.add_arc(from, to, Role::Call, call.span);
        whole.set_block(call);
        whole.callee = Some(callee_start);

        self.add_arc(from, callee_start, Role::Link, call.span);
        for node in callee_start..callee_start + callee.nodes.len() {
            if self.nodes[node].outgoing.is_empty() {
                self.add_arc(node, to, Role::Link, call.span);
            }
        }
    }

    /// An action whose end waits for other arcs gets a node of its own, so that it takes effect as soon as it is done.
    fn add_action_before_join(&mut self, start: usize, graph: &'a Graph, index: usize) {
        let arc = &graph.arcs[index];
        let from = start + arc.from;

        let is_parallel_action = |other: &&Arc| {
            let is_action = !matches!(other.action, Action::Move | Action::Branch(_) | Action::Call { .. });
            is_action && other.from == arc.from && other.to == arc.to
        };
        let mut name = format!("{}->{}", self.nodes[from].name, graph.nodes[arc.to].name);
        let namesakes = graph.arcs[..index].iter().filter(is_parallel_action).count();
        if namesakes > 0 {
            name = format!("{name}#{}", namesakes + 1);
        }

        let done = self.add_node(name, arc.span, &[], start);
        self.add_arc(from, done, Role::Act(&arc.action), arc.span).set_block(arc);

        // The block holds until the arc's own end.
        let link = self.add_arc(done, start + arc.to, Role::Link, arc.span);
        link.set_block(arc);
        link.takes = None;
        link.continues = true;
    }

    fn add_node(&mut self, name: String, span: Span, constraints: &'a [Constraint], graph: usize) -> usize {
        let mut node = FlowNode {
            name,
            span,
            rules: Vec::new(),
            times: Vec::new(),
            graph,
            contract: None,
            skill: None,
            incoming: Vec::new(),
            outgoing: Vec::new(),
        };
        split_constraints(constraints, &mut node.rules, &mut node.times);
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Adds an arc with an empty block.
    fn add_arc(&mut self, from: usize, to: usize, role: Role<'a>, span: Span) -> &mut FlowArc<'a> {
        let index = self.arcs.len();
        self.nodes[from].outgoing.push(index);
        self.nodes[to].incoming.push(index);

        self.arcs.push(FlowArc {
            from,
            to,
            role,
            span,
            rules: Vec::new(),
            times: Vec::new(),
            allowed: &[],
            guides: &[],
            takes: None,
            graph: self.nodes[from].graph,
            callee: None,
            continues: false,
        });
        &mut self.arcs[index]
    }
}
