//! Python's built-in functions, and those that xacro adds.

use std::rc::Rc;

use super::compare::compare;
use super::number::{self, parse_float, parse_int};
use super::operators::{binary, unary};
use super::sequence::{Range, sort};
use super::{Computed, Value, math, methods};
use crate::xacro::{Expander, Outcome};

const MODULES: &str = "math python xacro";
/// What xacro offers without the name of a module, beside all of `math`.
const GLOBALS: &str = "list dict map len str float int bool min max round sorted range load_yaml abs_filename dotify";
/// What it offers only as `python.NAME`. Versions differ in this, so here the prefix may be left out.
const OF_PYTHON: &str = "abs all any complex divmod enumerate filter frozenset hash isinstance issubclass ord repr \
                         reversed slice set sum tuple type vars zip";
const OF_XACRO: &str = "arg message warning error fatal print_location tokenize";

/// Where `xacro.tokenize` cuts, unless it is told.
const TOKEN_SEPARATORS: &str = ",; ";

#[derive(Default)]
pub(super) struct Arguments {
    pub positional: Vec<Value>,
    pub keywords: Vec<(Rc<str>, Value)>,
}

impl Arguments {
    /// Takes out the argument with this name. `None` is as good as leaving it out.
    fn take(&mut self, name: &str) -> Option<Value> {
        let index = self.keywords.iter().position(|(known, _)| &**known == name)?;
        Some(self.keywords.remove(index).1).filter(|value| !matches!(value, Value::None))
    }

    /// Moves keyword arguments to their places, as far as no gap is left. `names` begin at the place `first`.
    fn place(&mut self, first: usize, names: &[&str]) {
        for (index, name) in names.iter().enumerate() {
            if self.positional.len() == first + index {
                let value = self.take(name);
                self.positional.extend(value);
            }
        }
    }
}

fn listed(list: &'static str, name: &str) -> Option<&'static str> {
    list.split(' ').find(|known| *known == name)
}

/// What `name` means if no property has it.
pub(crate) fn global(name: &str) -> Option<Value> {
    match name {
        "True" => Some(Value::Bool(true)),
        "False" => Some(Value::Bool(false)),
        "None" => Some(Value::None),
        _ if let Some(module) = listed(MODULES, name) => Some(Value::Module(module)),
        _ if let Some(function) = listed(GLOBALS, name).or(listed(OF_PYTHON, name)) => Some(Value::Function(function)),
        _ => math::member(name),
    }
}

/// Whether xacro itself counts `name` as defined before any property is.
pub(crate) fn is_xacro_global(name: &str) -> bool {
    global(name).is_some() && listed(OF_PYTHON, name).is_none()
}

/// `math.NAME`, `python.NAME` or `xacro.NAME`.
pub(super) fn module_member(name: &str) -> Option<Value> {
    global(name).or(listed(OF_XACRO, name).map(Value::Function))
}

impl Expander<'_> {
    pub(super) fn call(&mut self, callee: &Value, mut arguments: Arguments) -> Outcome<Value> {
        self.spend(arguments.positional.iter().map(Value::size).sum())?;

        let (name, result) = match callee {
            Value::Lambda(lambda, home) => return self.call_lambda(lambda, *home, arguments),
            Value::Function(name) => (*name, self.call_function(name, &mut arguments)?),
            Value::Method(name, receiver) => {
                if name.ends_with("split") {
                    arguments.place(0, &["sep", "maxsplit"]);
                }
                (&**name, self.check(methods::call(receiver, name, &arguments.positional))?)
            }
            other => return Err(self.fault(format!("{} cannot be called", other.kind()))),
        };

        let result = result.filter(|_| arguments.keywords.is_empty());
        result.ok_or_else(|| self.unsupported(format!("`{name}` is not supported, or not with these arguments")))
    }

    fn apply(&mut self, callee: &Value, positional: Vec<Value>) -> Outcome<Value> {
        let result = self.deeper(|this| this.call(callee, Arguments { positional, keywords: Vec::new() }))?;
        self.spend(result.size())?;
        Ok(result)
    }

    /// `None` if there is no such function for these arguments. It takes out the keywords that it knows.
    fn call_function(&mut self, name: &str, arguments: &mut Arguments) -> Outcome<Option<Value>> {
        match name {
            "round" => arguments.place(1, &["ndigits"]),
            "int" => arguments.place(1, &["base"]),
            "sum" | "enumerate" => arguments.place(1, &["start"]),
            "tokenize" => arguments.place(1, &["sep", "skip_empty"]),
            _ => {}
        }

        let positional = std::mem::take(&mut arguments.positional);
        Ok(Some(match (name, &positional[..]) {
            ("dict", [] | [_]) => self.check(dict(positional.first(), std::mem::take(&mut arguments.keywords)))?,
            ("map", [function, sources @ ..]) if !sources.is_empty() => {
                let rows = self.check(zip(sources))?;
                Value::iterator(rows.into_iter().map(|row| self.apply(function, row)).collect::<Outcome<_>>()?)
            }
            ("filter", [test, source]) => {
                let test = Some(test.clone()).filter(|test| !matches!(test, Value::None));
                let keyed = self.keyed(self.check(source.items())?, test)?;
                Value::iterator(keyed.into_iter().filter(|(key, _)| key.is_true()).map(|(_, item)| item).collect())
            }
            ("sorted", [source]) => {
                let key = arguments.take("key");
                // Items with equal keys would show the order of a set.
                let items = self.check(if key.is_some() { source.items() } else { source.members() })?;
                let keyed = self.keyed(items, key)?;
                let is_descending = arguments.take("reverse").is_some_and(|flag| flag.is_true());
                self.check(sort(keyed, is_descending))?.into_iter().map(|(_, item)| item).collect()
            }
            ("min" | "max", [first, rest @ ..]) => {
                let items = if rest.is_empty() { self.check(first.members())? } else { positional.clone() };
                let keyed = self.keyed(items, arguments.take("key"))?;
                let best = self.check(extreme(keyed, if name == "min" { "<" } else { ">" }))?;
                best.or(arguments.take("default")).ok_or_else(|| self.fault(format!("`{name}` is given no items")))?
            }

            ("load_yaml", [Value::Text(path)]) => self.load_yaml(path)?,
            ("abs_filename", [Value::Text(path)]) => self.absolute(path).into(),
            ("arg", [Value::Text(name)]) => self.argument(name)?.into(),
            ("message" | "print_location" | "warning" | "error" | "fatal", _) => {
                arguments.keywords.clear();
                self.report(name, &positional)?
            }
            _ => return self.check(pure(name, &positional)),
        }))
    }

    /// Each item after what `key` makes of it.
    fn keyed(&mut self, items: Vec<Value>, key: Option<Value>) -> Outcome<Vec<(Value, Value)>> {
        let mut keyed = Vec::new();
        for item in items {
            let key = match &key {
                Some(function) => self.apply(function, vec![item.clone()])?,
                None => item.clone(),
            };
            self.spend(key.size())?;
            keyed.push((key, item));
        }
        Ok(keyed)
    }

    fn report(&mut self, level: &str, words: &[Value]) -> Outcome<Value> {
        if !matches!(level, "message" | "print_location") {
            let words: Vec<String> = self.check(words.iter().map(Value::text).collect())?;
            let message = format!("the file reports: {}", words.join(" "));
            if level != "warning" {
                return Err(self.fault(message));
            }
            self.warn(message)?;
        }
        Ok("".into())
    }
}

/// The functions that need nothing but their arguments.
fn pure(name: &str, arguments: &[Value]) -> Computed<Option<Value>> {
    use Value::{Bool, Float, Int, Text, Tuple};

    let no_number = |text: &str| format!("`{name}` cannot read `{text}`");
    let range = |start, stop, step| Range::new(start, stop, step).map(|range| Value::Range(range.into()));

    Ok(Some(match (name, arguments) {
        ("int", [Text(text)]) => Int(parse_int(text, 10).ok_or_else(|| no_number(text))?),
        ("int", [Text(text), Int(base @ 2..=36)]) => Int(parse_int(text, *base as u32).ok_or_else(|| no_number(text))?),
        ("int", [Float(number)]) => Int(number::truncate(*number)?),
        ("int", [other]) => Int(other.integer()?),
        ("float", [Text(text)]) => Float(parse_float(text).ok_or_else(|| no_number(text))?),
        ("float", [other]) => Float(other.number()?),
        ("bool", [value]) => Bool(value.is_true()),
        ("str", []) => "".into(),
        ("str", [value]) => value.text()?.into(),
        ("repr", [value]) => value.repr()?.into(),
        ("ord", [Text(text)]) if let Ok(letter) = text.parse::<char>() => Int(u32::from(letter).into()),
        ("type", [value]) if let Some(name) = type_name(value) => Value::Function(name),
        ("isinstance", [value, Tuple(types)]) => Bool(is_instance(value, types)?),
        ("isinstance", [value, single]) => Bool(is_instance(value, std::slice::from_ref(single))?),

        ("abs", [Float(number)]) => Float(number.abs()),
        ("abs", [whole]) => unary(if whole.integer()? < 0 { "-" } else { "+" }, whole)?,
        ("round", [value] | [value, Value::None]) => number::round(value, None)?,
        ("round", [value, decimals]) => number::round(value, Some(decimals.integer()?))?,
        ("divmod", [a, b]) => Value::pair(binary(a, "//", b)?, binary(a, "%", b)?),

        ("len", [value]) => Int(value.length().ok_or_else(|| format!("{} has no length", value.kind()))? as i128),
        ("list", []) => Value::List([].into()),
        ("list", [source]) => Value::List(source.items()?.into()),
        ("tuple", []) => Tuple([].into()),
        ("tuple", [source]) => Tuple(source.items()?.into()),
        ("set" | "frozenset", [source]) => {
            let distinct = Value::dict(source.members()?.into_iter().map(|member| (member, Value::None)))?;
            Value::Set(distinct.items()?.into())
        }
        ("any", [source]) => Bool(source.members()?.iter().any(Value::is_true)),
        ("all", [source]) => Bool(source.members()?.iter().all(Value::is_true)),
        ("sum", [source]) => sum(source, &Int(0))?,
        ("sum", [source, start]) => sum(source, start)?,
        ("range", [stop]) => range(0, stop.integer()?, 1)?,
        ("range", [start, stop]) => range(start.integer()?, stop.integer()?, 1)?,
        ("range", [start, stop, step]) => range(start.integer()?, stop.integer()?, step.integer()?)?,
        ("reversed", [source]) => Value::iterator(source.items()?.into_iter().rev().collect()),
        ("zip", _) => Value::iterator(zip(arguments)?.into_iter().map(|row| Tuple(row.into())).collect()),
        ("enumerate", [source]) => enumerate(source, &Int(0))?,
        ("enumerate", [source, start]) => enumerate(source, start)?,

        ("dotify", [dictionary @ Value::Dict(_)]) => dictionary.clone(),
        ("tokenize", [Text(text)]) => tokenize(text, TOKEN_SEPARATORS, true)?,
        ("tokenize", [Text(text), Text(separators)]) => tokenize(text, separators, true)?,
        ("tokenize", [Text(text), Text(separators), skips]) => tokenize(text, separators, skips.is_true())?,
        _ => return math::call(name, arguments),
    }))
}

/// `None` also for lists and dictionaries, which have types of xacro's own if they come from YAML.
fn type_name(value: &Value) -> Option<&'static str> {
    match value {
        Value::Bool(_) => Some("bool"),
        Value::Int(_) => Some("int"),
        Value::Float(_) => Some("float"),
        Value::Text(_) => Some("str"),
        Value::Tuple(_) => Some("tuple"),
        Value::Range(_) => Some("range"),
        _ => None,
    }
}

fn is_instance(value: &Value, types: &[Value]) -> Computed<bool> {
    for candidate in types {
        let fits = match candidate {
            Value::Function("int") => value.whole().is_some(),
            Value::Function("list") => matches!(value, Value::List(_)),
            Value::Function("dict") => matches!(value, Value::Dict(_)),
            Value::Function(name @ ("bool" | "float" | "str" | "tuple" | "range")) => type_name(value) == Some(name),
            _ => return Err("`isinstance` is not supported for this type".into()),
        };
        if fits {
            return Ok(true);
        }
    }
    Ok(false)
}

fn dict(source: Option<&Value>, keywords: Vec<(Rc<str>, Value)>) -> Computed<Value> {
    let mut pairs = Vec::new();
    match source {
        None => {}
        Some(Value::Dict(entries)) => pairs.extend_from_slice(entries),
        Some(source) => {
            for pair in source.items()? {
                let [key, value] = pair.items()?.try_into().map_err(|_| "`dict` takes pairs of a key and a value")?;
                pairs.push((key, value));
            }
        }
    }

    pairs.extend(keywords.into_iter().map(|(name, value)| (Value::Text(name), value)));
    Value::dict(pairs)
}

/// The first item whose key no other key beats.
fn extreme(keyed: Vec<(Value, Value)>, beats: &str) -> Computed<Option<Value>> {
    let mut candidates = keyed.into_iter();
    let Some(mut best) = candidates.next() else { return Ok(None) };
    for candidate in candidates {
        if compare(&candidate.0, beats, &best.0)? {
            best = candidate;
        }
    }
    Ok(Some(best.1))
}

fn sum(source: &Value, start: &Value) -> Computed<Value> {
    let mut total = start.clone();
    let mut copied = 0;
    for item in source.items()? {
        total = binary(&total, "+", &item)?;
        // A sum of lists copies all that it has so far in each step.
        copied += total.length().unwrap_or(0);
        super::value::check_length(copied)?;
    }
    Ok(total)
}

/// As many rows as the shortest source has items.
fn zip(sources: &[Value]) -> Computed<Vec<Vec<Value>>> {
    let columns: Vec<Vec<Value>> = sources.iter().map(Value::items).collect::<Computed<_>>()?;
    let rows = columns.iter().map(Vec::len).min().unwrap_or(0);
    Ok((0..rows).map(|row| columns.iter().map(|column| column[row].clone()).collect()).collect())
}

fn enumerate(source: &Value, start: &Value) -> Computed<Value> {
    let mut pairs = Vec::new();
    for (index, item) in source.items()?.into_iter().enumerate() {
        pairs.push(Value::pair(binary(start, "+", &Value::Int(index as i128))?, item));
    }
    Ok(Value::iterator(pairs))
}

fn tokenize(text: &str, separators: &str, skips_empty: bool) -> Computed<Value> {
    // xacro puts the separators into a class of a regular expression, where these mean more than themselves.
    if separators.is_empty() || separators.contains(['\\', '^', ']']) || separators.trim_matches('-').contains('-') {
        return Err(format!("`{separators}` is not supported as the separators of `tokenize`"));
    }

    let tokens = text.split(|letter| separators.contains(letter));
    Ok(tokens.filter(|token| !skips_empty || !token.is_empty()).map(Value::from).collect())
}
