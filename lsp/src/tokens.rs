//! Semantic tokens. Only the compiler can tell a keyword from a name that is spelled like one.

use std::ops::Range;

use taskc_compiler::ide::{Class, LIBRARY};
use taskc_grammar::{KEYWORDS, RESERVED};
use tower_lsp::lsp_types::{
    self as lsp, Position, SemanticToken, SemanticTokenModifier, SemanticTokenType as Type, SemanticTokens,
    SemanticTokensLegend, Url,
};

use crate::lines::Lines;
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

struct Token {
    range: Range<usize>,
    kind: Type,
    /// As bits of the legend.
    modifiers: u32,
}

/// Those in a `gap` of `text` that has no name, value or comment.
fn keywords(text: &str, gap: Range<usize>) -> impl Iterator<Item = Token> {
    let words = text[gap].split(|character: char| !character.is_alphanumeric() && character != '_');
    words.filter(|word| KEYWORDS.contains(word) || RESERVED.contains(word)).map(move |word| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        Token { range: start..start + word.len(), kind: Type::KEYWORD, modifiers: 0 }
    })
}

/// Sorts `known`, drops those that overlap an earlier one, and adds the keywords between them.
fn with_keywords(text: &str, mut known: Vec<Token>) -> Vec<Token> {
    known.sort_by_key(|token| token.range.start);

    let mut tokens = Vec::new();
    let mut end = 0;
    for token in known {
        if end <= token.range.start {
            tokens.extend(keywords(text, end..token.range.start));
            end = token.range.end;
            tokens.push(token);
        }
    }
    tokens.extend(keywords(text, end..text.len()));
    tokens
}

/// The protocol gives each token's place relative to the one before, and lets none span lines.
fn encode(tokens: &[Token], lines: &Lines, legend: &SemanticTokensLegend) -> Vec<SemanticToken> {
    let mut data = Vec::new();
    let mut previous = Position::default();
    for token in tokens {
        let Some(token_type) = legend.token_types.iter().position(|known| *known == token.kind) else { continue };
        let lsp::Range { start, end } = lines.range(token.range.clone());
        if start.line != end.line || start >= end {
            continue;
        }

        let from_column = if start.line == previous.line { previous.character } else { 0 };
        data.push(SemanticToken {
            delta_line: start.line - previous.line,
            delta_start: start.character - from_column,
            length: end.character - start.character,
            token_type: token_type as u32,
            token_modifiers_bitset: token.modifiers,
        });
        previous = start;
    }
    data
}

impl Workspace {
    /// Tokens of a type that `legend` lacks are left out.
    pub fn tokens(&mut self, url: &Url, within: Option<lsp::Range>, legend: &SemanticTokensLegend) -> SemanticTokens {
        let View { lines, analysis, .. } = self.view(url);
        let within = within.map_or(0..lines.text.len(), |range| lines.offsets(range));
        let declaration_bit = bit_of(&SemanticTokenModifier::DECLARATION, legend);
        let built_in_bit = bit_of(&SemanticTokenModifier::DEFAULT_LIBRARY, legend);

        let mut known = Vec::new();
        for occurrence in analysis.occurrences(within.clone()) {
            let mut modifiers = 0;
            if occurrence.is_declaration {
                modifiers |= declaration_bit;
            }
            if occurrence.targets.first().is_some_and(|target| target.path.starts_with(LIBRARY)) {
                modifiers |= built_in_bit;
            }
            known.push(Token { range: occurrence.range, kind: type_of(occurrence.class), modifiers });
        }
        for comment in analysis.comments() {
            known.push(Token { range: comment.clone(), kind: Type::COMMENT, modifiers: 0 });
        }

        let mut tokens = with_keywords(&lines.text, known);
        tokens.retain(|token| token.range.start < within.end && within.start < token.range.end);
        SemanticTokens { result_id: None, data: encode(&tokens, &lines, legend) }
    }
}
