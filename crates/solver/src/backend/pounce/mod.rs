//! The local solver pounce, a port of Ipopt's interior-point method.

mod callbacks;
mod metered;
mod reduce;
#[cfg(test)]
mod tests;

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use pounce_rs::pounce_algorithm::alg_builder::LinearBackendFactory;
use pounce_rs::pounce_algorithm::application::{default_backend_factory, feral_config_from_options};
use pounce_rs::pounce_restoration::resto_alg_builder::RestoAlgorithmBuilder;
use pounce_rs::pounce_restoration::resto_inner_solver::make_default_restoration_factory_provider;
use pounce_rs::{ApplicationReturnStatus, IpoptApplication};

use super::solver::{QUICK_SIZE, in_time};
use super::{LocalBackend, LocalEffort, LocalResult};
use crate::problem::Problem;
use callbacks::Callbacks;
use metered::Allowance;
use reduce::Reduced;

/// How far a start is moved inside its bounds, relative to their size.
const PUSH: f64 = 1e-3;

/// A caller with many starts is better served by the next start than by pounce's retries.
const OPTIONS: &str = "
    print_level 0
    mu_strategy adaptive
    bound_relax_factor 0
    constr_viol_tol 1e-7
    acceptable_constr_viol_tol 5e-7
    acceptable_iter 5
    mu_strategy_fallback no
    dual_divergence_retry no
    solve_quality_audit no
";

thread_local! {
    /// Registering pounce's options takes longer than a small solve, so each thread does it once.
    static IDLE: Cell<Option<Box<Solver>>> = const { Cell::new(None) };
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Pounce;

impl LocalBackend for Pounce {
    fn solve(&self, problem: &Problem, start: &[f64], effort: LocalEffort) -> LocalResult {
        let size = problem.size();
        if size < QUICK_SIZE {
            return descend(problem, start, effort);
        }
        let (iterations, owned) = (effort.iterations, (problem.clone(), start.to_vec(), effort.deadline.clone()));
        let work = move || Some(descend(&owned.0, &owned.1, LocalEffort { iterations, deadline: &owned.2 }));
        let abandoned = || LocalResult { converged: false, point: start.to_vec(), duals: None, iterations };
        in_time(size, effort.deadline, work).unwrap_or_else(abandoned)
    }
}

fn descend(problem: &Problem, start: &[f64], effort: LocalEffort) -> LocalResult {
    let reduced = Reduced::new(problem);
    let callbacks = Rc::new(RefCell::new(Callbacks::new(problem, &reduced, start, effort.deadline)));
    let converged = if !reduced.consistent {
        false
    } else if callbacks.borrow().is_all_fixed() {
        reduced.rows.is_empty() && reduced.objective.is_linear()
    } else {
        let ready = !effort.deadline.passed() && callbacks.borrow_mut().find_start();
        ready && catch_unwind(AssertUnwindSafe(|| run(&callbacks, effort))).unwrap_or(false)
    };
    let Callbacks { point, duals, iterations, .. } = &*callbacks.borrow();
    let duals = converged.then(|| reduced.duals(problem, point, duals));
    LocalResult { converged, point: point.clone(), duals, iterations: *iterations }
}

fn run(callbacks: &Rc<RefCell<Callbacks>>, effort: LocalEffort) -> bool {
    let mut solver = IDLE.take().unwrap_or_else(|| Box::new(Solver::new()));
    let status = solver.solve(Rc::clone(callbacks), effort);
    IDLE.set(Some(solver));
    matches!(status, ApplicationReturnStatus::SolveSucceeded | ApplicationReturnStatus::SolvedToAcceptableLevel)
}

struct Solver {
    application: IpoptApplication,
    factorizer: Rc<dyn Fn() -> LinearBackendFactory>,
    allowance: Allowance,
}

impl Solver {
    fn new() -> Self {
        let mut application = IpoptApplication::new();
        let options = format!("{OPTIONS}\nbound_push {PUSH}\nbound_frac {PUSH}\n");
        application.initialize_with_options_str(&options).expect("pounce knows these options");
        let mut config = feral_config_from_options(application.options());
        config.parallel = Some(false);
        let allowance = Allowance::default();
        let shared = allowance.clone();
        let factorizer = Rc::new(move || shared.meter(default_backend_factory(config.clone(), Default::default())));
        let for_restoration = Rc::clone(&factorizer);
        application.set_restoration_factory_provider(make_default_restoration_factory_provider(
            RestoAlgorithmBuilder::new(),
            application.algorithm_builder_from_options(),
            move || {
                let factorizer = Rc::clone(&for_restoration);
                Box::new(move || factorizer())
            },
        ));
        Self { application, factorizer, allowance }
    }

    fn solve(&mut self, callbacks: Rc<RefCell<Callbacks>>, effort: LocalEffort) -> ApplicationReturnStatus {
        let iterations = effort.iterations.try_into().unwrap_or(i32::MAX);
        let options = self.application.options_mut();
        options.set_integer_value("max_iter", iterations, true, false).expect("pounce knows this option");
        self.allowance.renew(effort);
        self.application.set_linear_backend_factory((self.factorizer)());
        self.application.optimize_tnlp_without_presolve(callbacks)
    }
}
