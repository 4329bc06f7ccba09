//! A task's graph with its calls spelled out.

use taskc_constraints::Needs;
use taskc_ir::{Action, Allowed, Branch, Condition, Constraint, Contract, Graph, Interval, Scalar, Span, Task, World};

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
    pub times: Vec<(Interval, Span)>,
    pub allowed: &'a [Allowed],
    pub guides: &'a [taskc_ir::Guide],
    pub takes: Option<(Interval, Span)>,
    pub graph: usize,
    /// Of a call: the start node of what it calls.
    pub callee: Option<usize>,
    /// Whether it carries on the block of an action, and so has that one's `initial`.
    pub(crate) continues: bool,
}

impl FlowArc<'_> {
    /// Whether its end may come at the instant of its start without the planner's doing.
    pub fn is_instant(&self) -> bool {
        let at_once = self.takes.is_none_or(|(range, _)| range.low <= 0.0);
        match self.role {
            Role::Call | Role::Link | Role::Branch(_) => true,
            Role::Act(Action::Attach { .. } | Action::Detach { .. }) => at_once,
            Role::Move | Role::Act(_) => false,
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

fn sort_out<'a>(constraints: &'a [Constraint], rules: &mut Vec<Rule<'a>>, times: &mut Vec<(Interval, Span)>) {
    for constraint in constraints {
        match &constraint.condition {
            Condition::All(parts) => sort_out(parts, rules, times),
            Condition::Scalar { value: Scalar::Time, range, .. } => times.push((*range, constraint.span)),
            _ => rules.push(Rule { constraint, needs: Needs::of(constraint) }),
        }
    }
}

impl<'a> Flow<'a> {
    pub fn new(world: &'a World, task: &'a Task) -> Self {
        let mut flow = Self {
            world,
            task,
            nodes: Vec::new(),
            arcs: Vec::new(),
            is_clocked: false,
            reads_initial: false,
            has_branches: false,
            is_parallel: false,
        };
        flow.add_graph(&task.graph, "", None);
        let rules =
            || flow.nodes.iter().flat_map(|node| &node.rules).chain(flow.arcs.iter().flat_map(|arc| &arc.rules));
        let conditions = || {
            flow.arcs.iter().filter_map(|arc| {
                if let Role::Branch(branch) = arc.role { Some(Needs::of(&branch.when)) } else { None }
            })
        };
        let is_clocked = rules().any(Rule::is_timed) || conditions().any(|needs| needs.time);
        let (reads_initial, has_branches) = (rules().any(|rule| rule.needs.initial), conditions().next().is_some());
        let is_plain = |&&arc: &&usize| !matches!(flow.arcs[arc].role, Role::Call | Role::Branch(_));
        let is_parallel = flow.nodes.iter().any(|node| node.outgoing.iter().filter(is_plain).count() > 1);
        Self { is_clocked, reads_initial, has_branches, is_parallel, ..flow }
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
        sort_out(constraints, &mut node.rules, &mut node.times);
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn add_arc(&mut self, [from, to]: [usize; 2], role: Role<'a>, span: Span, source: Option<&'a taskc_ir::Arc>) {
        let (allowed, takes) = source.map_or((&[][..], None), |arc| (&arc.allowed, arc.takes));
        let mut arc = FlowArc {
            from,
            to,
            role,
            span,
            rules: Vec::new(),
            times: Vec::new(),
            allowed,
            guides: source.map_or(&[], |arc| &arc.guides),
            takes,
            graph: self.nodes[from].graph,
            callee: None,
            continues: false,
        };
        sort_out(source.map_or(&[], |arc| &arc.constraints), &mut arc.rules, &mut arc.times);
        self.nodes[from].outgoing.push(self.arcs.len());
        self.nodes[to].incoming.push(self.arcs.len());
        self.arcs.push(arc);
    }

    /// Returns the number of the graph's start.
    fn add_graph(&mut self, graph: &'a Graph, prefix: &str, skill: Option<usize>) -> usize {
        let first = self.nodes.len();
        for node in &graph.nodes {
            self.add_node(format!("{prefix}{}", node.name), node.span, &node.constraints, first);
        }
        let skill = if graph.contract.is_some() { Some(first) } else { skill };
        (self.nodes[first].contract, self.nodes[first].skill) = (graph.contract.as_deref(), skill);
        let mut arrivals = vec![0; graph.nodes.len()];
        graph.arcs.iter().for_each(|arc| arrivals[arc.to] += 1);
        let is_act = |action: &Action| !matches!(action, Action::Move | Action::Branch(_) | Action::Call { .. });
        for (index, arc) in graph.arcs.iter().enumerate() {
            let (from, to, span) = (first + arc.from, first + arc.to, arc.span);
            match &arc.action {
                Action::Move => self.add_arc([from, to], Role::Move, span, Some(arc)),
                Action::Branch(branch) => self.add_arc([from, to], Role::Branch(branch), span, Some(arc)),
                Action::Call { name, graph: inner } => {
                    let start = self.add_graph(inner, &format!("{prefix}{name}/"), skill);
                    self.add_arc([from, to], Role::Call, span, Some(arc));
                    self.arcs.last_mut().expect("just added").callee = Some(start);
                    self.add_arc([from, start], Role::Link, span, None);
                    for end in start..start + inner.nodes.len() {
                        if self.nodes[end].outgoing.is_empty() {
                            self.add_arc([end, to], Role::Link, span, None);
                        }
                    }
                }
                action if arrivals[arc.to] == 1 => self.add_arc([from, to], Role::Act(action), span, Some(arc)),
                action => {
                    let name = format!("{}->{}", self.nodes[from].name, graph.nodes[arc.to].name);
                    let is_twin = |it: &&taskc_ir::Arc| (it.from, it.to) == (arc.from, arc.to) && is_act(&it.action);
                    let twins = graph.arcs[..index].iter().filter(is_twin).count();
                    let name = if twins == 0 { name } else { format!("{name}#{}", twins + 1) };
                    let done = self.add_node(name, span, &[], first);
                    self.add_arc([from, done], Role::Act(action), span, Some(arc));
                    // The block holds until the arc's own end.
                    self.add_arc([done, to], Role::Link, span, Some(arc));
                    let link = self.arcs.last_mut().expect("just added");
                    (link.takes, link.continues) = (None, true);
                }
            }
        }
        first
    }

    /// The start node of the innermost skill that has this arc.
    pub fn skill_of(&self, arc: usize) -> Option<usize> {
        self.nodes[self.arcs[arc].graph].skill
    }

    /// Whether arcs lead from the node `from` to `to`.
    pub fn leads_to(&self, from: usize, to: usize) -> bool {
        self.reachable(vec![from], None)[to]
    }

    /// For each node, whether arcs lead to it from one of `waiting` without passing `barrier`.
    pub fn reachable(&self, mut waiting: Vec<usize>, barrier: Option<usize>) -> Vec<bool> {
        let mut seen = vec![false; self.nodes.len()];
        while let Some(next) = waiting.pop() {
            if Some(next) != barrier && !std::mem::replace(&mut seen[next], true) {
                waiting.extend(self.nodes[next].outgoing.iter().map(|&arc| self.arcs[arc].to));
            }
        }
        seen
    }

    /// Whether a plan lists the node. A graph's start is reached as it is entered, so only a return to it is news.
    pub fn is_listed(&self, node: usize) -> bool {
        let this = &self.nodes[node];
        this.graph != node || this.incoming.iter().any(|&arc| self.arcs[arc].graph == node)
    }

    /// A node as messages name it.
    pub fn describe(&self, node: usize) -> String {
        let name = &self.nodes[node].name;
        match name.rsplit_once('/').unwrap_or(("", name)) {
            ("", own) if own.starts_with('#') => format!("the end of step {}", &own[1..]),
            (call, own) if own.starts_with('#') => format!("the end of step {} of `{call}`", &own[1..]),
            _ => format!("`{name}`"),
        }
    }
}
