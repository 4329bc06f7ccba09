//! `${...}` and `$(...)` in text.

use super::python::{LONGEST, TOO_LONG, Value};
use super::scope::ScopeKind;
use super::{Expander, Fault, Outcome};

impl Expander<'_> {
    /// Text that is one expression and nothing else keeps that value's type.
    pub(super) fn substitute(&mut self, mut text: &str, scope: usize) -> Outcome<Value> {
        let mut parts = Vec::new();
        while !text.is_empty() {
            let (part, length) = self.first_part(text, scope)?;
            self.spend(part.size())?;
            parts.push(part);
            text = &text[length..];
        }
        if let [only] = &parts[..] {
            return Ok(only.clone());
        }

        let mut joined = String::new();
        for part in parts {
            joined += &self.check(part.text())?;
            if joined.len() > LONGEST {
                return Err(self.fault(TOO_LONG));
            }
        }
        Ok(joined.into())
    }

    /// The value of what `text` starts with, and how many bytes that is.
    fn first_part(&mut self, text: &str, scope: usize) -> Outcome<(Value, usize)> {
        let dollars = text.len() - text.trim_start_matches('$').len();
        let (open, close) = match text[dollars..].chars().next() {
            Some('{') if dollars > 0 => ('{', '}'),
            Some('(') if dollars > 0 => ('(', ')'),
            _ => {
                let length = text[dollars..].find('$').map_or(text.len(), |next| dollars + next);
                return Ok((text[..length].into(), length));
            }
        };
        // `$${` is how to write `${`.
        if dollars > 1 {
            return Ok((text[1..=dollars].into(), dollars + 1));
        }

        // As in xacro, the first closing bracket ends it, even inside a string.
        let end = text.find(close).ok_or_else(|| self.fault(format!("this `${open}` is never closed")))?;
        let inner = self.deeper(|this| this.substitute(&text[2..end], scope))?;
        let inner = self.check(inner.text())?;
        let value = if open == '{' { self.evaluate(&inner, scope)? } else { self.command(&inner, scope)?.into() };
        Ok((value, end + 1))
    }

    /// What stands between `$(` and `)`.
    fn command(&mut self, text: &str, scope: usize) -> Outcome<String> {
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["arg", name] => self.argument(name),
            ["find" | "find-pkg-share", package] => Ok(format!("package://{package}")),
            ["cwd"] => Ok(self.files.working_folder().display().to_string()),
            ["eval", ..] => {
                let inner = self.new_scope(scope, ScopeKind::Eval);
                let value = self.evaluate(&text.trim_start()["eval".len()..], inner)?;
                self.check(value.text())
            }
            // The environment is not read, so that a task means the same everywhere.
            ["optenv", _, ref default @ ..] => Ok(default.join(" ")),
            _ => Err(self.unsupported(format!("`$({text})` is not supported"))),
        }
    }

    pub(super) fn argument(&mut self, name: &str) -> Outcome<String> {
        let Some(value) = self.arguments.get(name) else {
            let fault = self.fault(format!("the argument `{name}` has no value"));
            let help = format!("give it as in `urdf(FILE, args: \"{name}:=VALUE\")`");
            return Err(Fault { error: fault.error.help(help), ..fault });
        };
        self.taken_arguments.insert(name.to_owned());
        Ok(value.clone())
    }
}
