//! The JSON envelope that gives every stored format its name and version.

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

/// A format that users keep on disk.
pub trait Stored: Serialize + DeserializeOwned {
    const FORMAT: &str;
    const VERSION: u32;
    /// The names that `requires` may have.
    const KNOWN: &[&str] = &[];

    /// Checks what the types cannot: indices, sizes, ranges.
    fn validate(&self) -> Result<(), String>;

    fn to_json(&self) -> String {
        let envelope = Envelope { format: Self::FORMAT.to_owned(), version: Self::VERSION, content: self };
        serde_json::to_string(&envelope).expect("plain data with string keys") + "\n"
    }

    fn from_json(text: &str) -> Result<Self, ReadError> {
        let Header { format, version, requires } = serde_json::from_str(text)?;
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
        let Envelope::<Self> { content, .. } = serde_json::from_str(text)?;
        content.validate()?;
        Ok(content)
    }
}
