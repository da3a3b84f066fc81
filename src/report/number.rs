//! Numbers for people to read.

/// The digits shown of an objective or a bound.
pub const OBJECTIVE_DIGITS: usize = 8;
/// The digits shown of any other value.
pub const VALUE_DIGITS: usize = 6;

/// `value` to so many significant digits, without trailing zeros. Digits before the point are never rounded away.
pub fn rounded(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return if value.is_nan() {
            "NaN"
        } else if value > 0.0 {
            "Infinity"
        } else {
            "-Infinity"
        }
        .to_owned();
    }
    let short: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    match value.abs() {
        size if size != 0.0 && !(1e-4..1e15).contains(&size) => format!("{short:e}"),
        size if size >= 10f64.powi(digits as i32) => format!("{value:.0}"),
        _ => (short + 0.0).to_string(),
    }
}

pub fn percent(fraction: f64) -> String {
    if fraction < 1e-9 { "0%".to_owned() } else { format!("{}%", rounded(100.0 * fraction, 2)) }
}

pub fn seconds(seconds: f64) -> String {
    format!(
        "{seconds:.0$} s",
        if seconds < 0.1 {
            3
        } else if seconds < 10.0 {
            2
        } else {
            1
        }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_keeps_what_matters() {
        for (value, text) in [
            (128893.7412, "128894"),
            (12889374.12, "12889374"),
            (0.91428571, "0.914286"),
            (2.9999999997, "3"),
            (-0.0, "0"),
            (1.38879e-11, "1.38879e-11"),
            (2.5e20, "2.5e20"),
            (f64::NEG_INFINITY, "-Infinity"),
        ] {
            assert_eq!(rounded(value, VALUE_DIGITS), text);
        }
    }
}
