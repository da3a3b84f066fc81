//! The built-in functions, on data.

use std::time::{SystemTime, UNIX_EPOCH};

use smallvec::SmallVec;

use super::scalar::undefined;
use super::{Evaluator, Walk, random};
use crate::interp::code::{Argument, Builtin, Math, Text};
use crate::interp::fault::{Result, bail, error};
use crate::interp::text::{number, printf, time};
use crate::interp::value::Atom;
use crate::source::Span;
use crate::syntax::ast::ProductOp;

/// Strings are kept for the whole run, so their total is limited.
const MOST_STRING_BYTES: usize = 1 << 28;

impl Evaluator {
    pub fn builtin(&mut self, builtin: Builtin, arguments: &[Argument], span: Span) -> Result<Atom> {
        let mut numbers = SmallVec::<[f64; 4]>::new();
        let value = match builtin {
            Builtin::Text(function) => return self.values(arguments).and_then(|it| self.of_text(function, &it, span)),
            Builtin::Math(function) => {
                let gathered = self.spread(arguments, &mut numbers, Self::number);
                if let (Math::Log, [Argument::One(argument)]) = (function, arguments)
                    && !numbers.first().is_some_and(|number| number.is_normal())
                    && let Some(value) = self.logarithm(argument).ok().filter(|value| value.is_finite())
                {
                    return Ok(Atom::number(value));
                }
                return gathered.and_then(|()| apply_math(function, &numbers, span)).map(Atom::number);
            }
            Builtin::Random(distribution) => {
                self.spread(arguments, &mut numbers, Self::number)?;
                random::draw(distribution, &numbers, &mut self.random)
            }
        };
        value.map(Atom::number).ok_or_else(|| error!(span, "{} is undefined", written(builtin, &numbers)).into())
    }

    fn of_text(&mut self, function: Text, arguments: &[Atom], span: Span) -> Result<Atom> {
        let text = |index: usize| arguments.get(index).map(|&it| self.strings.plain(it)).unwrap_or_default();
        let number = |index: usize| self.as_number(arguments[index], span);
        let at_span = |message: String| error!(span, "{message}");
        let result = match function {
            Text::Length => return Ok(Atom::from(text(0).chars().count())),
            Text::Ichar => return Ok(Atom::from(text(0).chars().next().map_or(0, |letter| letter as usize))),
            Text::Num => return number(0).map(Atom::number),
            Text::StrToTime => return Ok(Atom::number(time::parse(&text(0), &text(1)).map_err(at_span)?)),
            Text::Now => {
                return Ok(Atom::number(
                    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |it| it.as_secs()) as f64
                ));
            }
            Text::Concat => {
                let bytes = arguments.iter().filter_map(|&part| self.strings.get(part)).map(str::len).sum();
                self.check_string_room(bytes, span)?;
                (0..arguments.len()).map(text).collect()
            }
            Text::Char => {
                char::from_u32(number(0)? as u32).ok_or_else(|| error!(span, "no character has this code"))?.into()
            }
            Text::Sprintf => {
                printf::format(&text(0), arguments.get(1..).unwrap_or(&[]), &self.strings).map_err(at_span)?
            }
            Text::TimeToStr => time::format(number(0)?, &text(1)).map_err(at_span)?,
            Text::Substr => {
                let (start, len) = (number(1)?, if arguments.len() > 2 { number(2)? } else { f64::MAX });
                if start < 1.0 || len < 0.0 {
                    bail!(span, "`substr` counts from 1, and takes no negative length");
                }
                text(0).chars().skip(start as usize - 1).take(len as usize).collect()
            }
        };
        self.check_string_room(result.len(), span)?;
        Ok(self.strings.intern(&result))
    }

    fn check_string_room(&self, bytes: usize, span: Span) -> Result<()> {
        if self.strings.bytes() + bytes > MOST_STRING_BYTES {
            bail!(span, "the strings of this run take more than {} MB", MOST_STRING_BYTES >> 20);
        }
        Ok(())
    }
}

/// An error outside the function's domain, and on overflow.
pub fn apply_math(function: Math, arguments: &[f64], span: Span) -> Result<f64> {
    let (x, y) = (arguments.first().copied().unwrap_or(0.0), arguments.get(1).copied());
    let value = match function {
        Math::Min => return Ok(arguments.iter().copied().fold(f64::INFINITY, f64::min)),
        Math::Max => return Ok(arguments.iter().copied().fold(f64::NEG_INFINITY, f64::max)),
        Math::Abs => x.abs(),
        Math::Acos => x.acos(),
        Math::Acosh => x.acosh(),
        Math::Asin => x.asin(),
        Math::Asinh => x.asinh(),
        Math::Atan => y.map_or_else(|| x.atan(), |y| x.atan2(y)),
        Math::Atanh => x.atanh(),
        Math::Ceil => x.ceil(),
        Math::Cos => x.cos(),
        Math::Cosh => x.cosh(),
        Math::Exp => x.exp(),
        Math::Floor => x.floor(),
        Math::Log => x.ln(),
        Math::Log10 => x.log10(),
        Math::Power => x.powf(y.unwrap_or(1.0)),
        Math::Precision => number::general(x, y.unwrap_or(0.0).min(17.0) as usize).parse().unwrap_or(x),
        Math::Round => rounded(x, y.unwrap_or(0.0)),
        Math::Sin => x.sin(),
        Math::Sinh => x.sinh(),
        Math::Sqrt => x.sqrt(),
        Math::Tan => x.tan(),
        Math::Tanh => x.tanh(),
        Math::Trunc => at_decimals(x, y.unwrap_or(0.0), f64::trunc),
    };
    if value.is_finite() || !value.is_nan() && arguments.iter().any(|argument| argument.is_infinite()) {
        return Ok(value);
    }
    let is_pole = x == 0.0 || function == Math::Atanh;
    let fault = if value.is_nan() || is_pole { "undefined" } else { "too large" };
    bail!(span, "{} is {fault}", written(Builtin::Math(function), arguments))
}

/// Halves go up, as in MathProg.
pub fn rounded(x: f64, decimals: f64) -> f64 {
    at_decimals(x, decimals, |x| if x - x.floor() >= 0.5 { x.ceil() } else { x.floor() })
}

fn at_decimals(x: f64, decimals: f64, to_integer: fn(f64) -> f64) -> f64 {
    let decimals = decimals.clamp(-308.0, 308.0) as i32;
    let scale = 10f64.powi(decimals.abs());
    match decimals {
        ..0 => to_integer(x / scale) * scale,
        _ if (x * scale).abs() < 1e16 => to_integer(x * scale) / scale,
        _ => x,
    }
}

fn written(builtin: Builtin, arguments: &[f64]) -> String {
    let texts: Vec<_> = arguments.iter().map(|&argument| number::plain(argument)).collect();
    match builtin {
        Builtin::Math(Math::Power) if arguments[0] < 0.0 => format!("({}) ^ {}", texts[0], texts[1]),
        Builtin::Math(Math::Power) => texts.join(" ^ "),
        _ => format!("{}({})", builtin.name(), texts.join(", ")),
    }
}

/// `span` is that of `right`. A remainder has the sign of the divisor, as in MathProg.
#[inline]
pub fn apply_product(operator: ProductOp, left: f64, right: f64, span: Span) -> Result<f64> {
    let value = match operator {
        ProductOp::Multiply => left * right,
        ProductOp::Mod if right == 0.0 => left,
        _ if right == 0.0 => bail!(span, "division by zero"),
        ProductOp::Divide => left / right,
        ProductOp::Div => (left / right).trunc(),
        ProductOp::Mod => {
            let (whole_left, whole_right) = (left as u32, right as u32);
            if f64::from(whole_left) == left && f64::from(whole_right) == right {
                return Ok(f64::from(whole_left % whole_right));
            }
            let remainder = left % right;
            if remainder != 0.0 && (remainder < 0.0) != (right < 0.0) { remainder + right } else { remainder }
        }
    };
    if value.is_nan() { Err(undefined(span)) } else { Ok(value) }
}
