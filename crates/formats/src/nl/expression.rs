//! Reads an expression in prefix form, without recursion, since writers nest as deep as a sum is long.

use smallvec::{SmallVec, smallvec};

use super::opcode::{self, *};
use super::stream::Stream;
use crate::expr::{Dag, ExprId, Unary};
use crate::source::Diagnostic;

/// A sum that is not yet a node, so that a chain of additions leaves no partial sums in the DAG.
#[derive(Default)]
struct Operand {
    constant: f64,
    terms: SmallVec<[(ExprId, f64); 1]>,
}

impl Operand {
    fn number(constant: f64) -> Self {
        Self { constant, terms: SmallVec::new() }
    }

    fn node(id: ExprId) -> Self {
        Self { constant: 0.0, terms: smallvec![(id, 1.0)] }
    }

    fn plus(self, other: Self) -> Self {
        let (mut long, short) = if self.terms.len() >= other.terms.len() { (self, other) } else { (other, self) };
        long.constant += short.constant;
        long.terms.extend(short.terms);
        long
    }

    fn times(mut self, factor: f64) -> Self {
        self.constant *= factor;
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        self
    }

    fn finish(self, dag: &mut Dag) -> ExprId {
        dag.sum(self.constant, self.terms)
    }
}

/// An operator that waits until the stack of operands reaches `end`.
struct Pending {
    code: usize,
    start: usize,
    end: usize,
}

/// `variable` reads an index and gives that variable, which may be a defined one.
pub fn read(
    stream: &mut Stream,
    dag: &mut Dag,
    variable: impl Fn(&mut Stream, &mut Dag) -> Result<ExprId, Diagnostic>,
) -> Result<ExprId, Diagnostic> {
    let mut operands = Vec::new();
    let mut pending = Vec::new();
    loop {
        match stream.key("an expression")? {
            b'n' => operands.push(Operand::number(stream.number("a constant")?)),
            b's' => operands.push(Operand::number(stream.short("a constant")?.into())),
            b'l' => operands.push(Operand::number(stream.integer("a constant")?.into())),
            b'v' => operands.push(Operand::node(variable(stream, dag)?)),
            b'o' => pending.push(operator(stream, operands.len())?),
            _ => return Err(stream.expected("an expression")),
        }
        stream.end_line()?;
        while let Some(Pending { code, start, .. }) = pending.pop_if(|top| top.end == operands.len()) {
            let result = apply(dag, code, operands.drain(start..).collect()).ok_or_else(|| {
                stream.error(format!("operator {code} needs constants where this file has variables"))
            })?;
            operands.push(result);
        }
        if pending.is_empty() {
            return Ok(operands.pop().unwrap_or_default().finish(dag));
        }
    }
}

fn operator(stream: &mut Stream, start: usize) -> Result<Pending, Diagnostic> {
    let code = stream.size("an operator's number")?;
    let count = match opcode::arity(code).ok_or_else(|| stream.error(format!("operator {code} is not supported")))? {
        Arity::Fixed(count) => count,
        listed => {
            stream.end_line()?;
            let count = stream.count("the number of operands")?;
            if count == 0 && code != SUM {
                return Err(stream.error(format!("operator {code} needs an operand")));
            }
            if matches!(listed, Arity::Piecewise) { 2 * count } else { count }
        }
    };
    Ok(Pending { code, start, end: start + count })
}

fn apply(dag: &mut Dag, code: usize, mut operands: SmallVec<[Operand; 2]>) -> Option<Operand> {
    match code {
        NEGATE => operands.pop().map(|operand| operand.times(-1.0)),
        MINUS => operands.pop().map(|right| operands.remove(0).plus(right.times(-1.0))),
        PLUS | SUM | COUNT => Some(operands.into_iter().fold(Operand::default(), Operand::plus)),
        _ => {
            let nodes: SmallVec<[ExprId; 3]> = operands.into_iter().map(|operand| operand.finish(dag)).collect();
            arithmetic(dag, code, &nodes).or_else(|| logic(dag, code, &nodes)).map(Operand::node)
        }
    }
}

fn arithmetic(dag: &mut Dag, code: usize, nodes: &[ExprId]) -> Option<ExprId> {
    Some(match (code, nodes) {
        (TIMES, &[a, b]) => dag.multiply(a, b),
        (DIVIDE, &[a, b]) => dag.divide(a, b),
        (POWER | CONSTANT_EXPONENT | CONSTANT_BASE, &[a, b]) => dag.raise(a, b),
        (SQUARE, &[a]) => dag.power(a, 2.0),
        (LOG10, &[a]) => dag.log10(a),
        (CEIL, &[a]) => dag.ceil(a),
        (ATAN2, &[y, x]) => dag.atan2(y, x),
        (MIN, _) => dag.min(nodes.iter().copied()),
        (MAX, _) => dag.max(nodes.iter().copied()),
        (EXCESS, &[a, b]) => {
            let parts = [dag.subtract(a, b), dag.constant(0.0)];
            dag.max(parts)
        }
        (QUOTIENT | REMAINDER, &[a, b]) => {
            let ratio = dag.divide(a, b);
            let quotient = toward_zero(dag, ratio, 0.0);
            let whole = dag.multiply(quotient, b);
            if code == QUOTIENT { quotient } else { dag.subtract(a, whole) }
        }
        (ROUND | TRUNCATE, &[a, places]) => {
            let unit = 10f64.powf(dag.as_constant(places)?);
            let scaled = dag.scale(unit, a);
            let whole = toward_zero(dag, scaled, if code == ROUND { 0.5 } else { 0.0 });
            dag.scale(unit.recip(), whole)
        }
        (PIECEWISE, [pieces @ .., argument]) => {
            let numbers: Option<Vec<f64>> = pieces.iter().map(|&piece| dag.as_constant(piece)).collect();
            piecewise(dag, &numbers?, *argument)
        }
        (_, &[a]) => dag.unary(opcode::unary(code)?, a),
        _ => return None,
    })
}

/// The whole part of `value`, once its size has grown by `shift`.
fn toward_zero(dag: &mut Dag, value: ExprId, shift: f64) -> ExprId {
    let (up, down) = (dag.sum(shift, [(value, 1.0)]), dag.sum(-shift, [(value, 1.0)]));
    let (positive, floor, ceiling) = (dag.step(value), dag.unary(Unary::Floor, up), dag.ceil(down));
    dag.choose(positive, floor, ceiling)
}

/// The function through the origin with these slopes and breakpoints, as a line plus a hinge at each breakpoint.
fn piecewise(dag: &mut Dag, pieces: &[f64], argument: ExprId) -> ExprId {
    let mut terms = vec![(argument, pieces[0])];
    let mut constant = 0.0;
    for piece in pieces.windows(3).step_by(2) {
        let (breakpoint, turn) = (piece[1], piece[2] - piece[0]);
        let parts = [dag.sum(-breakpoint, [(argument, 1.0)]), dag.constant(0.0)];
        terms.push((dag.max(parts), turn));
        constant -= turn * (-breakpoint).max(0.0);
    }
    dag.sum(constant, terms)
}

/// Truth values are zero and one.
fn logic(dag: &mut Dag, code: usize, nodes: &[ExprId]) -> Option<ExprId> {
    let (truth, negated) = match (code, nodes) {
        (IF | IMPLIES, &[condition, then, otherwise]) => (dag.choose(condition, then, otherwise), false),
        (NOT, &[a]) => (a, true),
        (OR | EXISTS, _) => (dag.max(nodes.iter().copied()), false),
        (AND | FOR_ALL, _) => (dag.min(nodes.iter().copied()), false),
        (AT_MOST | COUNT_AT_LEAST, &[a, b]) => (at_least(dag, b, a), false),
        (GREATER | COUNT_BELOW, &[a, b]) => (at_least(dag, b, a), true),
        (AT_LEAST | COUNT_AT_MOST, &[a, b]) => (at_least(dag, a, b), false),
        (LESS | COUNT_ABOVE, &[a, b]) => (at_least(dag, a, b), true),
        (EQUAL | IFF | COUNT_EXACTLY, &[a, b]) => (equal(dag, a, b), false),
        (UNEQUAL | COUNT_OTHER, &[a, b]) => (equal(dag, a, b), true),
        (NUMBER_OF, [value, others @ ..]) => {
            let matches: Vec<_> = others.iter().map(|&other| (equal(dag, *value, other), 1.0)).collect();
            (dag.sum(0.0, matches), false)
        }
        (ALL_DIFFERENT | SOME_SAME, _) => {
            let mut matches = vec![dag.constant(0.0)];
            for (position, &a) in nodes.iter().enumerate() {
                matches.extend(nodes[..position].iter().map(|&b| equal(dag, a, b)));
            }
            (dag.max(matches), code == ALL_DIFFERENT)
        }
        _ => return None,
    };
    Some(if negated { dag.sum(1.0, [(truth, -1.0)]) } else { truth })
}

fn at_least(dag: &mut Dag, a: ExprId, b: ExprId) -> ExprId {
    let difference = dag.subtract(a, b);
    dag.step(difference)
}

fn equal(dag: &mut Dag, a: ExprId, b: ExprId) -> ExprId {
    let both = [at_least(dag, a, b), at_least(dag, b, a)];
    dag.min(both)
}
