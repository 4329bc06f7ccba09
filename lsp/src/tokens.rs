//! Semantic tokens. Only the compiler can tell a keyword from a name that is spelled like one.

use std::ops::Range;

use taskc_compiler::ide::{Class, LIBRARY};
use taskc_grammar::{KEYWORDS, RESERVED};
use tower_lsp::lsp_types::{
    self as lsp, Position, SemanticToken, SemanticTokenModifier, SemanticTokenType as Type, SemanticTokens,
    SemanticTokensLegend, Url,
};

use crate::workspace::{View, Workspace};

#[rustfmt::skip]
const TYPES: [Type; 11] = [
    Type::STRUCT, Type::TYPE, Type::FUNCTION, Type::VARIABLE, Type::PARAMETER, Type::PROPERTY, Type::ENUM_MEMBER,
    Type::NUMBER, Type::STRING, Type::KEYWORD, Type::COMMENT,
];

const MODIFIERS: [SemanticTokenModifier; 2] =
    [SemanticTokenModifier::DECLARATION, SemanticTokenModifier::DEFAULT_LIBRARY];

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend { token_types: TYPES.into(), token_modifiers: MODIFIERS.into() }
}

/// The bit that stands for `modifier`, or 0 if the legend lacks it.
fn bit_of(modifier: &SemanticTokenModifier, legend: &SemanticTokensLegend) -> u32 {
    legend.token_modifiers.iter().position(|known| known == modifier).map_or(0, |index| 1 << index)
}

fn type_of(class: Class) -> Type {
    match class {
        Class::Robot | Class::Object => Type::STRUCT,
        Class::Type | Class::Unit => Type::TYPE,
        Class::Task | Class::Strategy | Class::Function => Type::FUNCTION,
        Class::Variable => Type::VARIABLE,
        Class::Parameter => Type::PARAMETER,
        Class::Member | Class::Link | Class::Joint | Class::Setting => Type::PROPERTY,
        Class::Node => Type::ENUM_MEMBER,
        Class::Number => Type::NUMBER,
        Class::Text => Type::STRING,
        Class::Keyword => Type::KEYWORD,
    }
}

fn keywords(text: &str, gap: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let words = text[gap].split(|character: char| !character.is_alphanumeric() && character != '_');
    words.filter(|word| KEYWORDS.contains(word) || RESERVED.contains(word)).map(move |word| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        start..start + word.len()
    })
}

impl Workspace {
    /// Tokens of a type that `legend` lacks are left out.
    pub fn tokens(&mut self, url: &Url, within: Option<lsp::Range>, legend: &SemanticTokensLegend) -> SemanticTokens {
        let [declaration, built_in] = MODIFIERS.map(|modifier| bit_of(&modifier, legend));
        let View { lines, analysis, .. } = self.view(url);
        let within = within.map_or(0..lines.text.len(), |range| lines.offsets(range));
        let names = analysis.occurrences(within.clone()).into_iter().map(|it| {
            let is_built_in = it.targets.first().is_some_and(|target| target.path.starts_with(LIBRARY));
            (
                it.range,
                type_of(it.class),
                u32::from(it.is_declaration) * declaration + u32::from(is_built_in) * built_in,
            )
        });
        let mut all: Vec<_> =
            names.chain(analysis.comments().iter().map(|it| (it.clone(), Type::COMMENT, 0))).collect();
        all.push((lines.text.len()..lines.text.len(), Type::COMMENT, 0));
        all.sort_by_key(|(range, ..)| range.start);
        let (mut data, mut end, mut last) = (Vec::new(), 0, Position::default());
        for token in all {
            let Some(gap) = (end <= token.0.start).then_some(end..token.0.start) else { continue };
            end = token.0.end;
            for (range, kind, modifiers) in keywords(&lines.text, gap).map(|it| (it, Type::KEYWORD, 0)).chain([token]) {
                let Some(token_type) = legend.token_types.iter().position(|known| *known == kind) else { continue };
                let lsp::Range { start, end } = lines.range(range.clone());
                if start.line == end.line && start < end && range.start < within.end && within.start < range.end {
                    data.push(SemanticToken {
                        delta_line: start.line - last.line,
                        delta_start: start.character - if start.line == last.line { last.character } else { 0 },
                        length: end.character - start.character,
                        token_type: token_type as u32,
                        token_modifiers_bitset: modifiers,
                    });
                    last = start;
                }
            }
        }
        SemanticTokens { result_id: None, data }
    }
}
