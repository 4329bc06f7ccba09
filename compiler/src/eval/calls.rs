//! Calls: matching arguments to parameters, and the table of built-in functions.

use taskc_grammar::ast::{Argument, Expr, ExprKind, Name, Parameter, Statement, StatementKind};
use taskc_ir::{Diagnostic, Span};

use super::{Evaluator, Scope, facts, features, frames, regions};
use crate::fault::{Checked, Fault, all, both, duplicate, error, listed, suggest};
use crate::project::Item;
use crate::value::{JointEntry, Term, Value};
use crate::{codes, scene};

pub(crate) struct Function {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    run: Run,
}

type Run = fn(&mut Evaluator, &Arguments) -> Checked<Value>;

const fn function(name: &'static str, parameters: &'static [&'static str], run: Run) -> Function {
    Function { name, parameters, run }
}

pub(crate) const FUNCTIONS: &[Function] = &[
    function("pose", &["xyz", "rpy", "quat"], frames::pose),
    function("frame", &["origin", "axes"], frames::mixed),
    function("initial", &["frame"], frames::initial),
    function("box", &["size", "x", "y", "z"], regions::cuboid),
    function("sphere", &["radius", "sector"], regions::sphere),
    function("cylinder", &["radius", "length", "z", "sector"], regions::cylinder),
    function("capsule", &["radius", "length"], regions::capsule),
    function("cone", &["angle", "z", "sector"], regions::cone),
    function("ball", &["angle"], regions::ball),
    function("mesh", &["file", "scale"], regions::mesh),
    function("hull", &["points"], regions::hull),
    function("ellipsoid", &["radii"], regions::ellipsoid),
    function("ellipsoids", &["sequence"], regions::ellipsoids),
    function("tsr", &["x", "y", "z", "roll", "pitch", "yaw", "offset"], regions::tsr),
    function("distance", &["a", "b"], features::distance),
    function("angle", &["a", "b"], features::angle),
    function("contact", &["a", "b"], features::contact),
    function("speed", &["frame"], features::speed),
    function("force", &["frame"], features::force),
    function("moment", &["frame"], features::moment),
    function("grasp_quality", &["item"], features::grasp_quality),
    function("free", &["hand"], facts::free),
    function("holding", &["hand", "item"], facts::holding),
    function("resting", &["item"], facts::resting),
    function("grasps", &["hand", "item"], facts::grasps),
    function("pushes", &["hand", "item"], facts::pushes),
    function("placements", &["item"], facts::placements),
    function("urdf", &["file", "args"], scene::urdf),
    function("parallel", &["joint", "open", "closed"], scene::parallel),
    function("fingers", &["joints", "open", "closed"], scene::fingers),
    function("suction", &[], scene::suction),
    function("revolute", &["axis", "range", "start"], scene::revolute),
    function("prismatic", &["axis", "range", "start"], scene::prismatic),
    function("curve", &["through", "start", "by", "over"], scene::curve),
];

/// The arguments of one call, by the name of their parameter.
pub(crate) struct Arguments<'a> {
    callee: &'a str,
    pub span: Span,
    given: Vec<(&'a str, Term)>,
}

impl Arguments<'_> {
    pub fn get(&self, name: &str) -> Option<&Term> {
        self.given.iter().find(|(parameter, _)| *parameter == name).map(|(_, term)| term)
    }

    pub fn need(&self, name: &str) -> Checked<&Term> {
        let missing = || error(codes::ARGUMENTS, format!("`{}` needs the argument `{name}`", self.callee), self.span);
        Ok(self.get(name).ok_or_else(missing)?)
    }

    /// The converted argument, or `default` if it is left out.
    pub fn or<T>(&self, name: &str, default: T, convert: impl FnOnce(&Term) -> Checked<T>) -> Checked<T> {
        self.get(name).map_or(Ok(default), convert)
    }

    pub fn exclusive(&self, first: &str, second: &str) -> Checked<()> {
        let Some((_, extra)) = self.get(first).zip(self.get(second)) else { return Ok(()) };
        let message = format!("`{}` takes `{first}` or `{second}`, not both", self.callee);
        Err(error(codes::ARGUMENTS, message, extra.span).into())
    }
}

impl<'db> Evaluator<'db> {
    #[inline(never)]
    pub(super) fn call(&mut self, callee: &'db Expr, arguments: &'db [Argument], span: Span) -> Checked<Value> {
        match &callee.kind {
            ExprKind::Field(receiver, method) => self.method(receiver, method, arguments, span),
            ExprKind::Name(name) => self.call_by_name(name, self.span(callee.span), arguments, span),
            _ => Err(self.eval(callee)?.mismatch("the name of a function").into()),
        }
    }

    /// Only a definition with parameters shadows a function, so `object box = box(...)` means what it says.
    fn call_by_name(&mut self, name: &'db str, at: Span, arguments: &'db [Argument], span: Span) -> Checked<Value> {
        let item = self.declared(name);
        if let Some(item) = item
            && let StatementKind::Definition(definition) = &item.statement(self.db).kind
            && !definition.parameters.is_empty()
        {
            let scope = self.apply(item, &definition.parameters, arguments, span)?;
            return self.expand(scope, &definition.name, span, |this| this.definition(definition));
        }
        if let Some(item) = item
            && let Statement { kind: StatementKind::Fact(fact), broken, .. } = item.statement(self.db)
        {
            return if *broken { Err(Fault::SILENT) } else { self.declared_fact(item, fact, arguments, span) };
        }
        if let Some(function) = FUNCTIONS.iter().find(|function| function.name == name) {
            let arguments = self.bind(name, function.parameters, arguments, span)?;
            return (function.run)(self, &arguments);
        }
        if name == "joints" {
            return self.by_joint(arguments);
        }
        if item.is_none() && self.scope.locals.iter().all(|(local, _)| local.text != name) {
            let functions = FUNCTIONS.iter().map(|function| function.name).chain(["joints"]);
            return Err(self.unknown("function", name, at, functions));
        }
        let value = self.lookup(name, at)?;
        if arguments.is_empty() {
            return Ok(value);
        }
        Err(error(codes::ARGUMENTS, format!("`{name}` is {} and takes no arguments", value.describe()), span).into())
    }

    /// The scope in which the body of `item` runs with these arguments.
    pub fn apply(
        &mut self,
        item: Item<'db>,
        parameters: &'db [Parameter],
        arguments: &'db [Argument],
        span: Span,
    ) -> Checked<Scope<'db>> {
        let statement = item.statement(self.db);
        let name = statement.name().filter(|_| !statement.broken).ok_or(Fault::SILENT)?;
        self.findings.used.insert(item.span(name.span));
        let names: Vec<_> = parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
        let arguments = self.bind(&name.text, &names, arguments, span)?;
        let locals = all(parameters.iter().map(|parameter| {
            let value = self.conform(item, arguments.need(&parameter.name.text)?, &parameter.type_name.text);
            let declared = |error: Diagnostic| error.label(item.span(parameter.name.span), "for this parameter");
            Ok((&parameter.name, Some(value.map_err(|fault| Fault(fault.0.into_iter().map(declared).collect()))?)))
        }))?;
        Ok(Scope { locals, ..Scope::of(item) })
    }

    /// Runs a body for the call at `span`, which its errors then mention.
    pub fn expand<T>(
        &mut self,
        scope: Scope<'db>,
        name: &'db Name,
        span: Span,
        run: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let before = self.findings.diagnostics.len();
        let result = self.enter(scope, name, run);
        let result = self.keep(result);
        let inner = self.findings.diagnostics[before..].iter_mut();
        for diagnostic in inner.filter(|it| it.code != codes::CIRCULAR && it.labels.len() < 4) {
            diagnostic.labels.push(taskc_ir::Label { span, message: format!("in this use of `{}`", name.text) });
        }
        result.ok_or(Fault::SILENT)
    }

    pub fn bind<'a>(
        &mut self,
        callee: &'a str,
        parameters: &[&'a str],
        arguments: &'db [Argument],
        span: Span,
    ) -> Checked<Arguments<'a>> {
        let names = self.match_up(callee, parameters, arguments);
        let (names, terms) = both(names, all(arguments.iter().map(|argument| self.eval(&argument.value))))?;
        Ok(Arguments { callee, span, given: names.into_iter().zip(terms).collect() })
    }

    /// The parameter that each argument is for.
    #[inline(never)]
    fn match_up<'a>(&self, callee: &str, parameters: &[&'a str], arguments: &[Argument]) -> Checked<Vec<&'a str>> {
        let mut matched: Vec<(&str, Span)> = Vec::new();
        for (index, Argument { label, value }) in arguments.iter().enumerate() {
            let span = self.span(label.as_ref().map_or(value.span, |label| label.span));
            let fault = |message: String| error(codes::ARGUMENTS, message, span);
            let parameter = match label {
                Some(Name { text, .. }) => parameters.iter().find(|name| *name == text).ok_or_else(|| {
                    suggest(fault(format!("`{callee}` has no argument `{text}`")), text, parameters.iter().copied())
                }),
                None if index > 0 && arguments[index - 1].label.is_some() => {
                    Err(fault("an argument without a name cannot follow a named one".to_owned()))
                }
                None => parameters.get(index).ok_or_else(|| {
                    let takes = if parameters.is_empty() { "none".to_owned() } else { listed(parameters) };
                    fault(format!("too many arguments for `{callee}`")).help(format!("it takes {takes}"))
                }),
            }?;
            if let Some((_, first)) = matched.iter().find(|(name, _)| name == parameter) {
                return Err(duplicate(format!("the argument `{parameter}`"), span, *first).into());
            }
            matched.push((parameter, span));
        }
        Ok(matched.into_iter().map(|(name, _)| name).collect())
    }

    fn by_joint(&mut self, arguments: &'db [Argument]) -> Checked<Value> {
        let entries = arguments.iter().map(|Argument { label, value }| {
            let Some(label) = label else {
                let unnamed = error(codes::ARGUMENTS, "this value needs the name of its joint", self.span(value.span));
                return Err(unnamed.help("write `joints(NAME: VALUE)`, or list all values in `[...]`").into());
            };
            Ok(JointEntry { name: label.text.clone(), span: self.span(label.span), value: self.eval(value)? })
        });
        entries.collect::<Checked<_>>().map(Value::ByJoint)
    }
}
