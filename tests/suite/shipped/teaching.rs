//! The ten-line models, against optima that were found without the solver.

use super::{GAP, solve};
use crate::support::assert_close;

#[test]
fn the_diet_meets_all_three_needs_exactly() {
    // The three needs, as equations, give these servings of oats, milk and beans.
    let cost = 0.3 * 224.0 / 39.0 + 0.5 * 1114.0 / 533.0 + 0.6 * 4138.0 / 1599.0;
    assert_close(solve("diet/diet.mdl", &[]).optimum(), cost, 1e-9);
}

#[test]
fn the_portfolio_holds_three_assets() {
    let run = solve("portfolio/portfolio.mdl", &[]);
    // The least of the ten choices of three assets, each solved by its optimality conditions.
    assert_close(run.optimum(), 46.032_746, GAP);
    let result = run.json();
    let held = ["bonds", "gold", "utilities", "property", "software"]
        .map(|asset| result["variables"][format!("held[{asset}]")].as_f64().unwrap());
    assert_eq!(held, [1.0, 1.0, 0.0, 0.0, 1.0]);
}

#[test]
fn haverlys_pool_earns_400() {
    assert_close(solve("haverly/haverly.mdl", &[]).optimum(), 400.0, GAP);
}

#[test]
fn the_box_is_a_geometric_programme() {
    let run = solve("box/box.mdl", &[]);
    // The floor is 60 with sides of 2 to 3, and the walls give the height.
    assert_close(run.optimum(), 60.0 * 100.0 / (2.5 * 40f64.sqrt()), GAP);
    assert_eq!(run.json()["class"], "GP");
}
