//! The JSON envelope that gives every stored format its name and version.

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Why a stored file cannot be opened.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    pub message: String,
    /// Line and column, from 1, where the text itself is at fault.
    pub position: Option<(usize, usize)>,
}

impl From<String> for ReadError {
    fn from(message: String) -> Self {
        Self { message, position: None }
    }
}

impl From<serde_json::Error> for ReadError {
    fn from(error: serde_json::Error) -> Self {
        let (text, line, column) = (error.to_string(), error.line(), error.column());
        let message = text.trim_end_matches(&format!(" at line {line} column {column}")).to_owned();
        Self { message, position: (line > 0).then_some((line, column.max(1))) }
    }
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON object with `format` and `version`")]
struct Header {
    format: String,
    version: u32,
    #[serde(default)]
    requires: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    format: String,
    version: u32,
    #[serde(flatten)]
    content: T,
}

/// The compiler's deepest expression fits, and reading one this deep fits a thread's stack.
const DEEPEST: usize = 1024;

fn nesting(text: &str) -> usize {
    let (mut depth, mut deepest, mut in_string, mut escaped) = (0usize, 0, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// Like `serde_json::from_str`, whose own limit of 128 levels is below what the compiler writes.
fn parse<T: DeserializeOwned>(text: &str) -> Result<T, serde_json::Error> {
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.disable_recursion_limit();
    let value = T::deserialize(&mut reader)?;
    reader.end().map(|()| value)
}

/// The JSON Schema of a file that holds `T`, with its format and version.
pub fn schema_of<T: JsonSchema>(format: &str, version: u32) -> String {
    let mut schema = schemars::schema_for!(T).to_value();
    schema["title"] = format.into();
    for (key, value) in [("format", serde_json::json!(format)), ("version", version.into())] {
        schema["properties"][key] = serde_json::json!({ "const": value });
        schema["required"]
            .as_array_mut()
            .filter(|keys| !keys.contains(&key.into()))
            .into_iter()
            .for_each(|keys| keys.push(key.into()));
    }
    format!("{schema:#}\n")
}

/// A format that users keep on disk.
pub trait Stored: Serialize + DeserializeOwned + JsonSchema {
    const FORMAT: &str;
    const VERSION: u32;
    /// The names that `requires` may have.
    const KNOWN: &[&str] = &[];

    /// Checks what the types cannot: indices, sizes, ranges.
    fn validate(&self) -> Result<(), String>;

    fn schema() -> String {
        schema_of::<Self>(Self::FORMAT, Self::VERSION)
    }

    fn to_json(&self) -> String {
        let envelope = Envelope { format: Self::FORMAT.to_owned(), version: Self::VERSION, content: self };
        serde_json::to_string(&envelope).expect("plain data with string keys") + "\n"
    }

    fn from_json(text: &str) -> Result<Self, ReadError> {
        if nesting(text) > DEEPEST {
            return Err(format!("it is nested more than {DEEPEST} levels deep").into());
        }
        let Header { format, version, requires } = parse(text)?;
        if format != Self::FORMAT {
            return Err(format!("its format is `{format}`, not `{}`", Self::FORMAT).into());
        }
        if version != Self::VERSION {
            return Err(format!("it has version {version}; this taskc reads version {}", Self::VERSION).into());
        }
        // Before the rest, whose shape an unknown requirement may change.
        if let Some(name) = requires.iter().find(|name| !Self::KNOWN.contains(&name.as_str())) {
            return Err(format!("it requires `{name}`, which this version of taskc does not know").into());
        }
        let Envelope::<Self> { content, .. } = parse(text)?;
        content.validate()?;
        Ok(content)
    }
}
