//! The ten lines of text that open a `.nl` file.

use super::stream::{Encoding, Stream};
use crate::source::Diagnostic;

/// What a solver has to echo in its `.sol` file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Echo {
    pub options: Vec<i32>,
    /// AMPL's tolerance on bounds, present when the second option is 3.
    pub bound_tolerance: Option<f64>,
    pub variables: usize,
    pub rows: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Header {
    pub echo: Echo,
    pub objectives: usize,
    pub logical_rows: usize,
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
    pub defined_variables: usize,
    /// Whether each variable is an integer, which the format tells by their order.
    pub integer: Vec<bool>,
}

impl Header {
    /// Reads the header, and leaves the stream in the encoding of what follows.
    pub fn read(stream: &mut Stream) -> Result<Self, Diagnostic> {
        let form = stream.key("a .nl header")?;
        if !matches!(form, b'g' | b'b') {
            return Err(stream.error("this is no .nl file, which starts with `g` or `b`"));
        }
        let (options, bound_tolerance) = options(stream)?;
        let variables = stream.count("the number of variables")?;
        let rows = stream.count("the number of constraints")?;
        let objectives = stream.count("the number of objectives")?;
        let [_ranges, _equations, logical_rows] = counts(stream, 0)?;
        counts::<6>(stream, 2)?;
        counts::<2>(stream, 2)?;
        let nonlinear = counts(stream, 2)?;
        let [_network, _functions, arithmetic, _flags] = counts(stream, 2)?;
        let discrete = counts(stream, 2)?;
        let integer = integrality(variables, nonlinear, discrete)
            .ok_or_else(|| stream.error("the numbers of nonlinear and discrete variables do not fit their total"))?;
        let [jacobian_entries, gradient_entries] = counts(stream, 2)?;
        counts::<2>(stream, 2)?;
        let defined_variables = counts::<5>(stream, 5)?.iter().sum();
        if form == b'b' {
            stream.encoding = if arithmetic == 2 { Encoding::BigEndian } else { Encoding::LittleEndian };
        }
        let echo = Echo { options, bound_tolerance, variables, rows };
        Ok(Self { echo, objectives, logical_rows, jacobian_entries, gradient_entries, defined_variables, integer })
    }
}

fn options(stream: &mut Stream) -> Result<(Vec<i32>, Option<f64>), Diagnostic> {
    let count = if stream.line_has_more() { stream.count("the number of options")? } else { 0 };
    let options: Vec<i32> = (0..count).map(|_| stream.integer("an option")).collect::<Result<_, _>>()?;
    let has_tolerance = options.get(1) == Some(&3) && stream.line_has_more();
    let tolerance = has_tolerance.then(|| stream.number("a tolerance")).transpose()?;
    skip_line(stream)?;
    Ok((options, tolerance))
}

/// The rest of a line of counts. Older writers leave out those after the `required` ones.
fn counts<const N: usize>(stream: &mut Stream, required: usize) -> Result<[usize; N], Diagnostic> {
    let mut counts = [0; N];
    for (position, count) in counts.iter_mut().enumerate() {
        if position < required || stream.line_has_more() {
            *count = stream.size("a count")?;
        }
    }
    skip_line(stream)?;
    Ok(counts)
}

/// Newer writers add fields that matter to no reader.
fn skip_line(stream: &mut Stream) -> Result<(), Diagnostic> {
    while stream.line_has_more() {
        stream.limit("a number")?;
    }
    stream.end_line()
}

/// Variables come in four groups, each with its integers last: nonlinear in both rows and objectives, in rows alone,
/// in objectives alone, and linear.
fn integrality(total: usize, nonlinear: [usize; 3], discrete: [usize; 5]) -> Option<Vec<bool>> {
    let [in_rows, in_objectives, in_both] = nonlinear;
    let [binary, general, integer_in_both, integer_in_rows, integer_in_objectives] = discrete;
    let mut integer = Vec::with_capacity(total);
    for (end, integers) in [
        (in_both, integer_in_both),
        (in_rows, integer_in_rows),
        (in_rows.max(in_objectives), integer_in_objectives),
        (total, binary + general),
    ] {
        let first = end.checked_sub(integers).filter(|&first| first >= integer.len() && end <= total)?;
        integer.resize(first, false);
        integer.resize(end, true);
    }
    Some(integer)
}
