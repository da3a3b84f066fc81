//! The lifted relaxations of a quadratic problem (Kimizuka, Kim and Yamashita, 2018).
//!
//! Each product `x_i x_j` becomes an entry of a symmetric matrix `W`, with `W_00 = 1` and `W_0i = x_i`. Then `W` is
//! held semidefinite (`sdp`), or only its 2 by 2 minors are (`socp`), or `2 |W_ij| <= W_ii + W_jj` (`lp`).
//! A diagonal entry that no square uses can be raised until its row and column bind nothing, so they are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::SQRT_2;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::conic::Obstacle;
use crate::analyze::{Quadratic, is_quadratic};
use crate::backend::{Affine, Cone, Program};
use crate::expr::{Function, Interval, VarId, merge_terms};
use crate::problem::{Objective, Origin, Problem, Relaxation, Subscripts};

/// A row or column of `W`: a variable's, or that of the constant one.
type Index = Option<VarId>;

pub struct Lifting {
    /// Its first columns are the problem's variables, and its first rows the problem's.
    pub program: Program,
    /// The factors of each further column.
    products: IndexSet<(VarId, VarId), FxBuildHasher>,
    variables: usize,
}

impl Lifting {
    /// Integrality is dropped. `mccormick` is no lifted relaxation, and is read as `lp`.
    pub fn new(problem: &Problem, relaxation: Relaxation) -> Result<Self, Obstacle> {
        let mut program = Program::with_variables(problem);
        program.columns.iter_mut().for_each(|column| column.integer = false);
        let mut lifting = Self { program, products: IndexSet::default(), variables: problem.variables.len() };
        let cost = lifting.lift(problem, &problem.objective.body, problem.objective.origin)?;
        lifting.program.add_cost(&cost, problem.objective.sense.sign());
        for row in &problem.rows {
            let body = lifting.lift(problem, &row.body, Some(row.origin))?;
            lifting.program.add_row(body, row.sides);
        }
        let graph = lifting.graph();
        if relaxation == Relaxation::Sdp {
            cliques(graph).into_iter().for_each(|clique| lifting.hold_semidefinite(&clique));
        } else {
            for (&x, neighbours) in &graph {
                for other in neighbours.range(..x).map(|&y| Some(y)).chain([None]) {
                    lifting.hold_minor(other, Some(x), relaxation);
                }
            }
        }
        Ok(lifting)
    }

    /// Without squares, the three relaxations are the same LP.
    pub fn has_squares(&self) -> bool {
        self.products.iter().any(|(x, y)| x == y)
    }

    fn lift(&mut self, problem: &Problem, function: &Function, origin: Option<Origin>) -> Result<Affine, Obstacle> {
        let obstacle = || Obstacle { origin, term: function.roots().find(|&term| !is_quadratic(&problem.dag, term)) };
        let Quadratic { affine, products } = Quadratic::new(&problem.dag, function).ok_or_else(obstacle)?;
        let mut terms = affine.linear;
        terms.extend(products.into_iter().map(|((x, y), weight)| (self.product(x, y), weight)));
        merge_terms(&mut terms);
        Ok(Affine { constant: affine.constant, terms })
    }

    fn product(&mut self, x: VarId, y: VarId) -> VarId {
        let (place, new) = self.products.insert_full((x.min(y), x.max(y)));
        if new {
            self.program.add_column(if x == y { Interval::NONNEGATIVE } else { Interval::ALL });
        }
        VarId::new(self.variables + place)
    }

    fn entry(&mut self, row: Index, column: Index) -> Affine {
        match (row, column) {
            (Some(x), Some(y)) => self.product(x, y).into(),
            _ => row.or(column).map_or(1.0.into(), Affine::from),
        }
    }

    /// Each variable that has a square, with those others of them that it multiplies.
    fn graph(&self) -> BTreeMap<VarId, BTreeSet<VarId>> {
        let squared = self.products.iter().filter(|(x, y)| x == y);
        let mut graph: BTreeMap<_, _> = squared.map(|&(x, _)| (x, BTreeSet::new())).collect();
        for &(x, y) in &self.products {
            if x != y && graph.contains_key(&x) && graph.contains_key(&y) {
                graph.entry(x).or_default().insert(y);
                graph.entry(y).or_default().insert(x);
            }
        }
        graph
    }

    fn hold_minor(&mut self, i: Index, j: Index, relaxation: Relaxation) {
        let [first, second, mixed] = [(i, i), (j, j), (i, j)].map(|(row, column)| self.entry(row, column));
        if relaxation == Relaxation::Socp {
            return self.program.add_rotated_cone(&first, &second, [mixed]);
        }
        for weight in [2.0, -2.0] {
            self.program.add_row(first.plus(&second, 1.0).plus(&mixed, weight), Interval::NONNEGATIVE);
        }
    }

    fn hold_semidefinite(&mut self, clique: &[VarId]) {
        if let [only] = *clique {
            return self.hold_minor(None, Some(only), Relaxation::Socp);
        }
        let indices: Vec<_> = std::iter::once(None).chain(clique.iter().copied().map(Some)).collect();
        let mut triangle = Vec::new();
        for (place, &row) in indices.iter().enumerate() {
            triangle.extend(indices[..place].iter().map(|&column| self.entry(row, column).scaled(SQRT_2)));
            triangle.push(self.entry(row, row));
        }
        self.program.add_cone(Cone::Semidefinite, triangle);
    }

    /// The relaxation as a problem, with each cone as a quadratic row. `None` if it has a semidefinite cone.
    pub fn to_problem(&self, original: &Problem) -> Option<Problem> {
        let mut problem = Problem { declarations: original.declarations.clone(), ..Problem::default() };
        let name = |variable: VarId| original.name(original.variable(variable).origin);
        let factors = self.products.iter().map(|&(x, y)| [name(x), name(y)]).collect();
        let products = declare(&mut problem, "_product", Arc::new(Factors(factors)));
        let mut minors = declare(&mut problem, "_minor", Arc::new(Numbers));
        let origins = original.variables.iter().map(|variable| variable.origin).chain(products);
        for (column, origin) in self.program.columns.iter().zip(origins) {
            problem.add_variable(column.bounds, false, origin);
        }
        let origins = original.rows.iter().map(|row| row.origin).chain(&mut minors);
        for (row, origin) in self.program.rows.iter().zip(origins) {
            problem.add_row(Function::affine(0.0, row.terms.clone()), row.sides, origin);
        }
        for (row, origin) in self.program.cones.iter().zip(minors) {
            let (Cone::SecondOrder, [mean, half_difference, mixed]) = (row.cone, &row.entries[..]) else { return None };
            let dag = &mut problem.dag;
            let [first, second, mixed] =
                [mean.plus(half_difference, 1.0), mean.plus(half_difference, -1.0), mixed.clone()]
                    .map(|entry| Function::affine(entry.constant, entry.terms).to_expr(dag));
            let (square, product) = (dag.power(mixed, 2.0), dag.multiply(first, second));
            let body = dag.subtract(square, product);
            problem.add_row(Function::from_expr(&problem.dag, body), Interval::NONPOSITIVE, origin);
        }
        let costs = VarId::range(self.program.columns.len()).zip(self.program.columns.iter().map(|column| column.cost));
        let body = Function::affine(self.program.offset, costs.collect()).scaled(original.objective.sense.sign());
        problem.objective = Objective { body, sense: original.objective.sense, origin: original.objective.origin };
        Some(problem)
    }
}

/// The maximal cliques of a chordal graph that contains this one, by eliminating vertices of least degree.
/// A matrix that is semidefinite on each can be completed to a semidefinite one (Grone and others, 1984).
fn cliques(mut graph: BTreeMap<VarId, BTreeSet<VarId>>) -> Vec<Vec<VarId>> {
    let mut queue: BTreeSet<_> = graph.iter().map(|(&x, neighbours)| (neighbours.len(), x)).collect();
    // A clique is not maximal if it is all that was left of an earlier one.
    let (mut cliques, mut covered) = (Vec::new(), BTreeSet::new());
    while let Some((_, x)) = queue.pop_first() {
        let neighbours = graph.remove(&x).unwrap_or_default();
        for &y in &neighbours {
            let own = graph.entry(y).or_default();
            queue.remove(&(own.len(), y));
            own.extend(&neighbours);
            own.retain(|&other| other != x && other != y);
            queue.insert((own.len(), y));
        }
        let mut clique = neighbours.clone();
        clique.insert(x);
        if !covered.contains(&clique) {
            cliques.push(clique.into_iter().collect());
        }
        covered.insert(neighbours);
    }
    cliques
}

/// The origins of the members of a new declaration.
fn declare(problem: &mut Problem, name: &str, subscripts: Arc<dyn Subscripts>) -> impl Iterator<Item = Origin> + use<> {
    let origin = problem.declare(name);
    problem.declarations[origin.declaration.index()].subscripts = Some(subscripts);
    (0..).map(move |member| Origin { member, ..origin })
}

#[derive(Debug)]
struct Factors(Vec<[String; 2]>);

impl Subscripts for Factors {
    fn of(&self, member: u32) -> Vec<String> {
        self.0[member as usize].to_vec()
    }
}

#[derive(Debug)]
struct Numbers;

impl Subscripts for Numbers {
    fn of(&self, member: u32) -> Vec<String> {
        vec![(member + 1).to_string()]
    }
}
