//! A point as tables. Declarations over the same index share one, as columns.

use super::Outcome;
use super::number::{VALUE_DIGITS, rounded};

/// Beside a column's largest value, one this much smaller is rounding noise.
const NOISE: f64 = 1e-10;
const MOST_COLUMNS: usize = 6;

pub struct Column<'a> {
    /// `None` in a list of whole names.
    pub name: Option<&'a str>,
    pub values: Vec<f64>,
}

pub struct Table<'a> {
    /// Each row's subscripts, or a scalar's name.
    pub keys: Vec<Vec<String>>,
    pub columns: Vec<Column<'a>>,
}

impl Table<'_> {
    pub fn is_zero(&self, row: usize) -> bool {
        self.columns.iter().all(|column| column.values[row] == 0.0)
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = String> {
        self.columns.iter().map(move |column| rounded(column.values[row], VALUE_DIGITS))
    }
}

/// The scalars first, then the indexed variables in the order of their declarations, then the defined ones.
pub fn tables(outcome: &Outcome) -> Vec<Table<'_>> {
    let (problem, values) = (&outcome.problem, outcome.values().unwrap_or_default());
    let mut members = vec![Vec::new(); problem.declarations.len()];
    for (variable, &value) in problem.variables.iter().zip(values) {
        members[variable.origin.declaration.index()].push((variable.origin.member, value));
    }
    let mut tables = vec![Table { keys: Vec::new(), columns: vec![Column { name: None, values: Vec::new() }] }];
    for (declaration, members) in problem.declarations.iter().zip(members).filter(|(_, members)| !members.is_empty()) {
        let Some(subscripts) = &declaration.subscripts else {
            tables[0].keys.push(vec![declaration.name.clone()]);
            tables[0].columns[0].values.push(members[0].1);
            continue;
        };
        let keys: Vec<_> = members.iter().map(|&(member, _)| subscripts.of(member)).collect();
        let noise = NOISE * members.iter().fold(0.0, |largest, (_, value)| value.abs().max(largest));
        let values = members.iter().map(|&(_, value)| if value.abs() < noise { 0.0 } else { value }).collect();
        let column = Column { name: Some(&declaration.name), values };
        match tables[1..].iter_mut().find(|table| table.columns.len() < MOST_COLUMNS && table.keys == keys) {
            Some(table) => table.columns.push(column),
            None => tables.push(Table { keys, columns: vec![column] }),
        }
    }
    let (keys, values) = outcome.defined.iter().map(|(name, value)| (vec![name.clone()], *value)).unzip();
    tables.push(Table { keys, columns: vec![Column { name: None, values }] });
    tables.retain(|table| !table.keys.is_empty());
    tables
}
