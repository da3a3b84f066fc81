//! `option`

use super::Script;
use crate::interp::code::{Scalar, Setting};
use crate::interp::fault::{Result, error};
use crate::interp::text::number;
use crate::interp::value::Atom;
use crate::problem::Settings;
use crate::source::Diagnostic;
use crate::syntax::ast::Name;

/// What an option may be set to.
#[derive(Clone, Copy)]
enum Range {
    Flag,
    /// A number of at least this.
    From(f64),
    /// A number of decimals, or `''` for all.
    Decimals,
    Word,
}

const OPTIONS: [(&str, Range); 17] = [
    ("abs_gap", Range::From(0.0)),
    ("backend", Range::Word),
    ("cut_pool", Range::Flag),
    ("display_eps", Range::From(0.0)),
    ("display_precision", Range::From(0.0)),
    ("display_round", Range::Decimals),
    ("gap", Range::From(0.0)),
    ("method", Range::Word),
    ("node_limit", Range::From(0.0)),
    ("omit_zero_rows", Range::Flag),
    ("randseed", Range::From(0.0)),
    ("relax_integrality", Range::Flag),
    ("relaxation", Range::Word),
    ("size_limit", Range::From(1.0)),
    ("solution_round", Range::Decimals),
    ("threads", Range::From(1.0)),
    ("time_limit", Range::From(0.0)),
];

pub fn option_names() -> impl Iterator<Item = &'static str> {
    OPTIONS.iter().map(|(name, _)| *name)
}

/// Ids have 32 bits.
const LARGEST_SIZE_LIMIT: f64 = 8e8;

impl Script<'_> {
    pub(super) fn set_default_options(&mut self) {
        let (settings, evaluator) = (&self.settings, &mut self.evaluator);
        let relaxation = settings.relaxation.map_or("none".to_owned(), |relaxation| relaxation.to_string());
        let words = [
            ("backend", settings.backend.to_string()),
            ("method", settings.method.to_string()),
            ("relaxation", relaxation),
            ("display_round", String::new()),
            ("solution_round", String::new()),
        ];
        let numbers = [
            ("abs_gap", settings.abs_gap),
            ("cut_pool", f64::from(settings.cut_pool)),
            ("display_eps", 0.0),
            ("display_precision", 6.0),
            ("gap", settings.gap),
            ("node_limit", settings.node_limit.map_or(f64::INFINITY, |limit| limit as f64)),
            ("omit_zero_rows", 0.0),
            ("randseed", 1.0),
            ("relax_integrality", 0.0),
            ("size_limit", evaluator.size_limit as f64),
            ("threads", settings.threads as f64),
            ("time_limit", f64::INFINITY),
        ];
        evaluator.options.extend(words.map(|(name, word)| (name.to_owned(), evaluator.strings.intern(&word))));
        evaluator.options.extend(numbers.map(|(name, number)| (name.to_owned(), Atom::number(number))));
        evaluator.options.sort_keys();
    }

    pub(super) fn number_option(&self, name: &str) -> f64 {
        self.evaluator.options[name].as_number().unwrap_or(0.0)
    }

    pub(super) fn decimals(&self, name: &str) -> Option<f64> {
        self.evaluator.options[name].as_number()
    }

    pub(super) fn flag(&self, name: &str) -> bool {
        self.number_option(name) != 0.0
    }

    /// The settings for a solve that starts now.
    pub(super) fn current_settings(&self) -> Settings {
        self.try_settings().unwrap_or_else(|_| self.settings.clone())
    }

    fn try_settings(&self) -> std::result::Result<Settings, String> {
        let word = |name: &str| self.evaluator.strings.plain(self.evaluator.options[name]);
        let relaxation = Some(word("relaxation")).filter(|word| word != "none" && !word.is_empty());
        Ok(Settings {
            gap: self.number_option("gap"),
            abs_gap: self.number_option("abs_gap"),
            deadline: self.settings.deadline.within(self.number_option("time_limit")),
            threads: self.number_option("threads") as usize,
            method: word("method").parse()?,
            backend: word("backend").parse()?,
            relaxation: relaxation.map(|word| word.parse().map_err(|it| format!("{it}, none"))).transpose()?,
            node_limit: Some(self.number_option("node_limit")).filter(|it| it.is_finite()).map(|it| it as u64),
            cut_pool: self.flag("cut_pool"),
            ..self.settings.clone()
        })
    }

    pub(super) fn option(&mut self, options: &[Setting]) -> Result<()> {
        if options.is_empty() {
            OPTIONS.iter().for_each(|(name, _)| self.show_option(name));
        }
        for Setting { problem, name, value } in options {
            let current = self.environments[self.environment].scope.problem.clone();
            self.switch_to(problem)?;
            match value {
                Some(value) => self.set_option(name, value)?,
                None => self.show_option(&name.text),
            }
            self.enter(current);
        }
        Ok(())
    }

    fn show_option(&mut self, name: &str) {
        let value = self.evaluator.options.get(name).map_or("''".to_owned(), |&it| self.evaluator.strings.datum(it));
        self.show(&format!("option {name} {value};\n"));
    }

    fn set_option(&mut self, name: &Name, scalar: &Scalar) -> Result<()> {
        let value = self.evaluator.value(scalar)?;
        let number = value.as_number().or_else(|| number::parse(self.evaluator.strings.get(value)?));
        let is_empty = self.evaluator.strings.get(value) == Some("");
        let refusal = |wanted: &str| error!(scalar.span, "the option `{}` is {wanted}", name.text);
        let value = match (OPTIONS.iter().find(|(known, _)| **known == *name.text).map(|(_, range)| *range), number) {
            (Some(Range::Flag), Some(number @ (0.0 | 1.0))) => Atom::number(number),
            (Some(Range::Flag), _) => return Err(refusal("0 or 1").into()),
            (Some(Range::From(least)), Some(number)) if number >= least => Atom::number(number),
            (Some(Range::From(_)), None) if &*name.text == "randseed" && is_empty => Atom::number(1.0),
            (Some(Range::From(least)), _) => return Err(refusal(&format!("a number of at least {least}")).into()),
            (Some(Range::Decimals), Some(number)) => Atom::number(number),
            (Some(Range::Decimals), None) if is_empty => value,
            (Some(Range::Decimals), None) => return Err(refusal("a number, or `''` for no rounding").into()),
            (Some(Range::Word), _) => value,
            (None, _) => {
                self.warn(foreign(name));
                value
            }
        };
        self.evaluator.options.insert(name.text.to_string(), value);
        match &*name.text {
            "randseed" => self.evaluator.random.seed(self.number_option("randseed") as u64),
            "size_limit" => {
                self.evaluator.size_limit = self.number_option("size_limit").min(LARGEST_SIZE_LIMIT) as usize
            }
            _ => {}
        }
        self.try_settings().map(drop).map_err(|message| error!(scalar.span, "{message}").into())
    }
}

fn foreign(Name { text, span }: &Name) -> Diagnostic {
    let warning = Diagnostic::warning(format!("the option `{text}` is ignored")).at(*span);
    match &**text {
        "solver" => warning.hint("optlang has its own solver; `option backend` and `option method` choose within it"),
        _ if text.ends_with("_options") => warning.hint("it is another solver's; ours include `gap` and `time_limit`"),
        _ => warning.suggest(text, OPTIONS.map(|(name, _)| name)),
    }
}
