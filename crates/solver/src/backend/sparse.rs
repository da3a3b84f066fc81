//! Compressed columns, as clarabel and its factorisation take them.

use clarabel::algebra::CscMatrix;

/// The matrix with these `(row, column, value)` entries. Within each column, rows must come in rising order.
pub fn compress(rows: usize, columns: usize, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) -> CscMatrix {
    let mut starts = vec![0; columns + 1];
    entries.clone().for_each(|(_, column, _)| starts[column + 1] += 1);
    (0..columns).for_each(|column| starts[column + 1] += starts[column]);
    let (mut indices, mut values) = (vec![0; starts[columns]], vec![0.0; starts[columns]]);
    let mut next = starts.clone();
    for (row, column, value) in entries {
        (indices[next[column]], values[next[column]]) = (row, value);
        next[column] += 1;
    }
    CscMatrix::new(rows, columns, starts, indices, values)
}
