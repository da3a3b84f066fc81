//! Numbers to text and back.

/// Reads a number as a model would write it. Rust would also take `nan` and `inf`, which here are words.
pub fn parse(text: &str) -> Option<f64> {
    let text = text.trim();
    let digits = text.trim_start_matches(['+', '-']);
    let is_number = digits == "Infinity" || digits.starts_with(|first: char| first.is_ascii_digit() || first == '.');
    if is_number { text.parse().ok() } else { None }
}

/// With 15 digits, the most that hide the rounding of decimal fractions; integers in full.
pub fn plain(value: f64) -> String {
    if value.fract() == 0.0 { exact(value) } else { general(value, 15) }
}

/// The shortest text that reads back as the same number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-5..1e17).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else if value.is_finite() {
        with_c_exponent(&format!("{value:e}"))
    } else {
        infinity(value)
    }
}

/// C's `%g`.
pub fn general(value: f64, digits: usize) -> String {
    let text = general_with_zeros(value, digits);
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let trimmed = if mantissa.contains('.') { mantissa.trim_end_matches('0').trim_end_matches('.') } else { mantissa };
    format!("{trimmed}{exponent}")
}

/// C's `%#g`.
pub fn general_with_zeros(value: f64, digits: usize) -> String {
    let digits = digits.max(1);
    let text = scientific(value, digits - 1);
    match text.split_once('e').and_then(|(_, exponent)| exponent.parse::<isize>().ok()) {
        Some(exponent) if (-4..digits as isize).contains(&exponent) => {
            fixed(value, (digits as isize - 1 - exponent) as usize)
        }
        _ => text,
    }
}

/// C's `%e`.
pub fn scientific(value: f64, decimals: usize) -> String {
    if value.is_finite() { with_c_exponent(&format!("{:.decimals$e}", value + 0.0)) } else { infinity(value) }
}

/// C's `%f`, except that what rounds to zero has no sign.
pub fn fixed(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return infinity(value);
    }
    let digits = format!("{:.decimals$}", value.abs());
    let is_negative = value < 0.0 && digits.contains(|digit| matches!(digit, '1'..='9'));
    if is_negative { format!("-{digits}") } else { digits }
}

fn infinity(value: f64) -> String {
    if value < 0.0 { "-Infinity" } else { "Infinity" }.to_owned()
}

/// `1e-7` becomes `1e-07`, and `1e20` becomes `1e+20`.
fn with_c_exponent(text: &str) -> String {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (sign, digits) = exponent.strip_prefix('-').map_or(('+', exponent), |digits| ('-', digits));
    format!("{mantissa}e{sign}{digits:0>2}")
}
