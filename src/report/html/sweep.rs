//! The page of a sweep: curves over one parameter, or maps over two.

use super::chart::{Axis, BLUE, Plot, Series};
use super::markup::{element, figures, page, section, table};
use crate::report::csv::parse_number;
use crate::report::number::{OBJECTIVE_DIGITS, rounded};
use crate::report::sweep::{Ending, Row, Sweep, positions, values_at};

/// Beyond two parameters there is a map for each choice of the others, up to this many.
const MOST_SLICES: usize = 12;

pub fn sweep_page(title: &str, sweep: &Sweep) -> String {
    let count = |ending: Ending| (ending.name(), sweep.finished().filter(|(_, row)| row.ending == ending).count());
    let counts = [("points", sweep.rows.len())].into_iter().chain(Ending::ALL.map(count));
    let summary = figures(counts.filter(|&(_, count)| count > 0).map(|(name, count)| (name, count.to_string())));
    page(title, &[summary, section("Results", &charts(sweep).concat()), section("Points", &points(sweep))].concat())
}

/// The objective's chart, as a file of its own.
pub fn sweep_image(sweep: &Sweep) -> String {
    charts(sweep).swap_remove(0)
}

/// The objective's charts, then those of each expression that has a value.
fn charts(sweep: &Sweep) -> Vec<String> {
    let expressions = sweep.expressions.iter().zip(2..).map(|(name, column)| Quantity::new(sweep, name, column));
    let expressions = expressions.filter(|quantity| quantity.values.iter().any(Option::is_some));
    let quantities = [Quantity::new(sweep, "objective", 0)].into_iter().chain(expressions);
    // A parameter with one value is no axis.
    let varying: Vec<_> = (0..sweep.dimensions.len()).filter(|&axis| sweep.dimensions[axis].values.len() > 1).collect();
    match varying[..] {
        [.., x, y] => quantities.flat_map(|quantity| maps(sweep, [x, y], &quantity)).collect(),
        _ => quantities.map(|quantity| curve(sweep, varying.first().copied().unwrap_or(0), &quantity)).collect(),
    }
}

/// A column of results. If it holds text, each distinct text stands at a whole number.
struct Quantity<'a> {
    name: &'a str,
    /// One for each point, like `values`.
    cells: Vec<String>,
    values: Vec<Option<f64>>,
    texts: Vec<String>,
}

impl<'a> Quantity<'a> {
    /// `column` counts among [`Row::values`].
    fn new(sweep: &Sweep, name: &'a str, column: usize) -> Self {
        let cell = |row: &Option<Row>| row.as_ref().and_then(|row| row.values().nth(column)).unwrap_or_default();
        let cells: Vec<_> = sweep.rows.iter().map(cell).collect();
        let filled = || cells.iter().filter(|cell| !cell.is_empty());
        let numeric = filled().all(|cell| parse_number(cell).is_some());
        let mut texts: Vec<_> = filled().filter(|_| !numeric).cloned().collect();
        texts.sort_unstable();
        texts.dedup();
        let value = |cell: &String| match numeric {
            true => parse_number(cell),
            false => texts.binary_search(cell).ok().map(|position| position as f64),
        };
        Self { name, values: cells.iter().map(value).collect(), cells, texts }
    }

    fn axis(&self, title: &str) -> Axis {
        match self.texts.is_empty() {
            true => Axis::numbers(title, self.values.iter().flatten().copied()),
            false => Axis::names(title, &self.texts),
        }
    }
}

fn curve(sweep: &Sweep, along: usize, quantity: &Quantity) -> String {
    let dimension = &sweep.dimensions[along];
    let (x, places) = match dimension.values.iter().map(|value| parse_number(value)).collect::<Option<Vec<_>>>() {
        Some(numbers) => (Axis::numbers(&dimension.name, numbers.iter().copied()), numbers),
        None => {
            (Axis::names(&dimension.name, &dimension.values), (0..dimension.values.len()).map(|at| at as f64).collect())
        }
    };
    let mut points: Vec<_> = sweep.finished().map(|(point, _)| (places[point], quantity.values[point])).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let series = Series { name: quantity.name, color: BLUE, points, stepped: false };
    Plot { x, y: quantity.axis(quantity.name) }.curves(&[series])
}

/// The two axes are the dimensions that vary fastest, so each map is a run of points.
fn maps(sweep: &Sweep, axes: [usize; 2], quantity: &Quantity) -> Vec<String> {
    let dimensions = &sweep.dimensions;
    let size: usize = axes.iter().map(|&axis| dimensions[axis].values.len()).product();
    let settings =
        |point| dimensions.iter().zip(values_at(dimensions, point)).map(|(it, value)| format!("{} = {value}", it.name));
    let cell = |point: usize| {
        let (row, at) = (&sweep.rows[point], positions(dimensions, point));
        let result = row
            .as_ref()
            .map_or("not solved".to_owned(), |row| format!("{} {}", row.ending.name(), shown(&quantity.cells[point])));
        (
            axes.map(|axis| at[axis]),
            quantity.values[point],
            format!("{}: {result}", settings(point).collect::<Vec<_>>().join(", ")),
        )
    };
    let map = |first: usize| {
        let title: Vec<_> = [quantity.name.to_owned()].into_iter().chain(settings(first).take(axes[0])).collect();
        let [x, y] = axes.map(|axis| Axis::names(&dimensions[axis].name, &dimensions[axis].values));
        Plot { x, y }.map(&quantity.axis(&title.join(", ")), &(first..first + size).map(cell).collect::<Vec<_>>())
    };
    (0..sweep.rows.len()).step_by(size).take(MOST_SLICES).map(map).collect()
}

fn points(sweep: &Sweep) -> String {
    let rows: Vec<_> = sweep.finished().collect();
    let cells = |(point, row): (usize, &Row)| {
        let parameters = values_at(&sweep.dimensions, point).map(|value| element("td", "number", value));
        let status = element("td", &format!("number {}", row.ending.name()), row.ending.name());
        parameters.chain([status]).chain(row.values().map(|cell| element("td", "number", &shown(&cell)))).collect()
    };
    table(sweep.columns().map(|column| element("th", "number", column)), rows.into_iter().map(cells))
}

fn shown(cell: &str) -> String {
    parse_number(cell).map_or_else(|| cell.to_owned(), |number| rounded(number, OBJECTIVE_DIGITS))
}
