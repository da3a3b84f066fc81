//! A small model around a planted point, and other forms of it.

use std::fmt;

use fastrand::Rng;

use super::expression::{Expression, pick};

pub const OPEN: f64 = f64::INFINITY;

#[derive(Clone, Debug)]
pub struct Variable {
    pub lo: f64,
    pub hi: f64,
    pub integer: bool,
    pub planted: f64,
    /// An equation in earlier variables, which brute force can solve.
    pub definition: Option<Expression>,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub lo: f64,
    pub body: Expression,
    pub hi: f64,
}

#[derive(Clone, Debug)]
pub struct Model {
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    pub cost: Expression,
    /// Whether the text maximises the cost's negative.
    pub maximize: bool,
    /// Whether the planted point is optimal by construction.
    pub planted_optimum: bool,
}

impl Variable {
    /// A whole or real number from zero to `hi`.
    pub fn up_to(hi: f64, integer: bool, planted: f64) -> Self {
        Self { lo: 0.0, hi, integer, planted, definition: None }
    }

    pub fn random(rng: &mut Rng, integer: bool) -> Self {
        let unit = if integer { 1.0 } else { pick(rng, &[0.25, 0.25, 0.1, 0.1, 0.001, 30.0]) };
        let planted = f64::from(rng.i8(if integer { -2..=4 } else { -8..=16 })) * unit;
        let mut reach = || match rng.u8(..12) {
            0 => OPEN,
            1 | 2 => 0.0,
            3 if !integer => 1e4 * unit,
            _ => f64::from(rng.u8(1..=if integer { 4 } else { 16 })) * unit,
        };
        let (lo, hi) = (planted - reach(), planted + reach());
        let variable = Self { lo, hi, integer, planted, definition: None };
        match rng.u8(..6) {
            0..3 if integer => Self { lo: 0.0, hi: 1.0, planted: f64::from(rng.bool()), ..variable },
            0 | 1 if planted >= 0.0 => Self { lo: 0.0, ..variable },
            _ => variable,
        }
    }

    pub fn sample(&self, rng: &mut Rng) -> f64 {
        let reach = 10f64.powi(rng.i32(-1..=4));
        let (lo, hi) = (self.lo.max(self.planted - reach), self.hi.min(self.planted + reach));
        let value = if rng.u8(..4) == 0 { pick(rng, &[lo, hi, 0.0, self.planted]) } else { lo + rng.f64() * (hi - lo) };
        self.nearest(value)
    }

    pub fn nearest(&self, value: f64) -> f64 {
        (if self.integer { value.round() } else { value }).clamp(self.lo, self.hi)
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let bounds = [(">=", self.lo), ("<=", self.hi)].into_iter().filter(|(_, bound)| bound.is_finite());
        let parts = self.integer.then(|| " integer".to_owned()).into_iter();
        out.write_str(
            &parts.chain(bounds.map(|(sign, bound)| format!(" {sign} {bound}"))).collect::<Vec<_>>().join(","),
        )
    }
}

impl Model {
    /// Every row, the definitions included.
    pub fn all_rows(&self) -> impl Iterator<Item = Row> {
        let definitions = self.variables.iter().enumerate().filter_map(|(index, variable)| {
            Some(Row { lo: 0.0, body: variable.definition.clone()?.with("-", Expression::Variable(index)), hi: 0.0 })
        });
        definitions.chain(self.rows.iter().cloned())
    }

    /// The same model with its variables and rows in another order and in other units. Powers of two change no value.
    pub fn disguised(&self, rng: &mut Rng) -> Self {
        let mut order: Vec<_> = (0..self.variables.len()).collect();
        rng.shuffle(&mut order);
        let mut unit =
            |integer: bool| if integer { pick(rng, &[1.0, -1.0]) } else { pick(rng, &[1.0, -2.0, 1024.0, -0.0078125]) };
        let units: Vec<f64> = self.variables.iter().map(|variable| unit(variable.integer)).collect();
        let mut model = Self { rows: self.all_rows().collect(), maximize: !self.maximize, ..self.clone() };
        for ((old, &place), unit) in self.variables.iter().zip(&order).zip(&units) {
            let (a, b) = (old.lo / unit, old.hi / unit);
            model.variables[place] =
                Variable { lo: a.min(b), hi: a.max(b), planted: old.planted / unit, definition: None, ..*old };
        }
        let renamed = |index: usize| Expression::Variable(order[index]).times(units[index]);
        model.cost.substitute(&renamed);
        rng.shuffle(&mut model.rows);
        for row in &mut model.rows {
            let factor: f64 = pick(rng, &[1.0, -1.0, 256.0, -0.03125]);
            let (a, b) = (row.lo * factor, row.hi * factor);
            row.body.substitute(&renamed);
            *row = Row { lo: a.min(b), body: row.body.clone().times(factor), hi: a.max(b) };
        }
        model
    }

    /// The model that asks for a point of at most this cost. Little else is feasible, so no heuristic can hide a loss.
    pub fn pinned(&self, cost: f64) -> Self {
        let limit = Row { lo: -OPEN, body: self.cost.clone(), hi: cost + 1e-7 * cost.abs().max(1.0) };
        let rows = self.rows.iter().cloned().chain([limit]).collect();
        Self { rows, cost: Expression::Variable(0), planted_optimum: false, ..self.clone() }
    }

    /// The model without the rows that are not named. Its definitions stay.
    pub fn only(&self, names: &[String]) -> Self {
        let first = self.all_rows().count() - self.rows.len();
        let named = self.rows.iter().zip(first..).filter(|(_, index)| names.contains(&format!("r{index}")));
        Self { rows: named.map(|(row, _)| row.clone()).collect(), ..self.clone() }
    }

    /// Whether no ray can lead the cost down without limit.
    pub fn is_bounded(&self) -> bool {
        let is_held = |variable: &Variable| (variable.hi - variable.lo).is_finite();
        self.planted_optimum || self.variables.iter().all(is_held)
    }

    pub fn planted(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.planted).collect()
    }

    /// Each model that has one row, one definition or one node less.
    pub fn simpler(&self) -> Vec<Self> {
        let mut simpler = Vec::new();
        let mut changed = |change: &dyn Fn(&mut Self)| {
            let mut model = Self { planted_optimum: false, ..self.clone() };
            change(&mut model);
            simpler.push(model);
        };
        let planted = self.planted();
        for (index, row) in self.rows.iter().enumerate() {
            changed(&|model| drop(model.rows.remove(index)));
            for body in row.body.simpler() {
                let shift = body.value(&planted).zip(row.body.value(&planted)).map_or(0.0, |(new, old)| new - old);
                changed(&|model| {
                    model.rows[index] = Row { lo: row.lo + shift, body: body.clone(), hi: row.hi + shift }
                });
            }
        }
        for index in (0..planted.len()).filter(|&index| self.variables[index].definition.is_some()) {
            changed(&|model| model.variables[index].definition = None);
        }
        self.cost.simpler().into_iter().for_each(|cost| changed(&|model| model.cost = cost.clone()));
        simpler
    }
}

impl fmt::Display for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (index, variable) in self.variables.iter().enumerate() {
            writeln!(out, "var x{index}{variable};")?;
        }
        writeln!(out, "{}{};", if self.maximize { "maximize gain: -" } else { "minimize cost: " }, self.cost)?;
        for (index, Row { lo, body, hi }) in self.all_rows().enumerate() {
            match (lo.is_finite(), hi.is_finite()) {
                _ if lo == hi => writeln!(out, "subject to r{index}: {body} = {hi};")?,
                (true, true) => writeln!(out, "subject to r{index}: {lo} <= {body} <= {hi};")?,
                (true, false) => writeln!(out, "subject to r{index}: {body} >= {lo};")?,
                (false, _) => writeln!(out, "subject to r{index}: {body} <= {hi};")?,
            }
        }
        Ok(())
    }
}
