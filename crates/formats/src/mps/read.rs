//! Reads the sections of an MPS file into a problem.

use rustc_hash::{FxHashMap, FxHashSet};

use super::card::{Card, Field, Layout};
use crate::declare;
use crate::disjunctive::OrderedSet;
use crate::draft::{Draft, Indicator, limit};
use crate::expr::{Function, Interval, VarId};
use crate::problem::{Problem, Sense};
use crate::source::{Diagnostic, FileId, Span};

type Read<T = ()> = Result<T, Diagnostic>;

/// Tries both layouts. If neither fits, the error is that of the one that got further.
pub fn read(file: FileId, text: &str) -> Read<Problem> {
    let attempt = |layout| Reader::default().read(file, text, layout);
    attempt(Layout::Free).or_else(|free| {
        let reach =
            |error: &Diagnostic| error.span().map_or(0, |span| text[..span.start as usize].rfind('\n').unwrap_or(0));
        attempt(Layout::Fixed).map_err(|fixed| if reach(&fixed) > reach(&free) { fixed } else { free })
    })
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Section {
    #[default]
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Sides,
    Ranges,
    Bounds,
    OrderedSets,
    Indicators,
    Quadratic {
        row: usize,
        form: Form,
    },
    End,
}

/// What the entries of a matrix Q stand for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    /// x'Qx / 2, with one triangle listed.
    Triangle,
    /// x'Qx / 2.
    Halved,
    /// x'Qx.
    Whole,
}

#[derive(Clone, Copy, PartialEq)]
enum Relation {
    Free,
    AtMost,
    AtLeast,
    Equal,
}

struct Row<'a> {
    name: Field<'a>,
    relation: Relation,
    body: Function,
    side: f64,
    range: Option<f64>,
    indicator: Option<Indicator>,
}

impl Row<'_> {
    fn sides(&self) -> Interval {
        let (side, range) = (limit(self.side), self.range.map(limit));
        let reach = range.map_or(f64::INFINITY, f64::abs);
        let far = |step: f64| if step.is_finite() { side + step } else { step };
        match self.relation {
            Relation::Free => Interval::ALL,
            Relation::AtMost => Interval::new(far(-reach), side),
            Relation::AtLeast => Interval::new(side, far(reach)),
            Relation::Equal => Interval::point(side).hull(Interval::point(far(range.unwrap_or(0.0)))),
        }
    }
}

#[derive(Default)]
struct Reader<'a> {
    draft: Draft<'a>,
    section: Section,
    rows: Vec<Row<'a>>,
    row_numbers: FxHashMap<&'a str, usize>,
    objective_name: Option<Field<'a>>,
    column: Option<VarId>,
    between_markers: bool,
    /// Marked integers that no bound has named yet, which are binary by the format's oldest rule.
    default_binaries: FxHashSet<VarId>,
    given_lower_bounds: FxHashSet<VarId>,
    /// A section may list several vectors. The first one counts, and a line without a name continues the last.
    vectors: FxHashMap<Section, (&'a str, bool)>,
}

impl<'a> Reader<'a> {
    fn read(mut self, file: FileId, text: &'a str, layout: Layout) -> Read<Problem> {
        let mut offset = 0;
        for line in text.split('\n') {
            if !line.trim_start().starts_with('*') {
                let card = Card::new(file, offset, line, layout)?;
                if !card.fields.is_empty() && !self.heading(&card)? {
                    self.record(&card)?;
                }
            }
            if self.section == Section::End {
                return self.finish();
            }
            offset += line.len() + 1;
        }
        let end = text.trim_end().len();
        Err(Diagnostic::error("the file ends without ENDATA")
            .at(Span::new(file, end..end))
            .hint("it may have been cut short"))
    }

    /// Opens a section, if the card is a heading. In the free layout a record may be flush left too.
    fn heading(&mut self, card: &Card<'a>) -> Read<bool> {
        if card.indented {
            return Ok(false);
        }
        let quadratic = |row: usize, form| Section::Quadratic { row, form };
        self.section = match (card.fields[0].keyword().as_str(), &card.fields[1..]) {
            ("NAME", _) if self.rows.is_empty() => Section::Name,
            ("OBJSENSE" | "OBJSENS", [] | [_]) => Section::Sense,
            ("OBJNAME", [] | [_]) => Section::ObjectiveName,
            ("ROWS" | "LAZYCONS" | "USERCUTS", []) => Section::Rows,
            ("COLUMNS", []) => Section::Columns,
            ("RHS", []) => Section::Sides,
            ("RANGES", []) => Section::Ranges,
            ("BOUNDS", []) => Section::Bounds,
            ("SOS", []) => Section::OrderedSets,
            ("INDICATORS", []) => Section::Indicators,
            ("QUADOBJ" | "QSECTION", []) => quadratic(self.objective_for(card)?, Form::Triangle),
            ("QMATRIX", []) => quadratic(self.objective_for(card)?, Form::Halved),
            ("QSECTION", &[row]) => quadratic(self.row(row)?, Form::Triangle),
            ("QCMATRIX", &[row]) => quadratic(self.row(row)?, Form::Whole),
            ("ENDATA", _) => Section::End,
            (_, []) if !matches!(self.section, Section::Sense | Section::ObjectiveName) => {
                return Err(card.fields[0].error(format!("`{}` is no section that can be read", card.fields[0].text)));
            }
            _ => return Ok(false),
        };
        if let (Section::Sense | Section::ObjectiveName, &[_, value]) = (self.section, &card.fields[..]) {
            self.record(&Card { fields: [value].into_iter().collect(), ..*card })?;
        }
        Ok(true)
    }

    fn record(&mut self, card: &Card<'a>) -> Read {
        match (self.section, &card.fields[..]) {
            (Section::Sense, &[sense]) => {
                self.draft.problem.objective.sense = match sense.keyword().as_str() {
                    "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimize,
                    "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximize,
                    _ => return Err(card.expected("MIN or MAX")),
                }
            }
            (Section::ObjectiveName, &[name]) => self.objective_name = Some(name),
            (Section::Rows, &[relation, name]) => self.declare_row(relation, name)?,
            (Section::Rows, _) => return Err(card.expected("a row's type and name")),
            (Section::Columns, _) => self.coefficients(card)?,
            (Section::Sides | Section::Ranges, _) => self.sides(card)?,
            (Section::Bounds, _) => self.bound(card)?,
            (Section::OrderedSets, _) => self.ordered_set(card)?,
            (Section::Indicators, &[_, row, variable, value]) if matches!(value.text, "0" | "1") => {
                let (row, variable) = (self.row(row)?, self.variable(variable)?);
                self.rows[row].indicator = Some(Indicator { variable, value: value.text == "1" });
            }
            (Section::Indicators, _) => return Err(card.expected("IF, a row, a column, and 0 or 1")),
            (Section::Quadratic { row, form }, &[first, second, weight]) => {
                let factors = [self.variable(first)?, self.variable(second)?];
                let halved = form == Form::Halved || (form == Form::Triangle && factors[0] == factors[1]);
                let weight = weight.number()? * if halved { 0.5 } else { 1.0 };
                self.draft.push_product(&mut self.rows[row].body, factors, weight);
            }
            (Section::Quadratic { .. }, _) => return Err(card.expected("two columns and a number")),
            _ => return Err(card.expected("a section, such as ROWS, at the start of a line")),
        }
        Ok(())
    }

    fn row(&self, name: Field) -> Read<usize> {
        self.row_numbers.get(name.text).copied().ok_or_else(|| name.error(format!("ROWS has no `{}`", name.text)))
    }

    fn variable(&self, name: Field) -> Read<VarId> {
        self.draft.find(name.text).ok_or_else(|| name.error(format!("COLUMNS has no `{}`", name.text)))
    }

    fn objective(&self) -> Read<Option<usize>> {
        let first_free = || self.rows.iter().position(|row| row.relation == Relation::Free);
        self.objective_name.map_or_else(|| Ok(first_free()), |name| self.row(name).map(Some))
    }

    fn objective_for(&self, card: &Card) -> Read<usize> {
        self.objective()?.ok_or_else(|| card.expected("a row of type N before this section"))
    }

    fn declare_row(&mut self, relation: Field, name: Field<'a>) -> Read {
        let relation = match relation.keyword().as_str() {
            "N" => Relation::Free,
            "L" => Relation::AtMost,
            "G" => Relation::AtLeast,
            "E" => Relation::Equal,
            _ => return Err(relation.error("a row's type is N, L, G or E")),
        };
        if self.row_numbers.insert(name.text, self.rows.len()).is_some() {
            return Err(name.error(format!("there are two rows `{}`", name.text)));
        }
        self.rows.push(Row { name, relation, body: Function::default(), side: 0.0, range: None, indicator: None });
        Ok(())
    }

    fn coefficients(&mut self, card: &Card<'a>) -> Read {
        if let [.., marker, kind] = card.fields[..]
            && marker.text.eq_ignore_ascii_case("'MARKER'")
        {
            self.between_markers = match kind.keyword().as_str() {
                "INTORG" => true,
                "INTEND" => false,
                _ => return Err(kind.error("a marker is 'INTORG' or 'INTEND'")),
            };
            return Ok(());
        }
        let (name, pairs) = name_and_pairs(card, "a column, then one or two rows, each with a number")?;
        self.column = name.map(|name| self.draft.variable(name.text, name.span)).or(self.column);
        let column = self.column.ok_or_else(|| card.expected("a column's name first"))?;
        if self.between_markers {
            self.draft.make_integer(column);
            self.default_binaries.insert(column);
        }
        for &[name, weight] in pairs {
            let (row, weight) = (self.row(name)?, weight.number()?);
            // SCIP writes a zero for each time that a column occurs in a quadratic row.
            if weight == 0.0 {
                continue;
            }
            let terms = &mut self.rows[row].body.linear;
            if terms.last().is_some_and(|term| term.0 == column) {
                return Err(name.error(format!("this column has two entries in `{}`", name.text)));
            }
            terms.push((column, weight));
        }
        Ok(())
    }

    /// Whether a line with this name belongs to the section's first vector.
    fn counts(&mut self, name: Option<Field<'a>>) -> bool {
        let (first, counts) = self.vectors.entry(self.section).or_insert((name.map_or("", |name| name.text), true));
        *counts = name.map_or(*counts, |name| name.text == *first);
        *counts
    }

    fn sides(&mut self, card: &Card<'a>) -> Read {
        let (name, pairs) = name_and_pairs(card, "a vector's name, then one or two rows, each with a number")?;
        let counts = self.counts(name);
        for &[row, value] in pairs {
            match (self.row(row)?, value.limit()?) {
                (row, value) if counts && self.section == Section::Sides => self.rows[row].side = value,
                (row, value) if counts => self.rows[row].range = Some(value),
                _ => {}
            }
        }
        Ok(())
    }

    fn bound(&mut self, card: &Card<'a>) -> Read {
        let kind = card.fields[0].keyword();
        let needs_value = matches!(kind.as_str(), "UP" | "LO" | "FX" | "LI" | "UI");
        let (vector, name, value) = match card.fields[1..] {
            [vector, name, value] => (Some(vector), name, Some(value)),
            [name, value] if needs_value || (self.draft.find(value.text).is_none() && value.limit().is_ok()) => {
                (None, name, Some(value))
            }
            [vector, name] => (Some(vector), name, None),
            [name] if !needs_value => (None, name, None),
            _ => return Err(card.expected("a bound's type, a vector's name, a column and a number")),
        };
        let variable = self.variable(name)?;
        let value = limit(value.map_or(Ok(f64::INFINITY), Field::limit)?);
        let (lower, upper) = match kind.as_str() {
            "LO" | "LI" => (Some(value), None),
            // A negative upper bound lifts the default lower one.
            "UP" | "UI" if value < 0.0 && !self.given_lower_bounds.contains(&variable) => {
                (Some(f64::NEG_INFINITY), Some(value))
            }
            "UP" | "UI" | "SC" | "SI" => (None, Some(value)),
            "FX" => (Some(value), Some(value)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "BV" => (Some(0.0), Some(1.0)),
            _ => return Err(card.fields[0].error("a bound's type is LO, UP, FX, FR, MI, PL, BV, LI, UI, SC or SI")),
        };
        if !self.counts(vector) {
            return Ok(());
        }
        let bounds = self.draft.bounds(variable);
        *bounds = Interval::new(lower.unwrap_or(bounds.lo), upper.unwrap_or(bounds.hi));
        self.given_lower_bounds.extend(lower.map(|_| variable));
        self.default_binaries.remove(&variable);
        if matches!(kind.as_str(), "BV" | "LI" | "UI" | "SI") {
            self.draft.make_integer(variable);
        }
        self.draft.semicontinuous.extend(matches!(kind.as_str(), "SC" | "SI").then_some(variable));
        Ok(())
    }

    fn ordered_set(&mut self, card: &Card<'a>) -> Read {
        let first = card.fields[0];
        let is_member = card.fields.len() > 1 && card.fields[card.fields.len() - 1].limit().is_ok();
        if let Some(order) = ["S1", "S2"].iter().position(|&kind| kind == first.keyword())
            && !(is_member && self.draft.find(first.text).is_some())
        {
            let name = format!("sos{}", self.draft.ordered_sets.len() + 1);
            self.draft.ordered_sets.push(OrderedSet {
                name,
                span: Some(card.span),
                order: order + 1,
                members: Vec::new(),
            });
            return Ok(());
        }
        let (name, weight) = match (&card.fields[..], first.text.rsplit_once(':')) {
            (&[.., name, weight], _) => (name, weight),
            (_, Some((name, weight))) => (Field { text: name, ..first }, Field { text: weight, ..first }),
            _ => return Err(card.expected("a column and its weight")),
        };
        let member = (self.variable(name)?, weight.number()?);
        self.draft.ordered_sets.last_mut().ok_or_else(|| card.expected("S1 or S2 first"))?.members.push(member);
        Ok(())
    }

    fn finish(mut self) -> Read<Problem> {
        let objective = self.objective()?;
        self.default_binaries.iter().for_each(|&variable| *self.draft.bounds(variable) = Interval::UNIT);
        for (number, row) in self.rows.into_iter().enumerate() {
            let sides = row.sides();
            if Some(number) == objective {
                if !row.side.is_finite() {
                    return Err(row.name.error("the objective's constant is infinite"));
                }
                let problem = &mut self.draft.problem;
                problem.objective.origin = Some(declare(problem, row.name.text, Some(row.name.span)));
                problem.objective.body = Function { constant: -row.side, ..row.body };
            } else if row.relation != Relation::Free {
                let origin = declare(&mut self.draft.problem, row.name.text, Some(row.name.span));
                self.draft.add_row(origin, row.body, sides, row.indicator);
            }
        }
        self.draft.finish()
    }
}

/// A name, which may be left out, and the pairs of a row and a number after it.
fn name_and_pairs<'a, 'c>(card: &'c Card<'a>, form: &str) -> Read<(Option<Field<'a>>, &'c [[Field<'a>; 2]])> {
    let (name, pairs) = card.fields.as_rchunks();
    if matches!(pairs.len(), 1 | 2) { Ok((name.first().copied(), pairs)) } else { Err(card.expected(form)) }
}
