//! The built-in functions and suffixes, by name.

use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Math(Math),
    Text(Text),
    Random(Random),
}

/// Functions from numbers to a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Math {
    Abs,
    Acos,
    Acosh,
    Asin,
    Asinh,
    /// Of a slope, or of a point's two coordinates.
    Atan,
    Atanh,
    Ceil,
    Cos,
    Cosh,
    Exp,
    Floor,
    Log,
    Log10,
    Max,
    Min,
    Power,
    Precision,
    Round,
    Sin,
    Sinh,
    Sqrt,
    Tan,
    Tanh,
    Trunc,
}

/// Functions of strings and dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Text {
    Char,
    Concat,
    Ichar,
    Length,
    Now,
    Num,
    Sprintf,
    StrToTime,
    Substr,
    TimeToStr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Random {
    Beta,
    Cauchy,
    Exponential,
    Gamma,
    Irand224,
    Normal,
    Poisson,
    Uniform,
}

/// Functions of a member's place in a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    First,
    Last,
    Member,
    Ord,
    /// Zero for what is no member.
    Ord0,
    Step {
        backwards: bool,
        wraps: bool,
    },
}

/// What a call by a built-in name means.
#[derive(Clone, Copy, Debug)]
pub enum Function {
    Plain(Builtin),
    Order(Order),
    Card,
    Arity,
}

/// Any number of arguments, which may then be iterated.
pub const MANY: usize = usize::MAX;

const fn math(function: Math) -> Function {
    Function::Plain(Builtin::Math(function))
}

const fn text(function: Text) -> Function {
    Function::Plain(Builtin::Text(function))
}

const fn random(function: Random) -> Function {
    Function::Plain(Builtin::Random(function))
}

/// Each function with the number of arguments that it takes.
pub const FUNCTIONS: &[(&str, Function, RangeInclusive<usize>)] = &[
    ("abs", math(Math::Abs), 1..=1),
    ("acos", math(Math::Acos), 1..=1),
    ("acosh", math(Math::Acosh), 1..=1),
    ("asin", math(Math::Asin), 1..=1),
    ("asinh", math(Math::Asinh), 1..=1),
    ("atan", math(Math::Atan), 1..=2),
    ("atan2", math(Math::Atan), 2..=2),
    ("atanh", math(Math::Atanh), 1..=1),
    ("ceil", math(Math::Ceil), 1..=1),
    ("cos", math(Math::Cos), 1..=1),
    ("cosh", math(Math::Cosh), 1..=1),
    ("exp", math(Math::Exp), 1..=1),
    ("floor", math(Math::Floor), 1..=1),
    ("log", math(Math::Log), 1..=1),
    ("log10", math(Math::Log10), 1..=1),
    ("max", math(Math::Max), 1..=MANY),
    ("min", math(Math::Min), 1..=MANY),
    ("precision", math(Math::Precision), 2..=2),
    ("round", math(Math::Round), 1..=2),
    ("sin", math(Math::Sin), 1..=1),
    ("sinh", math(Math::Sinh), 1..=1),
    ("sqrt", math(Math::Sqrt), 1..=1),
    ("tan", math(Math::Tan), 1..=1),
    ("tanh", math(Math::Tanh), 1..=1),
    ("trunc", math(Math::Trunc), 1..=2),
    ("char", text(Text::Char), 1..=1),
    ("gmtime", text(Text::Now), 0..=0),
    ("ichar", text(Text::Ichar), 1..=1),
    ("length", text(Text::Length), 1..=1),
    ("num", text(Text::Num), 1..=1),
    ("sprintf", text(Text::Sprintf), 1..=MANY),
    ("str2time", text(Text::StrToTime), 2..=2),
    ("substr", text(Text::Substr), 2..=3),
    ("time", text(Text::Now), 0..=0),
    ("time2str", text(Text::TimeToStr), 2..=2),
    ("Beta", random(Random::Beta), 2..=2),
    ("Cauchy", random(Random::Cauchy), 0..=0),
    ("Exponential", random(Random::Exponential), 0..=0),
    ("Gamma", random(Random::Gamma), 1..=1),
    ("Irand224", random(Random::Irand224), 0..=0),
    ("Normal", random(Random::Normal), 2..=2),
    ("Normal01", random(Random::Normal), 0..=0),
    ("Poisson", random(Random::Poisson), 1..=1),
    ("Uniform", random(Random::Uniform), 2..=2),
    ("Uniform01", random(Random::Uniform), 0..=0),
    ("arity", Function::Arity, 1..=1),
    ("card", Function::Card, 1..=1),
    ("first", Function::Order(Order::First), 1..=1),
    ("last", Function::Order(Order::Last), 1..=1),
    ("member", Function::Order(Order::Member), 2..=2),
    ("next", Function::Order(Order::Step { backwards: false, wraps: false }), 1..=3),
    ("nextw", Function::Order(Order::Step { backwards: false, wraps: true }), 1..=3),
    ("ord", Function::Order(Order::Ord), 1..=2),
    ("ord0", Function::Order(Order::Ord0), 1..=2),
    ("prev", Function::Order(Order::Step { backwards: true, wraps: false }), 1..=3),
    ("prevw", Function::Order(Order::Step { backwards: true, wraps: true }), 1..=3),
];

/// AMPL's functions that this language lacks.
pub const LACKING_FUNCTIONS: &[&str] = &["alias", "ctime", "gsub", "indexarity", "match", "num0", "sub"];

impl Builtin {
    /// What a message calls it.
    pub fn name(self) -> &'static str {
        let is_this = |function: &Function| matches!(function, Function::Plain(builtin) if *builtin == self);
        match self {
            Self::Math(Math::Power) => "^",
            Self::Text(Text::Concat) => "&",
            _ => FUNCTIONS.iter().find(|(_, function, _)| is_this(function)).map_or("", |(name, ..)| name),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suffix {
    /// A variable's or an objective's value, or a row's body.
    Value,
    Lower,
    Upper,
    Slack,
    LowerSlack,
    UpperSlack,
    /// A row's dual value, or a variable's reduced cost.
    Dual,
    /// The part of that which belongs to the lower limit, or zero.
    LowerDual,
    UpperDual,
}

impl Suffix {
    pub fn is_dual(self) -> bool {
        matches!(self, Self::Dual | Self::LowerDual | Self::UpperDual)
    }
}

pub const SUFFIXES: &[(&str, Suffix)] = &[
    ("val", Suffix::Value),
    ("body", Suffix::Value),
    ("lb", Suffix::Lower),
    ("ub", Suffix::Upper),
    ("slack", Suffix::Slack),
    ("lslack", Suffix::LowerSlack),
    ("uslack", Suffix::UpperSlack),
    ("dual", Suffix::Dual),
    ("rc", Suffix::Dual),
    ("ldual", Suffix::LowerDual),
    ("lrc", Suffix::LowerDual),
    ("udual", Suffix::UpperDual),
    ("urc", Suffix::UpperDual),
];

/// All members of one kind of declaration, numbered from 1 in the model's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Variables,
    Constraints,
    Objectives,
}

/// What a generic name tells of its listing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generic {
    Count,
    Names,
    Members,
}

pub const GENERIC_NAMES: &[(&str, Listing, Generic)] = &[
    ("_nvars", Listing::Variables, Generic::Count),
    ("_varname", Listing::Variables, Generic::Names),
    ("_var", Listing::Variables, Generic::Members),
    ("_ncons", Listing::Constraints, Generic::Count),
    ("_conname", Listing::Constraints, Generic::Names),
    ("_con", Listing::Constraints, Generic::Members),
    ("_nobjs", Listing::Objectives, Generic::Count),
    ("_objname", Listing::Objectives, Generic::Names),
    ("_obj", Listing::Objectives, Generic::Members),
];
