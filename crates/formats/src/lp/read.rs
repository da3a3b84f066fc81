//! Reads an LP file into a problem.

use super::lexer::{Kind, Relation, Token, tokens};
use crate::declare;
use crate::disjunctive::OrderedSet;
use crate::draft::{Draft, Indicator, limit};
use crate::expr::{Function, Interval, VarId};
use crate::problem::{Problem, Sense};
use crate::source::{Diagnostic, FileId};

type Read<T = ()> = Result<T, Diagnostic>;

#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Objective(Sense),
    Constraints,
    Bounds,
    Integers,
    Binaries,
    Semicontinuous,
    OrderedSets,
    End,
}

/// Each section with the ways to write its heading. Of two that start alike, the longer comes first.
pub const HEADINGS: [(Section, &[&str]); 9] = [
    (Section::Objective(Sense::Minimize), &["minimize", "minimise", "minimum", "min"]),
    (Section::Objective(Sense::Maximize), &["maximize", "maximise", "maximum", "max"]),
    (Section::Constraints, &["subject to", "such that", "st", "s.t.", "st.", "lazy constraints", "user cuts"]),
    (Section::Bounds, &["bounds", "bound"]),
    (Section::Integers, &["generals", "general", "gen", "integers", "integer"]),
    (Section::Binaries, &["binaries", "binary", "bin"]),
    (Section::Semicontinuous, &["semi - continuous", "semis", "semi"]),
    (Section::OrderedSets, &["sos"]),
    (Section::End, &["end"]),
];

const INFINITY: &[&str] = &["inf", "infinity"];

pub fn read(file: FileId, text: &str) -> Read<Problem> {
    let mut reader = Reader { tokens: tokens(file, text)?, next: 0, draft: Draft::default(), rows: 0 };
    let Some((Section::Objective(sense), length)) = reader.heading() else {
        return Err(reader.expected("`Minimize` or `Maximize`"));
    };
    reader.next += length;
    reader.objective(sense)?;
    let mut section = Section::Objective(sense);
    loop {
        while let Some((next, length)) = reader.heading() {
            match next {
                Section::Objective(_) => return Err(reader.expected("only one objective")),
                Section::End => return reader.draft.finish(),
                _ => (section, reader.next) = (next, reader.next + length),
            }
        }
        match section {
            _ if reader.kind(0) == Kind::EndOfFile => return Err(reader.expected("`End`")),
            Section::Objective(_) | Section::End => return Err(reader.expected("`+`, `-` or `Subject To`")),
            Section::Constraints => reader.constraint()?,
            Section::Bounds => reader.bound()?,
            Section::OrderedSets => reader.ordered_set()?,
            Section::Integers | Section::Binaries | Section::Semicontinuous => reader.declaration(section)?,
        }
    }
}

/// The limits that one statement gives.
#[derive(Clone, Copy, Default, PartialEq)]
struct Sides {
    lo: Option<f64>,
    hi: Option<f64>,
}

impl Sides {
    fn or(self, other: Interval) -> Interval {
        Interval::new(self.lo.unwrap_or(other.lo), self.hi.unwrap_or(other.hi))
    }
}

struct Reader<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    draft: Draft<'a>,
    rows: usize,
}

impl<'a> Reader<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn kind(&self, ahead: usize) -> Kind {
        self.peek(ahead).kind
    }

    fn take(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.next += 1;
        token
    }

    fn accept(&mut self, kind: Kind) -> bool {
        let found = self.kind(0) == kind;
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, kind: Kind, what: &str) -> Read<Token<'a>> {
        if self.kind(0) == kind { Ok(self.take()) } else { Err(self.expected(what)) }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let token = self.peek(0);
        if token.kind != Kind::EndOfFile {
            return Diagnostic::error(format!("expected {what}")).at(token.span);
        }
        Diagnostic::error(format!("the file ends where {what} should follow"))
            .at(token.span)
            .hint("it may have been cut short")
    }

    /// The heading that starts here, and its number of tokens. A word that is used as a name is none.
    fn heading(&self) -> Option<(Section, usize)> {
        if !self.peek(0).starts_line || self.kind(0) != Kind::Name {
            return None;
        }
        let spells = |heading: &str| {
            heading.split(' ').enumerate().all(|(at, word)| self.peek(at).text.eq_ignore_ascii_case(word))
        };
        let (section, heading) = HEADINGS.iter().find_map(|(section, headings)| {
            headings.iter().find(|heading| spells(heading)).map(|heading| (*section, heading))
        })?;
        let length = heading.split(' ').count();
        let named = matches!(self.kind(length), Kind::Colon | Kind::Relation(_)) || self.peek(length).is(&["free"]);
        (!named).then_some((section, length))
    }

    fn label(&mut self) -> Option<&'a str> {
        let labelled = matches!(self.kind(0), Kind::Name | Kind::Number(_)) && self.kind(1) == Kind::Colon;
        labelled.then(|| [self.take(), self.take()][0].text)
    }

    fn variable(&mut self) -> Read<VarId> {
        let name = self.expect(Kind::Name, "a variable")?;
        Ok(self.draft.variable(name.text, name.span))
    }

    fn sign(&mut self) -> Option<f64> {
        let mut product = None;
        while let Kind::Sign(sign) = self.kind(0) {
            product = Some(sign * product.unwrap_or(1.0));
            self.next += 1;
        }
        product
    }

    fn coefficient(&mut self) -> Read<Option<f64>> {
        match self.kind(0) {
            Kind::Number(value) if value.is_infinite() => Err(self.expected("a finite number")),
            Kind::Number(value) => Ok(self.accept(Kind::Number(value)).then_some(value)),
            _ => Ok(None),
        }
    }

    /// A signed number, which may be infinite.
    fn limit(&mut self) -> Read<f64> {
        let sign = self.sign().unwrap_or(1.0);
        let size = match self.kind(0) {
            Kind::Number(size) => size,
            _ if self.peek(0).is(INFINITY) => f64::INFINITY,
            _ => return Err(self.expected("a number")),
        };
        self.next += 1;
        Ok(limit(sign * size))
    }

    fn relation(&mut self) -> Read<Relation> {
        let Kind::Relation(relation) = self.kind(0) else { return Err(self.expected("`<=`, `>=` or `=`")) };
        self.next += 1;
        Ok(relation)
    }

    /// A limit and a relation before an expression, as in `2 <= x`, if there are any.
    fn left_side(&mut self) -> Read<Sides> {
        let signs = usize::from(matches!(self.kind(0), Kind::Sign(_)));
        let is_limit = matches!(self.kind(signs), Kind::Number(_)) || self.peek(signs).is(INFINITY);
        if !is_limit || !matches!(self.kind(signs + 1), Kind::Relation(_)) {
            return Ok(Sides::default());
        }
        let (value, relation) = (Some(self.limit()?), self.relation()?);
        Ok(Sides {
            lo: value.filter(|_| relation != Relation::AtLeast),
            hi: value.filter(|_| relation != Relation::AtMost),
        })
    }

    /// The same after an expression, which needs one if it has none on its `left`.
    fn right_side(&mut self, left: Sides) -> Read<Sides> {
        if left != Sides::default() && !matches!(self.kind(0), Kind::Relation(_)) {
            return Ok(left);
        }
        let span = self.peek(0).span;
        match (self.relation()?, Some(self.limit()?), left) {
            (Relation::AtMost, hi, Sides { lo, hi: None }) => Ok(Sides { lo, hi }),
            (Relation::AtLeast, lo, Sides { lo: None, hi }) => Ok(Sides { lo, hi }),
            (Relation::Equal, value, Sides { lo: None, hi: None }) => Ok(Sides { lo: value, hi: value }),
            _ => Err(Diagnostic::error("a range needs two relations that point the same way").at(span)),
        }
    }

    fn at_variable(&self) -> bool {
        self.kind(0) == Kind::Name && self.kind(1) != Kind::Colon && self.heading().is_none()
    }

    fn expression(&mut self) -> Read<Function> {
        let mut function = Function::default();
        let starts = matches!(self.kind(0), Kind::Number(_) | Kind::Open) || self.at_variable();
        let mut sign = self.sign().or(starts.then_some(1.0));
        while let Some(factor) = sign {
            if self.accept(Kind::Open) {
                function.push_function(&self.bracket()?, factor);
            } else {
                match self.coefficient()? {
                    Some(constant) if !self.at_variable() => function.constant += factor * constant,
                    weight => function.linear.push((self.variable()?, factor * weight.unwrap_or(1.0))),
                }
            }
            sign = self.sign();
        }
        Ok(function)
    }

    /// The rest of `[ x ^ 2 + 4 x * y ] / 2`.
    fn bracket(&mut self) -> Read<Function> {
        let mut function = Function::default();
        let mut sign = self.sign().or((self.kind(0) != Kind::Close).then_some(1.0));
        while let Some(factor) = sign {
            let weight = factor * self.coefficient()?.unwrap_or(1.0);
            let first = self.variable()?;
            let second = if self.accept(Kind::Caret) {
                self.expect(Kind::Number(2.0), "the exponent 2").map(|_| first)?
            } else {
                self.expect(Kind::Times, "`^ 2` or `*`").and_then(|_| self.variable())?
            };
            self.draft.push_product(&mut function, [first, second], weight);
            sign = self.sign();
        }
        self.expect(Kind::Close, "`+`, `-` or `]`")?;
        if self.accept(Kind::Slash) {
            self.expect(Kind::Number(2.0), "the divisor 2")?;
            function = function.scaled(0.5);
        }
        Ok(function)
    }

    fn objective(&mut self, sense: Sense) -> Read {
        let span = self.peek(0).span;
        let name = self.label().unwrap_or("objective");
        let body = self.expression()?;
        let problem = &mut self.draft.problem;
        problem.objective.origin = Some(declare(problem, name, Some(span)));
        (problem.objective.sense, problem.objective.body) = (sense, body);
        Ok(())
    }

    fn constraint(&mut self) -> Read {
        self.rows += 1;
        let start = self.peek(0).span;
        let name = self.label().map_or_else(|| format!("c{}", self.rows), String::from);
        let indicator = (self.kind(3) == Kind::Implies).then(|| self.indicator()).transpose()?;
        let left = self.left_side()?;
        let body = self.expression()?;
        let sides = self.right_side(left)?.or(Interval::ALL);
        if self.kind(0) != Kind::EndOfFile && !self.peek(0).starts_line && self.kind(1) != Kind::Colon {
            return Err(self.expected("the end of the line").hint("variables go to the left of the relation"));
        }
        let origin = declare(&mut self.draft.problem, name, Some(start.to(self.tokens[self.next - 1].span)));
        self.draft.add_row(origin, body, sides, indicator);
        Ok(())
    }

    /// `switch = 1 ->`.
    fn indicator(&mut self) -> Read<Indicator> {
        let variable = self.variable()?;
        self.expect(Kind::Relation(Relation::Equal), "`=`")?;
        let value = self.accept(Kind::Number(1.0));
        if !value {
            self.expect(Kind::Number(0.0), "0 or 1")?;
        }
        self.expect(Kind::Implies, "`->`").map(|_| Indicator { variable, value })
    }

    fn bound(&mut self) -> Read {
        let left = self.left_side()?;
        let variable = self.variable()?;
        let free = self.peek(0).is(&["free"]) && self.accept(Kind::Name);
        let given = if free { left } else { self.right_side(left)? };
        let bounds = self.draft.bounds(variable);
        *bounds = given.or(if free { Interval::ALL } else { *bounds });
        Ok(())
    }

    fn declaration(&mut self, section: Section) -> Read {
        let variable = self.variable()?;
        if section == Section::Semicontinuous {
            self.draft.semicontinuous.push(variable);
            return Ok(());
        }
        self.draft.make_integer(variable);
        if section == Section::Binaries {
            let bounds = self.draft.bounds(variable);
            *bounds = Interval::new(bounds.lo.max(0.0), bounds.hi.min(1.0));
        }
        Ok(())
    }

    /// `name: S1:: x:1 y:2`.
    fn ordered_set(&mut self) -> Read {
        let span = Some(self.peek(0).span);
        let label = if self.kind(2) == Kind::Colon { None } else { self.label() };
        let name = label.map_or_else(|| format!("sos{}", self.draft.ordered_sets.len() + 1), String::from);
        let order = ["S1", "S2"].iter().position(|kind| self.peek(0).is(&[kind]));
        let order = 1 + order.ok_or_else(|| self.expected("`S1::` or `S2::`"))?;
        self.next += 1;
        self.expect(Kind::Colon, "`::`")?;
        self.expect(Kind::Colon, "`::`")?;
        let mut members = Vec::new();
        while self.kind(1) == Kind::Colon && matches!(self.kind(2), Kind::Number(_) | Kind::Sign(_)) {
            let variable = self.variable()?;
            self.next += 1;
            members.push((variable, self.limit()?));
        }
        self.draft.ordered_sets.push(OrderedSet { name, span, order, members });
        Ok(())
    }
}
