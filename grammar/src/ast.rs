//! The syntax tree.

use std::ops::Range;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tree {
    pub items: Vec<Item>,
    /// Every comment, as bytes of the whole text.
    pub comments: Vec<Range<usize>>,
}

/// A statement at the top of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    /// Bytes of the whole text. The statement's spans count from its start.
    pub range: Range<usize>,
    pub statement: std::sync::Arc<Statement>,
}

/// Bytes from the start of the enclosing [`Item`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// Empty where a syntax error took the name's place.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// The grammar lets most statements stand in any block; the compiler says where each belongs.
#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub kind: StatementKind,
    /// The `///` lines above it, without their slashes.
    pub docs: String,
    /// It has a syntax error of its own, so parts may be missing. Statements in its block have their own flag.
    pub broken: bool,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StatementKind {
    /// A path, or `std:NAME` for `std.NAME`.
    Import(Name),
    Kind(Kind),
    Robot(Robot),
    Object(Object),
    Strategy(Strategy),
    Definition(Definition),
    Setting(Setting),
    Allow(Expr),
    Node(Node),
    Arc(Box<Arc>),
    Step(Box<Step>),
    Fact(Fact),
    Clause(Clause),
    Choose(Choose),
    Goal(Vec<Line>),
    Mode(Node),
    /// Text that starts no statement.
    Unknown,
}

impl Statement {
    /// The name that it declares.
    pub fn name(&self) -> Option<&Name> {
        match &self.kind {
            StatementKind::Kind(Kind { name, .. })
            | StatementKind::Robot(Robot { name, .. })
            | StatementKind::Object(Object { name, .. })
            | StatementKind::Strategy(Strategy { name, .. })
            | StatementKind::Definition(Definition { name, .. })
            | StatementKind::Fact(Fact { name, .. })
            | StatementKind::Choose(Choose { name, .. })
            | StatementKind::Mode(Node { name, .. })
            | StatementKind::Node(Node { name, .. }) => Some(name).filter(|name| !name.text.is_empty()),
            _ => None,
        }
    }

    /// The word that declares its name.
    pub fn keyword(&self) -> Option<&'static str> {
        Some(match &self.kind {
            StatementKind::Kind(_) => "kind",
            StatementKind::Robot(_) => "robot",
            StatementKind::Object(_) => "object",
            StatementKind::Strategy(strategy) => strategy.word.text(),
            StatementKind::Fact(_) => "fact",
            StatementKind::Choose(_) => "choose",
            StatementKind::Definition(definition) => definition.keyword.text(),
            StatementKind::Node(_) => "node",
            StatementKind::Mode(_) => "mode",
            _ => return None,
        })
    }

    /// The statements between its braces.
    pub fn block(&self) -> &[Statement] {
        match &self.kind {
            StatementKind::Robot(Robot { block, .. })
            | StatementKind::Object(Object { block, .. })
            | StatementKind::Strategy(Strategy { block, .. }) => block,
            _ => &[],
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Kind {
    pub name: Name,
    /// Each is a [`Keyword::Frame`] or a [`Keyword::Joint`].
    pub members: Vec<(Keyword, Name)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Robot {
    pub name: Name,
    pub model: Expr,
    pub block: Vec<Statement>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub name: Name,
    pub kinds: Vec<Name>,
    /// What follows `=`, its `at` included.
    pub solid: Option<Expr>,
    /// What follows `at` when there is no `=`.
    pub placement: Option<Expr>,
    pub block: Vec<Statement>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Strategy {
    pub word: StrategyWord,
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub block: Vec<Statement>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StrategyWord {
    Strategy,
    Task,
    Skill,
}

impl StrategyWord {
    pub(crate) const ALL: [Self; 3] = [Self::Strategy, Self::Task, Self::Skill];

    pub fn text(self) -> &'static str {
        ["strategy", "task", "skill"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fact {
    pub name: Name,
    /// Their names may be empty.
    pub parameters: Vec<Parameter>,
}

/// A word and its values, with commas between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Clause {
    pub word: ClauseWord,
    pub values: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClauseWord {
    Requires,
    Ensures,
    Given,
    Using,
    Minimize,
    Disturb,
}

impl ClauseWord {
    pub(crate) const ALL: [Self; 6] =
        [Self::Requires, Self::Ensures, Self::Given, Self::Using, Self::Minimize, Self::Disturb];

    pub fn text(self) -> &'static str {
        ["requires", "ensures", "given", "using", "minimize", "disturb"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choose {
    pub name: Name,
    pub among: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub keyword: Keyword,
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Let,
    Frame,
    Region,
    Constraint,
    Part,
    Joint,
    Gripper,
}

impl Keyword {
    pub(crate) const ALL: [Self; 7] =
        [Self::Let, Self::Frame, Self::Region, Self::Constraint, Self::Part, Self::Joint, Self::Gripper];

    pub fn text(self) -> &'static str {
        match self {
            Self::Let => "let",
            Self::Frame => "frame",
            Self::Region => "region",
            Self::Constraint => "constraint",
            Self::Part => "part",
            Self::Joint => "joint",
            Self::Gripper => "gripper",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Name,
    pub type_name: Name,
}

/// `name: value`
#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    pub name: Name,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub name: Name,
    pub lines: Vec<Line>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arc {
    pub from: Name,
    pub to: Name,
    pub step: Step,
}

/// What happens along an arc, or in one step of a list.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub action: Action,
    pub keep: Vec<Line>,
    pub takes: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// An arc with no action.
    Move,
    Reach {
        name: Option<Name>,
        goal: Vec<Line>,
    },
    Do(Expr),
    Attach {
        object: Expr,
        to: Expr,
    },
    Detach(Expr),
    Open(Expr),
    Close {
        gripper: Expr,
        on: Option<Expr>,
    },
    Wait(Expr),
    When {
        condition: Expr,
        priority: Option<Expr>,
    },
}

/// A line in a block of constraints.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub kind: LineKind,
    pub value: Expr,
    /// It has a syntax error.
    pub broken: bool,
}

/// The word that a [`Line`] begins with, if any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineKind {
    Constraint,
    Allow,
    Guide,
    Follow,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum ExprKind {
    /// A syntax error took its place.
    #[default]
    Missing,
    /// Infinite if the literal is too large.
    Number(f64),
    Text(String),
    Boolean(bool),
    Name(String),
    Group(Box<Expr>),
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    WithUnit(Box<Expr>, Vec<UnitFactor>),
    Field(Box<Expr>, Name),
    Call(Box<Expr>, Vec<Argument>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
}

/// `/s^2` has the power -2.
#[derive(Clone, Debug, PartialEq)]
pub struct UnitFactor {
    pub name: Name,
    pub power: i32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    pub label: Option<Name>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    In,
    Equal,
    AtMost,
    AtLeast,
    At,
    Range,
    /// `+-`
    Around,
    Add,
    Subtract,
    Multiply,
    Divide,
}
