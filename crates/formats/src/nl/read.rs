//! Reads the segments of a `.nl` file into a problem.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression;
use super::header::{Echo, Header};
use super::stream::Stream;
use crate::declare;
use crate::disjunctive::{self, OrderedSet};
use crate::expr::{Dag, ExprId, Function, Interval, VarId};
use crate::problem::{Objective, Problem, Sense};
use crate::source::{Diagnostic, Span};

/// The names in the `.col` and `.row` files, if there are any.
#[derive(Default)]
pub struct Names {
    pub variables: Vec<String>,
    /// Constraints, logical constraints, then objectives.
    pub rows: Vec<String>,
}

#[derive(Clone, Default)]
struct Body {
    function: Function,
    span: Option<Span>,
}

#[derive(Clone, Copy)]
enum Limits {
    Between(Interval),
    Complements(VarId),
}

#[derive(Default)]
struct Reader {
    header: Header,
    dag: Dag,
    defined: FxHashMap<usize, ExprId>,
    rows: Vec<Body>,
    logical_rows: BTreeMap<usize, Body>,
    objectives: Vec<(Sense, Body)>,
    sides: Vec<Limits>,
    bounds: Vec<Interval>,
    starts: Vec<(usize, f64)>,
    /// The variables' suffixes, by name.
    suffixes: FxHashMap<String, BTreeMap<usize, f64>>,
    seen: FxHashSet<(u8, usize)>,
    jacobian_entries: usize,
    gradient_entries: usize,
}

type Read<T = ()> = Result<T, Diagnostic>;

pub fn read(stream: &mut Stream, names: &Names) -> Read<(Problem, Echo)> {
    let header = Header::read(stream)?;
    let rows = vec![Body::default(); header.echo.rows];
    let objectives = vec![Default::default(); header.objectives];
    let mut reader = Reader { header, rows, objectives, ..Reader::default() };
    while stream.has_more() {
        reader.segment(stream)?;
    }
    if let Some(part) = reader.missing() {
        return Err(stream.expected(&part));
    }
    let echo = reader.header.echo.clone();
    Ok((reader.into_problem(names), echo))
}

impl Reader {
    fn segment(&mut self, stream: &mut Stream) -> Read {
        let Echo { variables, rows, .. } = self.header.echo;
        match stream.key("a segment")? {
            b'C' => {
                let row = self.open(stream, b'C', "constraint", rows)?;
                let body = self.body(stream)?;
                self.rows[row].absorb(body);
            }
            b'L' => {
                let row = self.open(stream, b'L', "logical constraint", self.header.logical_rows)?;
                let body = self.body(stream)?;
                self.logical_rows.insert(row, body);
            }
            b'O' => {
                let objective = self.open(stream, b'O', "objective", self.header.objectives)?;
                let maximize = stream.size("the objective's sense")? != 0;
                let body = self.body(stream)?;
                self.objectives[objective].0 = if maximize { Sense::Maximize } else { Sense::Minimize };
                self.objectives[objective].1.absorb(body);
            }
            b'J' => {
                let row = self.open(stream, b'J', "constraint", rows)?;
                self.jacobian_entries += linear_part(stream, variables, &mut self.rows[row].function)?;
            }
            b'G' => {
                let objective = self.open(stream, b'G', "objective", self.header.objectives)?;
                self.gradient_entries += linear_part(stream, variables, &mut self.objectives[objective].1.function)?;
            }
            b'V' => self.definition(stream)?,
            b'S' => self.suffix(stream)?,
            b'r' => self.sides = lines(stream, rows, |stream| limits(stream, variables))?,
            b'b' => self.bounds = lines(stream, variables, bounds)?,
            b'x' => self.starts = entries(stream, "variable", variables)?,
            b'd' => drop(entries(stream, "constraint", rows)?),
            b'k' | b'K' => {
                let count = stream.count("the number of columns")?;
                lines(stream, count, |stream| stream.size("a column's length").and(stream.end_line()))?;
            }
            b'F' => return Err(stream.error("imported functions are not supported: a proof needs their formulas")),
            _ => return Err(stream.expected("a segment, such as `C0`, `r` or `J0`")),
        }
        Ok(())
    }

    /// The index that follows a segment's key.
    fn open(&mut self, stream: &mut Stream, key: u8, noun: &str, count: usize) -> Read<usize> {
        let index = stream.index(noun, count)?;
        if !self.seen.insert((key, index)) {
            return Err(stream.error(format!("segment {}{index} comes twice", key as char)));
        }
        Ok(index)
    }

    fn variable(&self, stream: &mut Stream, dag: &mut Dag) -> Read<ExprId> {
        let plain = self.header.echo.variables;
        match stream.index("variable", plain + self.header.defined_variables)? {
            index if index < plain => Ok(dag.variable(VarId::new(index))),
            index => (self.defined.get(&index).copied())
                .ok_or_else(|| stream.error(format!("variable {index} is used before its definition"))),
        }
    }

    fn expression(&mut self, stream: &mut Stream) -> Read<ExprId> {
        let mut dag = std::mem::take(&mut self.dag);
        let root = expression::read(stream, &mut dag, |stream, dag| self.variable(stream, dag));
        self.dag = dag;
        root
    }

    fn body(&mut self, stream: &mut Stream) -> Read<Body> {
        let span = stream.span();
        stream.end_line()?;
        let root = self.expression(stream)?;
        Ok(Body { function: Function::from_expr(&self.dag, root), span })
    }

    fn definition(&mut self, stream: &mut Stream) -> Read {
        let index = self.open(stream, b'V', "variable", self.header.echo.variables + self.header.defined_variables)?;
        let count = stream.count("the number of linear terms")?;
        stream.integer("where the variable is used")?;
        let mut dag = std::mem::take(&mut self.dag);
        let mut terms = lines(stream, count, |stream| {
            let term = (self.variable(stream, &mut dag)?, stream.number("a coefficient")?);
            stream.end_line().map(|()| term)
        })?;
        self.dag = dag;
        terms.push((self.expression(stream)?, 1.0));
        self.defined.insert(index, self.dag.sum(0.0, terms));
        Ok(())
    }

    fn suffix(&mut self, stream: &mut Stream) -> Read {
        const OWNER: usize = 3;
        const REAL: usize = 4;
        let kind = stream.size("the kind of a suffix")?;
        let count = stream.count("the number of values")?;
        let name = stream.name()?;
        let on_variables = kind & OWNER == 0;
        let owners = if on_variables { self.header.echo.variables } else { usize::MAX };
        let values = lines(stream, count, |stream| {
            let index = stream.index("variable", owners)?;
            let value =
                if kind & REAL == 0 { stream.integer("a whole number")?.into() } else { stream.limit("a value")? };
            stream.end_line().map(|()| (index, value))
        })?;
        if on_variables {
            self.suffixes.insert(name, values.into_iter().collect());
        }
        Ok(())
    }

    /// The first part that the header promises and the file lacks.
    fn missing(&self) -> Option<String> {
        let header = &self.header;
        let expressions = [(b'C', header.echo.rows), (b'L', header.logical_rows), (b'O', header.objectives)];
        for (key, count) in expressions {
            if let Some(index) = (0..count).find(|&index| !self.seen.contains(&(key, index))) {
                return Some(format!("segment {}{index}", key as char));
            }
        }
        let parts = [
            (self.sides.len() < header.echo.rows, "the constraints' sides (segment r)"),
            (self.bounds.len() < header.echo.variables, "the variables' bounds (segment b)"),
            (self.jacobian_entries < header.jacobian_entries, "more of the constraints' coefficients (segment J)"),
            (self.gradient_entries < header.gradient_entries, "more of the objective's coefficients (segment G)"),
        ];
        parts.into_iter().find(|part| part.0).map(|part| part.1.to_owned())
    }

    /// The modeller's sets have a `sosno` whose sign tells their order. AMPL's own have a `sos`, and are of order 2.
    fn ordered_sets(&self) -> Vec<OrderedSet> {
        let mut sets = BTreeMap::new();
        for (numbers, weights) in [("sosno", "ref"), ("sos", "sosref")] {
            let members = self.suffixes.get(numbers).into_iter().flatten().filter(|(_, number)| **number != 0.0);
            for (&variable, &number) in members {
                let weight = self.suffixes.get(weights).and_then(|weights| weights.get(&variable));
                let set = sets.entry((numbers, number as i64)).or_insert_with(|| OrderedSet {
                    name: format!("{numbers}{number}"),
                    span: None,
                    order: if numbers == "sosno" && number > 0.0 { 1 } else { 2 },
                    members: Vec::new(),
                });
                set.members.push((VarId::new(variable), weight.copied().unwrap_or(0.0)));
            }
        }
        sets.into_values().collect()
    }

    fn into_problem(self, names: &Names) -> Problem {
        let sets = self.ordered_sets();
        let mut problem = Problem { dag: self.dag, ..Problem::default() };
        let name = |names: &[String], prefix: char, index: usize| {
            names.get(index).cloned().unwrap_or_else(|| format!("{prefix}{index}"))
        };
        for (index, (bounds, integer)) in self.bounds.into_iter().zip(self.header.integer).enumerate() {
            let origin = problem.declare(name(&names.variables, 'v', index));
            problem.add_variable(bounds, integer, origin);
        }
        for (index, value) in self.starts {
            problem.variables[index].start = Some(value);
        }
        let truths = self.logical_rows.into_values().map(|body| (body, Limits::Between(Interval::at_least(1.0))));
        let mut complements = Vec::new();
        for (index, (mut body, limits)) in self.rows.into_iter().zip(self.sides).chain(truths).enumerate() {
            let origin = declare(&mut problem, name(&names.rows, 'c', index), body.span);
            body.function.normalize();
            let sides = match limits {
                Limits::Between(sides) => sides,
                Limits::Complements(variable) => {
                    complements.push((origin, body.function.clone(), variable));
                    Interval::ALL
                }
            };
            problem.add_row(body.function, sides, origin);
        }
        // As in AMPL, the first objective is the one to optimise.
        if let Some((sense, mut body)) = self.objectives.into_iter().next() {
            let name = names.rows.get(problem.rows.len()).map_or("objective", String::as_str);
            let origin = Some(declare(&mut problem, name, body.span));
            body.function.normalize();
            problem.objective = Objective { sense, body: body.function, origin };
        }
        for (origin, body, variable) in complements {
            disjunctive::add_complementarity(&mut problem, origin, &body, variable);
        }
        sets.into_iter().for_each(|set| disjunctive::add_ordered_set(&mut problem, set));
        problem
    }
}

impl Body {
    fn absorb(&mut self, other: Self) {
        self.function.push_function(&other.function, 1.0);
        self.span = other.span;
    }
}

/// Ends a segment's first line, and reads the `count` lines that follow.
fn lines<T>(stream: &mut Stream, count: usize, mut line: impl FnMut(&mut Stream) -> Read<T>) -> Read<Vec<T>> {
    stream.end_line()?;
    (0..count)
        .map(|_| {
            stream.has_more();
            line(stream)
        })
        .collect()
}

/// A count, then as many pairs of an index and a number.
fn entries(stream: &mut Stream, noun: &str, indices: usize) -> Read<Vec<(usize, f64)>> {
    let count = stream.count("the number of entries")?;
    lines(stream, count, |stream| {
        let entry = (stream.index(noun, indices)?, stream.number("a number")?);
        stream.end_line().map(|()| entry)
    })
}

/// Adds linear terms to `function`, and returns their number.
fn linear_part(stream: &mut Stream, variables: usize, function: &mut Function) -> Read<usize> {
    let terms = entries(stream, "variable", variables)?;
    function.linear.extend(terms.iter().map(|&(index, weight)| (VarId::new(index), weight)));
    Ok(terms.len())
}

fn limits(stream: &mut Stream, variables: usize) -> Read<Limits> {
    const KIND: &str = "a kind of bound, from 0 to 5";
    let limits = match stream.key(KIND)? {
        b'0' => Limits::Between(Interval::new(stream.limit("a lower bound")?, stream.limit("an upper bound")?)),
        b'1' => Limits::Between(Interval::at_most(stream.limit("an upper bound")?)),
        b'2' => Limits::Between(Interval::at_least(stream.limit("a lower bound")?)),
        b'3' => Limits::Between(Interval::ALL),
        b'4' => Limits::Between(Interval::point(stream.number("a value")?)),
        b'5' => {
            stream.size("which bounds are finite")?;
            let index = stream.size("a variable's number")?.checked_sub(1).filter(|&index| index < variables);
            Limits::Complements(VarId::new(index.ok_or_else(|| stream.expected("a variable's number, from 1"))?))
        }
        _ => return Err(stream.expected(KIND)),
    };
    stream.end_line().map(|()| limits)
}

fn bounds(stream: &mut Stream) -> Read<Interval> {
    match limits(stream, usize::MAX)? {
        Limits::Between(bounds) => Ok(bounds),
        Limits::Complements(_) => Err(stream.error("only a constraint can complement a variable")),
    }
}
