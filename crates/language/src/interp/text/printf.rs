//! C's formats, as `printf` and `sprintf` read them.

use super::number;
use crate::interp::value::{Atom, Strings};
use crate::source::counted;

/// Wider fields are mistakes, and could exhaust memory.
const WIDEST: usize = 10_000;

/// One conversion, such as `%-8.2f`.
struct Conversion<'a> {
    flags: &'a str,
    /// Negative to align left.
    width: isize,
    precision: Option<usize>,
    letter: char,
}

struct Formatter<'a> {
    rest: &'a str,
    arguments: std::slice::Iter<'a, Atom>,
    given: usize,
    strings: &'a Strings,
}

/// Fills in `format` again and again, as AMPL does, if that uses up the arguments. Otherwise those that are left
/// after the first time are dropped, as in MathProg. An error is a sentence.
pub fn format(format: &str, arguments: &[Atom], strings: &Strings) -> Result<String, String> {
    let mut formatter = Formatter { rest: "", arguments: arguments.iter(), given: arguments.len(), strings };
    let (mut text, mut per_pass) = (String::new(), None);
    loop {
        formatter.rest = format;
        formatter.write(&mut text)?;
        let left = formatter.arguments.len();
        let each = *per_pass.get_or_insert(arguments.len() - left);
        if left == 0 || !left.is_multiple_of(each) {
            return Ok(text);
        }
    }
}

impl<'a> Formatter<'a> {
    fn write(&mut self, text: &mut String) -> Result<(), String> {
        while let Some(letter) = self.next() {
            match letter {
                '\\' => text.push(self.escape()),
                '%' if self.eat('%') => text.push('%'),
                '%' => {
                    let conversion = self.conversion()?;
                    let argument = self.argument()?;
                    text.push_str(&conversion.apply(argument, self.strings)?);
                }
                _ => text.push(letter),
            }
        }
        Ok(())
    }

    fn next(&mut self) -> Option<char> {
        self.rest.chars().next().inspect(|letter| self.rest = &self.rest[letter.len_utf8()..])
    }

    fn eat(&mut self, letter: char) -> bool {
        self.rest.strip_prefix(letter).inspect(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.find(|letter| !wanted(letter)).unwrap_or(self.rest.len()));
        taken
    }

    /// What a backslash stands for; before any other letter, itself.
    fn escape(&mut self) -> char {
        let escapes = [('n', '\n'), ('t', '\t'), ('r', '\r'), ('"', '"'), ('\'', '\''), ('\\', '\\')];
        escapes.into_iter().find(|&(letter, _)| self.eat(letter)).map_or('\\', |(_, meant)| meant)
    }

    fn argument(&mut self) -> Result<Atom, String> {
        let missing = || format!("the format needs more than the {} given", counted(self.given, "value"));
        self.arguments.next().copied().ok_or_else(missing)
    }

    fn conversion(&mut self) -> Result<Conversion<'a>, String> {
        let flags = self.take_while(|flag| "-+ #0".contains(flag));
        let width = self.size()?;
        let precision = if self.eat('.') { usize::try_from(self.size()?).ok() } else { None };
        self.eat('l');
        let letter = self.next().ok_or("the format ends inside a `%`; write `%%` for a percent sign")?;
        Ok(Conversion { flags, width: if flags.contains('-') { -width.abs() } else { width }, precision, letter })
    }

    fn size(&mut self) -> Result<isize, String> {
        let size = if self.eat('*') {
            self.argument()?.as_number().ok_or("`*` in a format needs a number")?
        } else {
            self.take_while(|digit| digit.is_ascii_digit()).parse().unwrap_or(0.0)
        };
        if size.abs() > WIDEST as f64 {
            return Err(format!("a width or a precision is at most {WIDEST}"));
        }
        Ok(size as isize)
    }
}

impl Conversion<'_> {
    fn apply(&self, argument: Atom, strings: &Strings) -> Result<String, String> {
        let text = match self.letter {
            's' => strings.plain(argument).chars().take(self.precision.unwrap_or(usize::MAX)).collect(),
            'q' => strings.datum(argument),
            'Q' => strings.quoted(argument),
            'd' | 'i' | 'u' | 'f' | 'F' | 'e' | 'E' | 'g' | 'G' => {
                let value = argument.as_number().or_else(|| number::parse(strings.get(argument)?));
                let refusal = || format!("`%{}` needs a number, not {}", self.letter, strings.quoted(argument));
                self.number(value.ok_or_else(refusal)?)
            }
            other => return Err(format!("`%{other}` is not a format; write `%%` for a percent sign")),
        };
        let width = self.width.unsigned_abs();
        Ok(if self.width < 0 { format!("{text:<width$}") } else { format!("{text:>width$}") })
    }

    fn number(&self, value: f64) -> String {
        let precision = self.precision.unwrap_or(6);
        let text = match self.letter.to_ascii_lowercase() {
            'f' => number::fixed(value, precision),
            'e' => number::scientific(value, precision),
            'g' if precision == 0 => number::exact(value),
            'g' if self.flags.contains('#') => number::general_with_zeros(value, precision),
            'g' => number::general(value, precision),
            _ => number::fixed(value.round(), 0),
        };
        let plus = ["+", " "].into_iter().find(|flag| self.flags.contains(flag)).unwrap_or("");
        let (sign, digits) = text.strip_prefix('-').map_or((plus, text.as_str()), |digits| ("-", digits));
        let least = match self.precision {
            _ if !value.is_finite() => 0,
            Some(precision) if "diu".contains(self.letter) => precision,
            _ if self.flags.contains('0') => (self.width - sign.len() as isize).max(0) as usize,
            _ => 0,
        };
        let text = format!("{sign}{digits:0>least$}");
        if self.letter.is_ascii_uppercase() { text.replace('e', "E") } else { text }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn print(text: &str, numbers: &[f64]) -> Result<String, String> {
        format(text, &numbers.iter().copied().map(Atom::number).collect::<Vec<_>>(), &Strings::default())
    }

    #[test]
    fn numbers_print_as_in_c() {
        let cases = [
            ("%5d|", 41.6, "   42|"),
            ("%-5d|", -3.0, "-3   |"),
            ("%+06.1f", 2.25, "+002.2"),
            ("%.3d", 7.0, "007"),
            ("%.2e", 12345.0, "1.23e+04"),
            ("%g", 999999.5, "1e+06"),
            ("%g", 0.0001, "0.0001"),
            ("%G", 0.00001234, "1.234E-05"),
            ("%#g", 1.5, "1.50000"),
            ("%.2f%%\\n", -0.001, "0.00%\n"),
            ("%s", 0.1 + 0.2, "0.3"),
        ];
        for (text, value, expected) in cases {
            assert_eq!(print(text, &[value]).unwrap(), expected);
        }
    }

    #[test]
    fn a_format_repeats_until_its_values_run_out() {
        assert_eq!(print("%*d;", &[3.0, 1.0, -3.0, 2.0]).unwrap(), "  1;2  ;");
        assert!(print("%d %d", &[1.0]).is_err());
        assert_eq!(print("%d %d", &[1.0, 2.0, 3.0]).unwrap(), "1 2");
        assert_eq!(print("none", &[1.0]).unwrap(), "none");
    }
}
