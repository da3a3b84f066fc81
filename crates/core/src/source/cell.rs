//! Text in CSV cells, which a spreadsheet must not take for a formula.

use std::borrow::Cow;

const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// A cell for any text, with an apostrophe before what would be a formula.
pub fn to_cell(text: &str) -> Cow<'_, str> {
    let formula = text.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS);
    if formula && !text.parse().is_ok_and(f64::is_finite) { format!("'{text}").into() } else { text.into() }
}

/// Undoes [`to_cell`].
pub fn from_cell(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| to_cell(text) == cell).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_become_text_and_come_back() {
        for (text, cell) in [("=1+1", "'=1+1"), ("@x", "'@x"), ("'=a", "''=a"), ("-2.5", "-2.5"), ("'a", "'a")] {
            assert_eq!(to_cell(text), cell);
            assert_eq!(from_cell(cell), text);
        }
    }
}
