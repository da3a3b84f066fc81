//! What the unit tests share: a model's text in each of its forms, and ways to run one component alone.

use crate::Context;
use crate::expr::{Interval, Side};
use crate::ledger::Ledger;
use crate::lifted::{
    Definition, Depth, Domain, Draft, Estimate, Inequality, Integrality, Lifted, Needs, Operation, Remedy, Scope, Site,
    Term, lift,
};
use crate::lp::{ColumnId, Effort, LpStatus};
use crate::numerics::TERM_USUAL;
use crate::presolve::Reduced;
use crate::problem::{Deadline, Problem, Settings};
use crate::record::Record;
use crate::search::{Goal, Search, Strategy, Subproblem};
use crate::separate::{Family, Outer, Reach, Request, Round, Separators};
use optlang_language::interp;

/// The problem of a model.
pub fn problem(model: &str) -> Problem {
    let run = interp::build(interp::Job::with_text("model.mdl", model));
    run.problem.unwrap_or_else(|| panic!("{:?}", run.diagnostics))
}

pub fn lifted(model: &str) -> Lifted {
    let whole = Reduced::unchanged(&problem(model));
    lift(&whole.problem, &whole.implied, Depth::Structured)
}

/// Runs `work` at a model's root, once its start has been offered and its LP solved.
pub fn at_the_root<T>(model: &str, work: impl FnOnce(&mut Subproblem) -> T) -> T {
    let (problem, settings) = (problem(model), Settings::default());
    let (record, whole) = (Record::new(&problem, Context::silent(&settings)), Reduced::unchanged(&problem));
    record.offer(&problem.start());
    let search = Search::plain(Goal::main(&whole, &record, &Strategy::THOROUGH)).unwrap();
    let mut sub = Subproblem::root_of(&search, Ledger::default());
    assert!(sub.relax().is_continue());
    work(&mut sub)
}

/// The bound of a model's LP, with no separators but these.
pub fn bound_by(families: &[&'static Family], model: &str) -> f64 {
    let lifted = lifted(model);
    cut_until_done(families, &lifted, &mut Outer::new(&lifted))
}

pub fn cut_until_done(families: &[&'static Family], lifted: &Lifted, outer: &mut Outer) -> f64 {
    let (separators, deadline) = (&Separators::among(families, lifted, &[]), &Deadline::never());
    for _ in 0..100 {
        assert_eq!(outer.lp.solve(Effort::until(deadline)), LpStatus::Optimal);
        let (point, bounds) = (&outer.lp.values().to_vec(), separators.root());
        let (request, (ledger, draft, found)) = (Request::new(Reach::Root, TERM_USUAL), Default::default());
        let (ledger, box_scope, implications) = (&mut { ledger }, Scope::Global, &[]);
        let round = Round {
            lifted,
            implications,
            separators,
            outer,
            ledger,
            deadline,
            bounds,
            box_scope,
            depth: 0,
            point,
            request,
            draft,
            found,
        };
        round.run().into_iter().for_each(|row| outer.add(row, lifted, bounds));
    }
    outer.lp.objective() + lifted.offset
}

/// Checks on samples of a box that a handler's image, propagation and estimators keep every point of its graph.
pub fn assert_sound(handler: impl Into<Operation>, arguments: &[Interval]) {
    let (operation, result) = (handler.into(), ColumnId::new(arguments.len()));
    let bounds = &[arguments, &[operation.image(arguments)]].concat();
    let column = |&bounds| crate::lifted::Column {
        bounds,
        integrality: Integrality::Continuous,
        definition: Definition::Variable,
    };
    let lifted = &Lifted { columns: bounds.iter().map(column).collect(), ..Lifted::default() };
    let mut random = fastrand::Rng::with_seed(0);
    let mut sample = || {
        let mut point: Vec<_> = arguments.iter().map(|range| range.lo + random.f64() * range.width()).collect();
        point.push(operation.value(&point));
        point
    };
    let graph: Vec<_> = std::iter::repeat_with(&mut sample).take(60).collect();
    let (term, mut rows) = (Term { result, operation, needs: Needs::BOTH }, Vec::new());
    for (point, side) in graph.iter().flat_map(|point| Side::BOTH.map(|side| (point, side))) {
        let mut domain = Domain::new(lifted);
        domain
            .decide(result, Interval::within(1e-3) + point[result.index()])
            .and_then(|()| term.propagate(&mut domain))
            .unwrap();
        assert!(domain.bounds().iter().zip(point).all(|(range, &value)| range.contains(value)), "{point:?} is lost");

        let has_global_tangents = term.operation.remedy(side, bounds) == Remedy::Tangents;
        let (switches, threshold) = (&vec![None; bounds.len()], f64::NEG_INFINITY);
        let site = Site { lifted, result, side, point, bounds, root: bounds, has_global_tangents, switches, threshold };
        let (mut draft, mut row) = (Draft::default(), Inequality::default());
        if let Some(Estimate::Facet(face)) = term.operation.estimate(&site, &mut draft) {
            term.operation.draft_facet(face, term.operation.facet_ranges(lifted, bounds), result, &mut draft).unwrap();
        }
        rows.extend((draft.finish(|column| bounds[column.index()], &mut row) && !row.terms.is_empty()).then_some(row));
    }
    assert_eq!(rows.is_empty(), term.operation.remedy(Side::Under, bounds) == Remedy::Rows);
    for (row, point) in rows.iter().flat_map(|row| graph.iter().map(move |point| (row, point))) {
        assert!(row.excess(point) <= 1e-12, "{row:?} cuts {point:?} off");
    }
}
