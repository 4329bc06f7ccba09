//! One thing that may be typed.

use crate::db::Db;
use crate::ide::analysis::Class;
use crate::ide::declared::Declared;

#[derive(Clone, Debug)]
pub struct Candidate {
    pub label: String,
    /// What to write, if that is not the label.
    pub text: Option<String>,
    pub class: Class,
    pub detail: String,
    pub docs: String,
    /// It has the type that is wanted here. The others could still begin a longer expression that has.
    pub fits: bool,
}

impl Candidate {
    pub(super) fn new(label: impl Into<String>, class: Class) -> Self {
        Self { label: label.into(), text: None, class, detail: String::new(), docs: String::new(), fits: true }
    }

    pub(super) fn with_detail(label: &str, class: Class, detail: impl Into<String>) -> Self {
        Self { detail: detail.into(), ..Self::new(label, class) }
    }

    pub(super) fn declared(db: &dyn Db, declared: Declared, class: Class) -> Self {
        Self {
            docs: declared.statement.docs.clone(),
            ..Self::with_detail(declared.name(), class, declared.head(db).text)
        }
    }

    /// As the name of an argument or a setting.
    pub(super) fn with_colon(self) -> Self {
        let name =
            if taskc_grammar::is_name(&self.label) { self.label.clone() } else { taskc_grammar::quoted(&self.label) };
        Self { text: Some(format!("{name}: ")), ..self }
    }
}

pub(super) fn keywords(lists: &[&[&'static str]]) -> Vec<Candidate> {
    lists.concat().into_iter().map(|word| Candidate::new(word, Class::Keyword)).collect()
}
