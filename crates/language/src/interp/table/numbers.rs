//! Numbers as spreadsheets write them, with either decimal mark and with thousands separators.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

/// What some numbers show of their decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    None,
    For(Mark),
    Conflicting,
}

impl std::iter::Sum for Evidence {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::None, |sum, next| match (sum, next) {
            (Self::None, either) | (either, Self::None) => either,
            _ if sum == next => sum,
            _ => Self::Conflicting,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numeral {
    /// The same with either mark.
    Plain(f64),
    /// A number with this mark only.
    Marked(f64, Mark),
    /// `1.234` or `1,234`.
    Ambiguous { written: Mark, fraction: f64, thousands: f64 },
}

/// More digits than this do not survive in a float.
const EXACT_DIGITS: usize = 15;

impl Numeral {
    pub fn parse(text: &str) -> Option<Self> {
        if !text.ends_with(|last: char| last.is_ascii_digit() || matches!(last, '.' | ',')) {
            return None;
        }
        if !text.contains(['.', ',']) {
            return read(text, Mark::Point).map(Self::Plain);
        }
        Some(match (read(text, Mark::Point), read(text, Mark::Comma)) {
            (None, None) => return None,
            (Some(value), None) => Self::Marked(value, Mark::Point),
            (None, Some(value)) => Self::Marked(value, Mark::Comma),
            (Some(fraction), Some(thousands)) if text.contains('.') => {
                Self::Ambiguous { written: Mark::Point, fraction, thousands }
            }
            (Some(thousands), Some(fraction)) => Self::Ambiguous { written: Mark::Comma, fraction, thousands },
        })
    }

    /// What else is a number where one is expected: an infinity, a truth value or a sum of money.
    pub fn decorated(text: &str) -> Option<Self> {
        match text.to_lowercase().as_str() {
            "inf" | "+inf" | "infinity" | "+infinity" => Some(Self::Plain(f64::INFINITY)),
            "-inf" | "-infinity" => Some(Self::Plain(f64::NEG_INFINITY)),
            "true" => Some(Self::Plain(1.0)),
            "false" => Some(Self::Plain(0.0)),
            _ => {
                let (before, after) = text.split_once(['$', '€', '£', '¥'])?;
                let at_an_end = matches!(before, "" | "-") || after.is_empty();
                Self::parse(&format!("{}{}", before.trim(), after.trim())).filter(|_| at_an_end)
            }
        }
    }

    /// Whether a label that could be a number is one, and not a long code or a telephone number.
    pub fn fits_a_label(text: &str) -> bool {
        let is_long_code = text.len() > EXACT_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit());
        !is_long_code && text.bytes().all(|byte| byte.is_ascii_graphic())
    }

    pub fn evidence(self) -> Evidence {
        if let Self::Marked(_, mark) = self { Evidence::For(mark) } else { Evidence::None }
    }

    /// The value, or both that it could be. Without evidence, only the `usual` mark is taken for a decimal mark.
    pub fn value(self, evidence: Evidence, usual: Mark) -> Result<f64, [f64; 2]> {
        match self {
            Self::Plain(value) | Self::Marked(value, _) => Ok(value),
            Self::Ambiguous { written, fraction, thousands } => match evidence {
                Evidence::For(mark) => Ok(if mark == written { fraction } else { thousands }),
                Evidence::None if written == usual => Ok(fraction),
                Evidence::None | Evidence::Conflicting => Err([fraction, thousands]),
            },
        }
    }
}

/// The value of `text` if its decimal mark is `mark`.
fn read(text: &str, mark: Mark) -> Option<f64> {
    let (decimal, grouping) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let negative = text.strip_prefix(['-', '−', '–']);
    let digits = negative.or_else(|| text.strip_prefix('+')).unwrap_or(text);
    if !digits.starts_with(|first: char| first.is_ascii_digit() || first == decimal) {
        return None;
    }
    let is_separator =
        |character: char| character == grouping || matches!(character, '\'' | '’') || character.is_whitespace();
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let value: f64 = if whole.contains(is_separator) {
        let mut groups = whole.split(is_separator);
        let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        if !leads || !groups.all(|group| group.len() == 3) {
            return None;
        }
        format!("{}.{fraction}", whole.replace(is_separator, "")).parse().ok()?
    } else if mark == Mark::Comma {
        digits.replacen(',', ".", 1).parse().ok()?
    } else {
        digits.parse().ok()?
    };
    value.is_finite().then_some(if negative.is_some() { -value } else { value })
}
