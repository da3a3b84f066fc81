//! The public Rust interface, beyond the examples in its documentation.

use optlang::{Backend, Cancellation, Model, Options, Relaxation, Status, Stop};

use crate::support::{Folder, assert_close};

const FENCE: &str = "param length; var x >= 0; var y >= 0; maximize area: x * y; subject to fence: x + y <= length;";

#[test]
fn threads_share_a_model_with_its_data_file() {
    let folder = Folder::with(&[("fence.mdl", FENCE), ("fence.dat", "param length := 6;")]);
    let mut model = Model::load(folder.path("fence.mdl")).unwrap();
    model.data(folder.path("fence.dat"));
    let options = Options::new().gap(1e-6);
    let solutions = std::thread::scope(|scope| {
        [(); 2].map(|()| scope.spawn(|| model.solve_with(&options).unwrap())).map(|thread| thread.join().unwrap())
    });
    solutions.iter().for_each(|solution| assert_close(solution.objective().unwrap(), 9.0, 1e-5));
    assert_eq!(solutions[0].values().map(|(name, _)| name).collect::<Vec<_>>(), ["x", "y"]);
    assert!(Model::load(folder.path("absent.mdl")).unwrap_err().message().contains("cannot read"));
}

#[test]
fn a_script_keeps_its_printing() {
    let solution = Model::from_text("var x >= 2; minimize cost: x; solve; print 'x is', x;").solve().unwrap();
    assert_eq!(solution.printed(), "x is 2\n");
    assert!(solution.to_string().starts_with("optimal: cost = 2\n"));
}

#[test]
fn options_reach_the_solve() {
    let mut model = Model::from_text(FENCE);
    model.set("length", 4);
    let relaxed = model.solve_with(&Options::new().relaxation(Relaxation::McCormick)).unwrap();
    assert!(relaxed.bound().unwrap() >= 4.0 && relaxed.objective().is_none());
    assert_close(model.solve_with(&Options::new().duals()).unwrap().dual("fence").unwrap(), 2.0, 1e-2);
    assert!(model.solve_with(&Options::new().backend(Backend::Microlp)).unwrap_err().message().contains("microlp"));

    let cancellation = Cancellation::new();
    cancellation.cancel();
    let cancelled = model.solve_with(&Options::new().cancellation(&cancellation)).unwrap();
    assert_eq!((cancelled.status(), cancelled.stopped()), (Status::Feasible, Some(Stop::Interrupted)));
}

#[test]
fn progress_tells_of_infeasibility_before_the_conflict_is_sought() {
    let last = std::sync::Mutex::new(None);
    let options = Options::new().on_progress(|progress| *last.lock().unwrap() = progress.bound);
    let solution = Model::from_text(FENCE).set("length", -1).solve_with(&options).unwrap();
    assert_eq!((solution.status(), *last.lock().unwrap()), (Status::Infeasible, Some(f64::NEG_INFINITY)));
}
