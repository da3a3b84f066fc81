//! Writes a `.nl` file in text form.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::opcode::{self, *};
use crate::Exact;
use crate::expr::{ExprId, Function, Interval, Node, Unary, VarId};
use crate::problem::{Origin, Problem, Row, RowId, Sense};

/// A subexpression of more nodes than this, if it is used twice, is written once as a defined variable.
const REPEATED_NODES: usize = 64;

/// Where a variable is nonlinear, in the order in which the format wants the variables.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    Both,
    Rows,
    Objective,
    Nowhere,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Continuous,
    Binary,
    Integer,
}

/// One line of an expression, or a node that is yet to be turned into lines.
#[derive(Clone, Copy)]
enum Item {
    Node(ExprId),
    Number(f64),
    Operator(usize),
    Count(usize),
}

pub struct Writer<'a> {
    problem: &'a Problem,
    /// The problem's variables in the file's order.
    pub variables: Vec<VarId>,
    /// The problem's rows in the file's order, which has the nonlinear ones first.
    pub rows: Vec<RowId>,
    /// By the problem's variables: the class, and the number in the file.
    classes: Vec<(Group, Kind)>,
    numbers: Vec<usize>,
    defined: BTreeMap<ExprId, usize>,
}

impl<'a> Writer<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let defined: BTreeMap<_, _> = repeated(problem).into_iter().zip(problem.variables.len()..).collect();
        let classes = classes(problem, &defined);
        let mut variables: Vec<_> = VarId::range(classes.len()).collect();
        variables.sort_by_key(|variable| classes[variable.index()]);
        let mut numbers = vec![0; variables.len()];
        variables.iter().enumerate().for_each(|(number, variable)| numbers[variable.index()] = number);
        let mut rows: Vec<_> = RowId::range(problem.rows.len()).collect();
        rows.sort_by_key(|&row| problem.row(row).body.is_linear());
        Self { problem, variables, rows, classes, numbers, defined }
    }

    fn ordered_rows(&self) -> impl Iterator<Item = &'a Row> {
        self.rows.iter().map(|&row| self.problem.row(row))
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let objective = &self.problem.objective;
        let jacobian: Vec<_> = self.ordered_rows().map(|row| self.entries(&row.body)).collect();
        let gradient = self.entries(&objective.body);
        self.header(out, jacobian.iter().map(Vec::len).sum(), gradient.len())?;
        for (&id, number) in &self.defined {
            writeln!(out, "V{number} 0 0")?;
            self.expression(out, items(&self.problem.dag[id]))?;
        }
        for (number, row) in self.ordered_rows().enumerate() {
            writeln!(out, "C{number}")?;
            self.expression(out, sum(row.body.constant, &row.body.nonlinear))?;
        }
        writeln!(out, "O0 {}", u8::from(objective.sense == Sense::Maximize))?;
        self.expression(out, sum(objective.body.constant, &objective.body.nonlinear))?;

        let variables = || self.variables.iter().map(|&variable| self.problem.variable(variable));
        let starts: Vec<_> =
            variables().enumerate().filter_map(|(number, variable)| Some((number, variable.start?))).collect();
        segment(out, "x", &starts)?;
        limits(out, 'r', self.ordered_rows().map(|row| row.sides))?;
        limits(out, 'b', variables().map(|variable| variable.bounds))?;
        self.column_lengths(out, &jacobian)?;
        jacobian.iter().enumerate().try_for_each(|(row, entries)| segment(out, &format!("J{row} "), entries))?;
        segment(out, "G0 ", &gradient)
    }

    pub fn write_variable_names(&self, out: &mut dyn Write) -> io::Result<()> {
        self.variables
            .iter()
            .try_for_each(|&variable| writeln!(out, "{}", self.name(self.problem.variable(variable).origin)))
    }

    pub fn write_row_names(&self, out: &mut dyn Write) -> io::Result<()> {
        self.row_names().try_for_each(|name| writeln!(out, "{name}"))
    }

    fn row_names(&self) -> impl Iterator<Item = String> {
        let objective =
            self.problem.objective.origin.map_or_else(|| "objective".to_owned(), |origin| self.name(origin));
        self.ordered_rows().map(|row| self.name(row.origin)).chain([objective])
    }

    fn name(&self, origin: Origin) -> String {
        self.problem.name(origin).replace(char::is_control, " ")
    }

    fn header(&self, out: &mut dyn Write, jacobian: usize, gradient: usize) -> io::Result<()> {
        let Problem { variables, rows, objective, .. } = self.problem;
        let in_group = |group: Group| self.classes.iter().filter(|class| class.0 == group).count();
        let of = |group: Group, kind: Kind| self.classes.iter().filter(|&&class| class == (group, kind)).count();
        let count = |wanted: fn(&Row) -> bool| rows.iter().filter(|row| wanted(row)).count();
        let (both, in_rows) = (in_group(Group::Both), in_group(Group::Both) + in_group(Group::Rows));
        // This count covers all variables up to the last that is nonlinear in the objective.
        let in_objective = if in_group(Group::Objective) > 0 { in_rows + in_group(Group::Objective) } else { both };
        let ranges = count(|row| row.sides.is_bounded() && !row.sides.is_point());
        let integers =
            [Group::Nowhere, Group::Both, Group::Rows, Group::Objective].map(|group| of(group, Kind::Integer));
        let longest_row = self.row_names().map(|name| name.len()).max().unwrap_or(0);
        let longest_variable = variables.iter().map(|variable| self.name(variable.origin).len()).max().unwrap_or(0);
        let lines: [(&[usize], &str); 9] = [
            (
                &[variables.len(), rows.len(), 1, ranges, count(|row| row.sides.is_point())],
                "variables, constraints, objectives, ranges, equations",
            ),
            (
                &[count(|row| !row.body.is_linear()), usize::from(!objective.body.is_linear())],
                "nonlinear constraints, objectives",
            ),
            (&[0, 0], "network constraints"),
            (&[in_rows, in_objective, both], "nonlinear variables in constraints, objectives, both"),
            (&[0, 0, 0, 1], "network variables, functions, arithmetic, flags"),
            (
                &[&[of(Group::Nowhere, Kind::Binary)], &integers[..]].concat(),
                "binary, integer, and nonlinear integer variables",
            ),
            (&[jacobian, gradient], "entries of the Jacobian, the gradient"),
            (&[longest_row, longest_variable], "longest name of a constraint, a variable"),
            (&[self.defined.len(), 0, 0, 0, 0], "defined variables"),
        ];
        writeln!(out, "g3 1 1 0")?;
        lines.iter().try_for_each(|(counts, meaning)| {
            counts.iter().try_for_each(|count| write!(out, " {count}"))?;
            writeln!(out, "\t# {meaning}")
        })
    }

    /// The linear coefficients, with a zero for each variable that is only in the nonlinear part.
    fn entries(&self, function: &Function) -> Vec<(usize, f64)> {
        let weight = |variable| {
            function.linear.binary_search_by_key(&variable, |term| term.0).map_or(0.0, |at| function.linear[at].1)
        };
        let variables = function.variables(&self.problem.dag).into_iter();
        let mut entries: Vec<_> =
            variables.map(|variable| (self.numbers[variable.index()], weight(variable))).collect();
        entries.sort_by_key(|entry| entry.0);
        entries
    }

    /// The running total of the Jacobian's entries, for all columns but the last.
    fn column_lengths(&self, out: &mut dyn Write, jacobian: &[Vec<(usize, f64)>]) -> io::Result<()> {
        let mut lengths = vec![0; self.variables.len()];
        jacobian.iter().flatten().for_each(|entry| lengths[entry.0] += 1);
        if lengths.pop().is_some() {
            writeln!(out, "k{}", lengths.len())?;
        }
        lengths
            .iter()
            .try_fold(0, |total, length| writeln!(out, "{}", total + length).map(|()| total + length))
            .map(drop)
    }

    fn expression(&self, out: &mut dyn Write, mut stack: Vec<Item>) -> io::Result<()> {
        stack.reverse();
        while let Some(item) = stack.pop() {
            match item {
                Item::Number(value) => writeln!(out, "n{}", Exact(value))?,
                Item::Operator(code) => writeln!(out, "o{code}")?,
                Item::Count(count) => writeln!(out, "{count}")?,
                Item::Node(id) => {
                    let plain = self.problem.dag.as_variable(id).map(|variable| &self.numbers[variable.index()]);
                    match plain.or_else(|| self.defined.get(&id)) {
                        Some(number) => writeln!(out, "v{number}")?,
                        None => stack.extend(items(&self.problem.dag[id]).into_iter().rev()),
                    }
                }
            }
        }
        Ok(())
    }
}

/// The large subexpressions that are used more than once, children first.
fn repeated(problem: &Problem) -> Vec<ExprId> {
    let dag = &problem.dag;
    let roots = || problem.functions().flat_map(Function::roots);
    let nodes = dag.reachable(roots());
    let mut uses = vec![0_usize; dag.len()];
    roots().chain(nodes.iter().flat_map(|&id| dag[id].children())).for_each(|id| uses[id.index()] += 1);
    let mut sizes = vec![1; dag.len()];
    let is_repeated = |id: &ExprId| {
        let size = 1 + dag[*id].children().iter().map(|child| sizes[child.index()]).sum::<usize>();
        let repeated = size > REPEATED_NODES && uses[id.index()] > 1;
        sizes[id.index()] = if repeated { 1 } else { size };
        repeated
    };
    nodes.into_iter().filter(is_repeated).collect()
}

/// Defined variables are declared as common to rows and objective, so theirs count as nonlinear in both.
fn classes(problem: &Problem, defined: &BTreeMap<ExprId, usize>) -> Vec<(Group, Kind)> {
    let below = |roots: Vec<ExprId>| problem.dag.variables(roots.into_iter().chain(defined.keys().copied()));
    let in_rows = below(problem.rows.iter().flat_map(|row| row.body.roots()).collect());
    let in_objective = below(problem.objective.body.roots().collect());
    let class = |id: VarId| {
        let group = match (in_rows.binary_search(&id).is_ok(), in_objective.binary_search(&id).is_ok()) {
            (true, true) => Group::Both,
            (true, false) => Group::Rows,
            (false, true) => Group::Objective,
            (false, false) => Group::Nowhere,
        };
        match problem.variable(id) {
            variable if !variable.integer => (group, Kind::Continuous),
            variable if variable.bounds == Interval::UNIT && group == Group::Nowhere => (group, Kind::Binary),
            _ => (group, Kind::Integer),
        }
    };
    VarId::range(problem.variables.len()).map(class).collect()
}

/// A node in prefix form. A variable has none: it is written by its number.
fn items(node: &Node) -> Vec<Item> {
    use Item::{Count, Node as Of, Number, Operator};
    let children = node.children().into_iter().map(Of);
    match *node {
        Node::Variable(_) => Vec::new(),
        Node::Constant(value) => vec![Number(value)],
        Node::Sum { constant, ref terms } => sum(constant, terms),
        Node::Product(ref factors) => factors[1..].iter().map(|_| Operator(TIMES)).chain(children).collect(),
        Node::Unary(operator, argument) => match (opcode::of_unary(operator), operator) {
            (Some(code), _) => vec![Operator(code), Of(argument)],
            (None, Unary::Power(-1.0)) => vec![Operator(DIVIDE), Number(1.0), Of(argument)],
            (None, Unary::Power(exponent)) => vec![Operator(POWER), Of(argument), Number(exponent)],
            (None, step) => {
                debug_assert_eq!(step, Unary::Step);
                vec![Operator(IF), Operator(AT_LEAST), Of(argument), Number(0.0), Number(1.0), Number(0.0)]
            }
        },
        Node::Power { base, exponent } => vec![Operator(POWER), Of(base), Of(exponent)],
        Node::Min(ref arguments) => [Operator(MIN), Count(arguments.len())].into_iter().chain(children).collect(),
        Node::Max(ref arguments) => [Operator(MAX), Count(arguments.len())].into_iter().chain(children).collect(),
        Node::Choose { condition, then, otherwise } => {
            vec![Operator(IF), Operator(AT_LEAST), Of(condition), Number(0.5), Of(then), Of(otherwise)]
        }
    }
}

fn sum(constant: f64, terms: &[(ExprId, f64)]) -> Vec<Item> {
    let constant = (constant != 0.0 || terms.is_empty()).then_some(Item::Number(constant));
    let mut items = match terms.len() + usize::from(constant.is_some()) {
        1 => Vec::new(),
        2 => vec![Item::Operator(PLUS)],
        count => vec![Item::Operator(SUM), Item::Count(count)],
    };
    for &(term, weight) in terms {
        match weight {
            1.0 => {}
            -1.0 => items.push(Item::Operator(NEGATE)),
            _ => items.extend([Item::Operator(TIMES), Item::Number(weight)]),
        }
        items.push(Item::Node(term));
    }
    items.extend(constant);
    items
}

/// An empty segment is left out.
fn segment(out: &mut dyn Write, key: &str, entries: &[(usize, f64)]) -> io::Result<()> {
    if !entries.is_empty() {
        writeln!(out, "{key}{}", entries.len())?;
    }
    entries.iter().try_for_each(|&(number, value)| writeln!(out, "{number} {}", Exact(value)))
}

fn limits(out: &mut dyn Write, key: char, intervals: impl Iterator<Item = Interval>) -> io::Result<()> {
    let mut intervals = intervals.peekable();
    if intervals.peek().is_some() {
        writeln!(out, "{key}")?;
    }
    intervals.try_for_each(|interval| match interval {
        Interval::ALL => writeln!(out, "3"),
        Interval { lo: f64::NEG_INFINITY, hi } => writeln!(out, "1 {}", Exact(hi)),
        Interval { lo, hi: f64::INFINITY } => writeln!(out, "2 {}", Exact(lo)),
        Interval { lo, hi } if lo == hi => writeln!(out, "4 {}", Exact(lo)),
        Interval { lo, hi } => writeln!(out, "0 {} {}", Exact(lo), Exact(hi)),
    })
}
