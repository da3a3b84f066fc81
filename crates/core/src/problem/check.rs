//! The one check of a point, on the problem as it is written.
//!
//! Integers are exact, and their terms join the side before a row's size is taken. Each row is judged beside its own
//! rounding, so there are three outcomes: the point holds, it fails, or floating point cannot tell.

use super::reading::{Excess, Jump, Reading};
use super::{Problem, Row, RowId};
use crate::expr::{Interval, Measured, VarId};
use crate::numerics::{CANCELLED, LEVERAGE, MOST_NOISE, NEARLY, ON_A_JUMP, Tolerance};
use crate::source::Diagnostic;

/// A point that has passed the check, which is the only way to make one.
#[derive(Clone, Debug, PartialEq)]
pub struct CheckedPoint {
    values: Vec<f64>,
    objective: Measured,
    max_violation: f64,
    looseness: f64,
}

impl CheckedPoint {
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The objective as the model states it, evaluated at the point.
    pub fn objective(&self) -> f64 {
        self.objective.value
    }

    /// Its size is that of its own terms, whatever has cancelled inside them.
    pub fn measured_objective(&self) -> Measured {
        self.objective
    }

    /// The largest [`scaled_excess`] of a row.
    pub fn max_violation(&self) -> f64 {
        self.max_violation
    }

    /// The largest share of its size by which a row is missed. Zero if the point's last digits explain every miss.
    pub fn looseness(&self) -> f64 {
        self.looseness
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Bound(VarId),
    Row(RowId),
    /// The objective, or a term that has vanished, has no value at the point.
    Objective,
    /// A violation or rounding may have decided a condition.
    Condition,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Overflow or cancellation hides the answer, or the point is too near a jump. That proves nothing.
    CannotTell,
    Fails,
}

/// Why a point was not passed: its worst fault.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Violation {
    pub verdict: Verdict,
    pub fault: Fault,
    /// By how much a side is missed. Infinite where a function has no value.
    pub amount: f64,
    /// The amount as a share of the row's size or slope. Infinite if no continuous variable can help.
    pub share: f64,
}

impl Violation {
    fn hopeless(verdict: Verdict, fault: Fault, amount: f64) -> Self {
        Self { verdict, fault, amount, share: f64::INFINITY }
    }

    fn without_value(value: Measured, fault: Fault) -> Self {
        Self::hopeless(if value.is_undefined() { Verdict::Fails } else { Verdict::CannotTell }, fault, f64::INFINITY)
    }

    /// Whether a small move of the continuous variables is likely to make the point hold.
    pub fn is_slight(self) -> bool {
        self.share <= NEARLY
    }

    /// Says why `point`, such as "the start", was not taken.
    pub fn warning(self, problem: &Problem, point: &str) -> Diagnostic {
        let origin = match self.fault {
            Fault::Bound(variable) => Some(problem.variable(variable).origin),
            Fault::Row(row) => Some(problem.row(row).origin),
            Fault::Objective => problem.objective.origin,
            Fault::Condition => None,
        };
        let name = origin.map_or("the objective".to_owned(), |origin| format!("`{}`", problem.name(origin)));
        let fault = match self.verdict {
            _ if self.fault == Fault::Condition => "it is too near the threshold of a condition".to_owned(),
            Verdict::CannotTell => format!("rounding or overflow hides the value of {name}"),
            Verdict::Fails if self.amount.is_finite() => format!("it breaks {name} by {:.2e}", self.amount),
            Verdict::Fails => format!("{name} is not defined there"),
        };
        let warning = Diagnostic::warning(format!("{point} fails the check: {fault}"));
        origin.and_then(|origin| problem.declaration(origin).span).into_iter().fold(warning, Diagnostic::at)
    }
}

/// How far `value` misses `sides`, relative to the size of the side that it misses if that is above one.
/// It is a figure to show or to sort by, and decides nothing.
pub fn scaled_excess(value: f64, sides: Interval) -> f64 {
    if !value.is_finite() {
        return f64::INFINITY;
    }
    let miss = |excess: f64, side: f64| if excess > 0.0 { excess / side.abs().clamp(1.0, f64::MAX) } else { 0.0 };
    miss(sides.lo - value, sides.lo).max(miss(value - sides.hi, sides.hi))
}

/// What the rows that hold leave in doubt.
#[derive(Default)]
struct Misses {
    scaled: f64,
    looseness: f64,
    /// The largest miss as a share of its row's size, and as a move of its row's variables.
    share: f64,
    movement: f64,
}

impl Misses {
    fn note(&mut self, Excess { amount, side, .. }: Excess) {
        self.scaled = self.scaled.max(amount.value / side.abs().max(1.0));
        if amount.slope > 0.0 {
            self.share = self.share.max(amount.value / amount.size);
            self.movement = self.movement.max(amount.value / amount.slope);
        }
        if amount.value > amount.error + Tolerance::SHARP.at(amount.size, amount.slope) {
            self.looseness = self.looseness.max(amount.value / amount.size);
        }
    }

    /// On a jump, only a sharp point will do. Below one, the point has to be clear of it.
    fn may_flip(&self, jump: &Jump) -> bool {
        let Measured { size, slope, error, .. } = jump.argument;
        // A miss that is all of its row's size, as that of `sin(x) = 0` is, shows in the movement.
        let share = self.share.min(Tolerance::PROMISED.of_size);
        let doubt = LEVERAGE * (share * size).max(if self.movement > 0.0 { self.movement * slope } else { 0.0 });
        match jump.distance {
            0.0.. => self.looseness > 0.0 && jump.distance <= doubt,
            distance => -distance <= doubt.max(ON_A_JUMP * size) + error,
        }
    }
}

impl Problem {
    /// Moves `point` into the bounds, rounds its integers, and checks what results.
    pub fn check(&self, point: &[f64]) -> Result<CheckedPoint, Violation> {
        let values = self.placed(point);
        match self.judge(values.clone()) {
            Err(unsure @ Violation { verdict: Verdict::CannotTell, amount: f64::INFINITY, .. }) => {
                let bounds: Vec<_> = values.iter().copied().map(Interval::point).collect();
                self.without_overflow(&bounds).map_or(Err(unsure), |stable| stable.judge(values))
            }
            outcome => outcome,
        }
    }

    /// The nearest point that has whole integers and lies within the bounds.
    pub fn placed(&self, point: &[f64]) -> Vec<f64> {
        // Adding zero turns a negative zero into the plain one.
        let place = |(variable, &value): (&super::Variable, &f64)| match variable.integer {
            _ if value.is_nan() => value,
            true => variable.range().clamp(value.round()) + 0.0,
            false => variable.bounds.clamp(value) + 0.0,
        };
        self.variables.iter().zip(point).map(place).collect()
    }

    fn judge(&self, values: Vec<f64>) -> Result<CheckedPoint, Violation> {
        for (id, (variable, &value)) in VarId::range(values.len()).zip(self.variables.iter().zip(&values)) {
            let miss = if value.is_finite() { variable.range().distance(value) } else { f64::INFINITY };
            if miss > if variable.integer { 0.0 } else { CANCELLED * value.abs() } || !value.is_finite() {
                return Err(Violation::hopeless(Verdict::Fails, Fault::Bound(id), miss));
            }
        }
        let reading = Reading::new(self, &values);
        let mut objective = reading.tally(&self.objective.body).total();
        let needed = self.domains.iter().map(|&term| reading.node(term)).chain([objective]);
        let mut faults: Vec<_> = (needed.filter(|term| !term.value.is_finite()))
            .map(|term| Violation::without_value(term, Fault::Objective))
            .collect();
        let mut misses = Misses::default();
        for (id, row) in RowId::range(self.rows.len()).zip(&self.rows) {
            match reading.judge_row(id, row) {
                Ok(excess) => excess.into_iter().for_each(|excess| misses.note(excess)),
                Err(fault) => faults.push(fault),
            }
        }
        let share = faults.iter().fold(0.0, |most, fault| fault.share.max(most));
        if let Some(worst) = faults.iter().max_by(|a, b| a.verdict.cmp(&b.verdict).then(a.share.total_cmp(&b.share))) {
            return Err(Violation { share, ..*worst });
        }
        if reading.jumps().iter().any(|jump| misses.may_flip(jump)) {
            return Err(Violation { verdict: Verdict::CannotTell, fault: Fault::Condition, amount: 0.0, share });
        }
        objective.error += reading.error_behind_objective();
        objective.value += 0.0;
        objective.size = reading.terms(&self.objective.body).map(|(weight, term)| (weight * term.value).abs()).sum();
        Ok(CheckedPoint { values, objective, max_violation: misses.scaled, looseness: misses.looseness })
    }
}

impl Reading<'_> {
    /// The excess that the row is forgiven, if it has one.
    fn judge_row(&self, id: RowId, row: &Row) -> Result<Option<Excess>, Violation> {
        let (fault, tally) = (Fault::Row(id), self.tally(&row.body));
        let body = tally.total();
        if !body.value.is_finite() {
            return Err(Violation::without_value(body, fault));
        }
        let mut forgiven = None;
        for excess in Excess::of(tally, row) {
            let Measured { value, error, size, slope } = excess.amount;
            let share = if slope > 0.0 { value.max(error) / size.max(slope) } else { f64::INFINITY };
            let violation = |verdict| Err(Violation { verdict, fault, amount: value, share });
            if value + error <= 0.0 {
                continue;
            } else if value > error + Tolerance::PROMISED.at(size, slope) {
                return violation(Verdict::Fails);
            } else if self.is_hidden_by_rounding(row, excess) {
                return violation(Verdict::CannotTell);
            } else if value > 0.0 {
                forgiven = Some(excess);
            }
        }
        Ok(forgiven)
    }

    /// Whether a row that is within its rounding of a side owes that to noise.
    fn is_hidden_by_rounding(&self, row: &Row, Excess { amount, side, sign }: Excess) -> bool {
        let terms = || self.terms(&row.body);
        let whole_size = terms().map(|(weight, term)| weight.abs() * term.size).sum::<f64>() + side.abs();
        // Where every term is zero, as in `sin(x) = 0`, the row's size is what it takes on nearby.
        let noise = amount.error - row.rounding;
        if noise > MOST_NOISE * whole_size && noise > MOST_NOISE * self.swing(&row.body) {
            return true;
        }
        // Integers cannot make up for a term that rounding has swallowed, as it does `1/b` beside `1/3` for a huge b.
        let is_swallowed = |(weight, term): (f64, Measured)| {
            term.value.abs() >= term.error
                && (f64::MIN_POSITIVE * 1e-9..=4.0 * amount.error).contains(&(sign * weight * term.value))
        };
        amount.slope == 0.0 && terms().any(is_swallowed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Function, Unary};

    /// A problem in free variables with one row, whose body `build` makes.
    fn one_row<const N: usize>(
        integer: [bool; N],
        sides: Interval,
        build: impl FnOnce(&mut crate::expr::Dag, [crate::expr::ExprId; N]) -> crate::expr::ExprId,
    ) -> Problem {
        let mut problem = Problem::default();
        let origin = problem.declare("row");
        let variables = integer.map(|integer| problem.add_variable(Interval::ALL, integer, origin));
        let variables = variables.map(|id| problem.dag.variable(id));
        let body = build(&mut problem.dag, variables);
        problem.add_row(Function::from_expr(&problem.dag, body), sides, origin);
        problem
    }

    fn verdict(problem: &Problem, point: &[f64]) -> Option<Verdict> {
        problem.check(point).err().map(|violation| violation.verdict)
    }

    #[test]
    fn a_big_m_buys_no_slack() {
        let problem =
            one_row([false, true], Interval::at_most(1e12), |dag, [x, b]| dag.sum(0.0, [(x, 1.0), (b, 1e12)]));
        assert_eq!(verdict(&problem, &[1e-9, 1.0]), Some(Verdict::Fails));
        assert_eq!(problem.check(&[0.0, 1.0 - 1e-8]).unwrap().values(), [0.0, 1.0]);
    }

    #[test]
    fn the_tolerance_follows_the_row_in_both_directions() {
        for side in [2.5e-10, 2.5, 2.5e10] {
            let problem = one_row([false; 2], Interval::point(side), |dag, [x, y]| dag.multiply(x, y));
            assert_eq!(verdict(&problem, &[0.0, 0.0]), Some(Verdict::Fails));
            assert_eq!(verdict(&problem, &[side, 1.0 + 1e-7]), Some(Verdict::Fails));
            assert!(problem.check(&[side, 1.0 + 1e-10]).unwrap().looseness() > 0.0);
            assert_eq!(problem.check(&[side / 3.0, 3.0]).unwrap().looseness(), 0.0);
        }
    }

    #[test]
    fn a_row_of_integers_holds_but_for_rounding_in_its_data() {
        let tenths = one_row([true], Interval::at_most(0.3), |dag, [n]| dag.scale(0.1, n));
        assert_eq!(verdict(&tenths, &[3.0]), None);
        let large = one_row([true], Interval::at_most(3e15 - 1.0), |dag, [n]| dag.scale(1e15, n));
        assert_eq!(verdict(&large, &[3.0]), Some(Verdict::Fails));
        let thirds = one_row([true; 2], Interval::point(1.0 / 3.0), |dag, both| {
            let parts = both.map(|n| (dag.power(n, -1.0), 1.0));
            dag.sum(0.0, parts)
        });
        assert_eq!([[4.0, 12.0], [3.0, 1e17]].map(|point| verdict(&thirds, &point)), [None, Some(Verdict::CannotTell)]);
    }

    #[test]
    fn cancellation_cannot_be_told() {
        let problem = one_row([false], Interval::at_least(12.0), |dag, [rate]| {
            let factor = dag.sum(1.0, [(rate, 1.0)]);
            let grown = dag.power(factor, 10.0);
            let gain = dag.sum(-1.0, [(grown, 1.0)]);
            dag.divide(gain, rate)
        });
        let verdicts = [0.0, 1.5e-16, 1e-3, 0.05].map(|rate| verdict(&problem, &[rate]));
        assert_eq!(verdicts, [Some(Verdict::Fails), Some(Verdict::CannotTell), Some(Verdict::Fails), None]);
    }

    #[test]
    fn no_violation_flips_a_condition() {
        let mut problem = one_row([false; 2], Interval::at_least(4.0), |dag, [x, y]| dag.add(x, y));
        let excess = Function::affine(-4.0, VarId::range(2).map(|id| (id, 1.0)).collect()).to_expr(&mut problem.dag);
        let fee = problem.dag.step(excess);
        problem.objective.body = Function::from_expr(&problem.dag, fee);
        assert_eq!(problem.check(&[1.0, 3.0 - 1e-10]).unwrap_err().fault, Fault::Condition);
        assert_eq!(problem.check(&[1.3, 2.7]).unwrap().objective(), 1.0);
    }

    #[test]
    fn an_overflow_is_no_failure() {
        let softened = |last: Unary| {
            one_row([false], Interval::at_most(801.0), |dag, [x]| {
                let power = dag.unary(Unary::Exp, x);
                let sum = dag.sum(1.0, [(power, 1.0)]);
                dag.unary(last, sum)
            })
        };
        assert_eq!([800.0, 802.0].map(|x| verdict(&softened(Unary::Log), &[x])), [None, Some(Verdict::Fails)]);
        assert_eq!(verdict(&softened(Unary::Asinh), &[800.0]), Some(Verdict::CannotTell));
    }

    #[test]
    fn a_point_outside_the_objectives_domain_fails() {
        let mut problem = one_row([false], Interval::ALL, |_, [x]| x);
        let x = problem.dag.variable(VarId::new(0));
        let logarithm = problem.dag.unary(Unary::Log, x);
        problem.objective.body = Function::from_expr(&problem.dag, logarithm);
        assert_eq!(problem.check(&[0.0]).unwrap_err().fault, Fault::Objective);
        assert_eq!(problem.check(&[1.0]).unwrap().objective(), 0.0);
    }
}
