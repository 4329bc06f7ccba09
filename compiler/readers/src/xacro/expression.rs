//! Evaluates what stands between `${` and `}`.

use pest::Parser;
use pest::iterators::Pair;

use super::functions::{self, Arguments};
use super::value::Value;
use super::{Expander, Outcome};

/// The parser's stack holds this many nested brackets and chained operators.
const DEEPEST: usize = 24;

#[derive(pest_derive::Parser)]
#[grammar = "xacro/python.pest"]
struct Python;

type Node<'a> = Pair<'a, Rule>;

fn operands(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    node.into_inner().filter(|part| {
        !matches!(part.as_rule(), Rule::when | Rule::otherwise | Rule::or | Rule::and | Rule::each | Rule::within)
    })
}

impl Expander<'_> {
    pub(super) fn evaluate(&mut self, text: &str, scope: usize) -> Outcome<Value> {
        let depths = text.chars().scan(0_usize, |depth, letter| {
            *depth = (*depth + usize::from("([{".contains(letter))).saturating_sub(usize::from(")]}".contains(letter)));
            Some(*depth)
        });
        if depths.max().unwrap_or(0) + text.matches("**").count() + text.matches("else").count() > DEEPEST {
            return Err(self.fault("this expression is nested too deeply"));
        }
        let parsed = Python::parse(Rule::whole, text).ok().and_then(|mut nodes| nodes.next());
        let node = parsed
            .ok_or_else(|| self.unsupported(format!("`{}` is no expression that can be expanded here", text.trim())))?;
        self.node(node, scope)
    }

    fn node(&mut self, mut node: Node, scope: usize) -> Outcome<Value> {
        // Most levels of the grammar only pass their one child on.
        while !matches!(node.as_rule(), Rule::group | Rule::list | Rule::dict) && node.clone().into_inner().len() == 1 {
            node = node.into_inner().next().expect("one child");
        }
        self.deeper(|this| this.operation(node, scope))
    }

    fn operation(&mut self, node: Node, scope: usize) -> Outcome<Value> {
        let (rule, text) = (node.as_rule(), node.as_str());
        let parts: Vec<Node> = operands(node).collect();
        let mut value = |this: &mut Self, index: usize| this.node(parts[index].clone(), scope);
        match rule {
            Rule::number => Ok(Value::from(text).literal()),
            Rule::string => Ok(text[1..text.len() - 1].into()),
            Rule::name => match self.lookup(text, scope)?.or_else(|| functions::global(text)) {
                Some(value) => Ok(value),
                None => Err(self.unknown("property", text, scope)),
            },
            Rule::expression => {
                value(self, 1).and_then(|condition| value(self, if condition.is_true() { 0 } else { 2 }))
            }
            Rule::any | Rule::all => {
                let mut last = value(self, 0)?;
                for index in 1..parts.len() {
                    last = if last.is_true() == (rule == Rule::any) { last } else { value(self, index)? };
                }
                Ok(last)
            }
            Rule::negation => Ok(Value::Bool(value(self, parts.len() - 1)?.is_true() == (parts.len() % 2 == 1))),
            Rule::comparison | Rule::sum | Rule::product => self.chain(rule, &parts, &mut value),
            Rule::signed => {
                let base = parts.iter().position(|part| part.as_rule() != Rule::adder).unwrap_or(0);
                let mut result = value(self, base)?;
                if base + 1 < parts.len() {
                    result = result.combine("**", &value(self, base + 1)?).map_err(|why| self.fault(why))?;
                }
                let sign =
                    if parts[..base].iter().filter(|sign| sign.as_str() == "-").count() % 2 == 1 { -1 } else { 1 };
                result.combine("*", &Value::Int(sign)).map_err(|why| self.fault(why))
            }
            Rule::postfix => {
                parts[1..].iter().try_fold(value(self, 0)?, |of, suffix| self.suffix(of, suffix.clone(), scope))
            }
            Rule::group if parts.len() == 1 => value(self, 0),
            Rule::list if parts.len() == 2 && parts[1].as_rule() == Rule::r#loop => {
                self.comprehension(&parts[0], parts[1].clone(), scope)
            }
            Rule::dict => (0..parts.len() / 2)
                .map(|entry| Ok((value(self, 2 * entry)?, value(self, 2 * entry + 1)?)))
                .collect::<Outcome<_>>()
                .map(Value::Dict),
            _ => (0..parts.len())
                .filter(|&index| parts[index].as_rule() != Rule::comma)
                .map(|index| value(self, index))
                .collect(),
        }
    }

    /// Operands with operators between them.
    fn chain(
        &mut self,
        rule: Rule,
        parts: &[Node],
        value: &mut dyn FnMut(&mut Self, usize) -> Outcome<Value>,
    ) -> Outcome<Value> {
        let mut left = value(self, 0)?;
        for index in (1..parts.len()).step_by(2) {
            let (operator, right) = (parts[index].as_str(), value(self, index + 1)?);
            if rule != Rule::comparison {
                left = left.combine(operator, &right).map_err(|why| self.fault(why))?;
                self.spend_on(&left)?;
            } else if left.compare(operator, &right).map_err(|why| self.fault(why))? {
                left = right;
            } else {
                return Ok(Value::Bool(false));
            }
        }
        Ok(if rule == Rule::comparison { Value::Bool(true) } else { left })
    }

    fn comprehension(&mut self, item: &Node, clause: Node, scope: usize) -> Outcome<Value> {
        let (clause, mut items): (Vec<Node>, _) = (operands(clause).collect(), Vec::new());
        let inner = self.new_scope(scope, false);
        for each in self.node(clause[1].clone(), scope)?.items().map_err(|why| self.fault(why))? {
            self.bind(inner, clause[0].as_str(), each);
            if clause
                .get(2)
                .map(|condition| self.node(condition.clone(), inner))
                .transpose()?
                .is_none_or(|it| it.is_true())
            {
                items.push(self.node(item.clone(), inner)?);
            }
        }
        Ok(items.into_iter().collect())
    }

    fn suffix(&mut self, of: Value, suffix: Node, scope: usize) -> Outcome<Value> {
        let (rule, name) = (suffix.as_rule(), suffix.as_str());
        let result = match (rule, &of) {
            (Rule::name, &Value::Namespace(inner)) => {
                return self.lookup(name, inner)?.ok_or_else(|| self.unknown("property", name, inner));
            }
            (Rule::name, Value::Named(module, None)) if functions::MODULES.contains(&&**module) => {
                Ok(functions::global(name).unwrap_or_else(|| Value::Named(name.into(), None)))
            }
            (Rule::name, _) => {
                Ok(of.get(&name.into()).cloned().unwrap_or_else(|| Value::Named(name.into(), Some(of.clone().into()))))
            }
            (Rule::call, Value::Named(function, receiver)) => {
                let mut arguments = Arguments::default();
                for argument in suffix.into_inner() {
                    let parts: Vec<Node> = argument.into_inner().collect();
                    let value = self.node(parts[parts.len() - 1].clone(), scope)?;
                    match &parts[..] {
                        [label, _] => arguments.named.push((label.as_str().into(), value)),
                        _ => arguments.plain.push(value),
                    }
                }
                return self.call(function, receiver.as_deref(), arguments);
            }
            (Rule::call, _) => Err(format!("{} cannot be called", of.kind())),
            _ => {
                let (mut ends, mut is_slice) = ([None, None], false);
                for part in suffix.into_inner() {
                    is_slice |= part.as_rule() == Rule::colon;
                    ends[usize::from(is_slice)] =
                        (part.as_rule() != Rule::colon).then(|| self.node(part, scope)).transpose()?;
                }
                if is_slice {
                    functions::slice(&of, ends)
                } else {
                    functions::item(&of, &ends[0].take().unwrap_or(Value::None))
                }
            }
        };
        result.map_err(|why| self.fault(why)).and_then(|value| self.spend_on(&value).map(|()| value))
    }
}
