//! Models from a seed, in styles that between them reach every part of the solver.

use fastrand::Rng;

use super::expression::Expression::{self, Number};
use super::expression::{coefficient, pick};
use super::model::{Model, OPEN, Row, Variable};

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// Any operators, with poles, jumps, open bounds and bad scaling.
    General,
    Quadratic,
    /// Enough variables and rows for presolve to act.
    MostlyLinear,
    /// Knapsacks, cliques and equations in integers: integer cuts, and trees large enough for a second thread.
    Combinatorial,
    /// Amounts that binaries switch off: big Ms, flow covers and perspectives.
    Switched,
    /// Full quadratic forms beside linear rows: products of rows, and moment cuts.
    Dense,
    /// The three kinds that the special methods serve. They have neither integers nor definitions.
    Linear,
    Convex,
    Signomial,
}

use Style::{Combinatorial, Convex, Dense, General, Linear, MostlyLinear, Quadratic, Signomial, Switched};

const STYLES: [Style; 8] = [General, General, General, Quadratic, MostlyLinear, Combinatorial, Switched, Dense];

struct Generator {
    rng: Rng,
    style: Style,
    model: Model,
}

pub fn model(seed: u64) -> Model {
    let mut rng = Rng::with_seed(seed);
    in_style(pick(&mut rng, &STYLES), rng)
}

pub fn linear(seed: u64) -> Model {
    in_style(Linear, Rng::with_seed(seed))
}

pub fn convex(seed: u64) -> Model {
    in_style(Convex, Rng::with_seed(seed))
}

pub fn signomial(seed: u64) -> Model {
    in_style(Signomial, Rng::with_seed(seed))
}

pub fn switched(seed: u64) -> Model {
    in_style(Switched, Rng::with_seed(seed))
}

fn in_style(style: Style, mut rng: Rng) -> Model {
    let (maximize, planted_optimum) = (rng.bool(), rng.u8(..4) == 0 && STYLES.contains(&style));
    let (rows, definitions) = match style {
        General | Quadratic => (rng.usize(0..=3), pick(&mut rng, &[0, 0, 1, 2])),
        MostlyLinear => (rng.usize(2..=7), pick(&mut rng, &[0, 0, 1, 2])),
        Combinatorial | Switched | Dense => (rng.usize(1..=4), pick(&mut rng, &[0, 0, 0, 1])),
        Linear | Convex | Signomial => (rng.usize(1..=3), 0),
    };
    let model = Model { variables: Vec::new(), rows: Vec::new(), cost: Number(0.0), maximize, planted_optimum };
    let mut generator = Generator { rng, style, model };
    generator.add_variables();
    (0..definitions).for_each(|_| generator.define_variable());
    let slacks: Vec<_> = (0..rows).filter_map(|_| generator.add_row()).collect();
    let cost = if planted_optimum {
        let wells = [generator.well(), generator.well(), Number(coefficient(&mut generator.rng))];
        Expression::sum(wells.into_iter().chain(slacks))
    } else {
        generator.function(if matches!(style, General | Quadratic) { 4 } else { 8 }).0
    };
    Model { cost, ..generator.model }
}

impl Generator {
    fn add_variables(&mut self) {
        let (rng, Model { variables, rows, .. }) = (&mut self.rng, &mut self.model);
        let count = match self.style {
            General | Quadratic => 1..=4,
            Linear | Convex | Signomial => 2..=3,
            MostlyLinear => 3..=8,
            Combinatorial => 8..=20,
            Switched | Dense => 3..=6,
        };
        for _ in 0..rng.usize(count) {
            match self.style {
                General | Quadratic | MostlyLinear => {
                    let integer = rng.u8(..10) < if self.style == MostlyLinear { 6 } else { 2 };
                    variables.push(Variable::random(rng, integer));
                }
                Linear | Convex => variables.push(Variable::random(rng, false)),
                Signomial => variables.push(Variable { lo: 0.5, ..Variable::up_to(6.0, false, rng.u8(1..=5).into()) }),
                Combinatorial => {
                    let most = pick(rng, &[1, 1, 1, 1, 1, 3]);
                    variables.push(Variable::up_to(most.into(), true, rng.u8(..=most).into()));
                }
                Dense => {
                    let variable = Variable::up_to(4.0, rng.u8(..6) == 0, rng.u8(..=4).into());
                    variables.push(Variable { lo: pick(rng, &[0.0, 0.0, -3.0]), ..variable });
                }
                Switched => {
                    let (on, most) = (f64::from(rng.bool()), f64::from(rng.u8(4..=9)));
                    let [switch, amount] = [0, 1].map(|offset| Expression::Variable(variables.len() + offset));
                    let beyond = |limit: f64| amount.clone().with("-", switch.clone().times(limit));
                    rows.push(Row { lo: -OPEN, body: beyond(pick(rng, &[most, most, 1e6])), hi: 0.0 });
                    rows.extend(rng.bool().then(|| Row { lo: 0.0, body: beyond(1.5), hi: OPEN }));
                    variables.push(Variable::up_to(1.0, true, on));
                    variables.push(Variable::up_to(most, rng.u8(..6) == 0, on * f64::from(rng.u8(2..=4))));
                }
            }
        }
    }

    /// An expression that is defined at the planted point, and its value there. More terms make it more nonlinear.
    fn function(&mut self, terms: usize) -> (Expression, f64) {
        let planted = self.model.planted();
        loop {
            let mut parts = self.linear_part();
            let count = match self.style {
                General | Quadratic | MostlyLinear => self.rng.usize(1..=terms),
                Linear => 0,
                Convex | Signomial => self.rng.usize(1..=terms / 2),
                _ if terms <= 3 && self.rng.u8(..4) > 0 => 0,
                _ => self.rng.usize(..=2 * terms),
            };
            parts.extend((0..count).map(|_| self.term()));
            let sum = Expression::sum(parts);
            if let Some(value) = sum.value(&planted).filter(|value| value.abs() < 1e5 && sum.is_stable(&planted)) {
                return (sum, value);
            }
        }
    }

    /// In the structured styles, most of the variables with weights of one size.
    fn linear_part(&mut self) -> Vec<Expression> {
        if matches!(self.style, General | Quadratic | MostlyLinear) {
            return Vec::new();
        }
        let rng = &mut self.rng;
        let (weights, unit, share) =
            (pick(rng, &[1..=1, -9..=9, 1..=9, 1..=99]), pick(rng, &[1.0, 1.0, 0.1]), pick(rng, &[0.4, 0.7, 1.0]));
        let term = |index| {
            (rng.f64() < share).then(|| Expression::Variable(index).times(unit * f64::from(rng.i8(weights.clone()))))
        };
        (0..self.model.variables.len()).filter_map(term).collect()
    }

    fn term(&mut self) -> Expression {
        let (rng, count) = (&mut self.rng, self.model.variables.len());
        let [x, y] = [(); 2].map(|()| Expression::Variable(rng.usize(..count)));
        let term = match (self.style, rng.u8(..8)) {
            (Combinatorial, _) => return x.with("*", y).times(rng.i8(-9..=9).into()),
            (Linear, _) => x,
            (Convex, kind) => {
                let (inner, weight) = (Expression::affine(rng, count), coefficient(rng).abs());
                return match kind {
                    0..4 => inner.power(2.0),
                    4 | 5 => inner.call("abs"),
                    6 => inner.power(2.0).with("+", x.power(2.0)).call("sqrt"),
                    _ => x.times(0.25).call("exp"),
                }
                .times(weight);
            }
            (Signomial, _) => x.power(pick(rng, &[0.5, 1.5, -1.0])).with("*", y.power(pick(rng, &[0.7, 2.0, -0.5]))),
            (Dense, 0..3) => x.power(2.0),
            (Dense, _) | (Switched, 0) => x.with("*", y),
            (Switched, 1) => x.times(0.25).call("exp"),
            (Switched, 2) => x.power(2.0).with("/", y.with("+", Number(0.01))),
            (Switched, _) => x.power(pick(rng, &[0.5, 2.0, 2.0, 1.5])),
            (MostlyLinear, 0) => Expression::random(rng, count, 1),
            (MostlyLinear, _) | (_, 0..2) => x,
            (Quadratic, _) => Expression::random(rng, count, 0).with("*", Expression::random(rng, count, 0)),
            (General, depth) => Expression::random(rng, count, u32::from(depth / 2)),
        };
        term.times(coefficient(rng))
    }

    fn define_variable(&mut self) {
        let (definition, planted) = self.function(2);
        let mut reach = || pick(&mut self.rng, &[OPEN, OPEN, 0.0, 1.0, 10.0]);
        let (lo, hi) = (planted - reach(), planted + reach());
        self.model.variables.push(Variable { lo, hi, integer: false, planted, definition: Some(definition) });
    }

    /// Returns the row's slack if that is zero at the planted point. Now and then the row cuts that point off.
    fn add_row(&mut self) -> Option<Expression> {
        let (body, value) = self.function(if self.style == MostlyLinear { 5 } else { 3 });
        let room = match self.rng.u8(..8) {
            0 if !self.model.planted_optimum => -coefficient(&mut self.rng).abs(),
            0..4 => 0.0,
            _ => coefficient(&mut self.rng).abs(),
        };
        let equations = if matches!(self.style, Combinatorial | Dense) { 3 } else { 1 };
        let (lo, hi, slack) = match self.rng.u8(if self.style == Convex { 7..10 } else { 0..10 }) {
            kind if kind < equations => (value, value, None),
            3 => (value - room.abs(), value + 1.0, None),
            0..7 => (value - room, OPEN, Some(body.clone().with("-", Number(value)))),
            _ => (-OPEN, value + room, Some(Number(value).with("-", body.clone()))),
        };
        self.model.rows.push(Row { lo, body, hi });
        slack.filter(|_| room == 0.0)
    }

    /// A term that is zero at the planted point and nowhere negative.
    fn well(&mut self) -> Expression {
        let (function, value) = self.function(2);
        let miss = function.with("-", Number(value));
        let well = if self.rng.u8(..4) == 0 { miss.call("abs") } else { miss.power(2.0) };
        well.times(coefficient(&mut self.rng).abs())
    }
}
