//! Commands.

use super::{Head, Lowering, Result};
use crate::source::Diagnostic;
use crate::syntax::ast::{
    Argument, Command, Expr, ExprKind, LoopTest, Print, PrintStyle, Redirect, Selection, Setting, StmtKind,
};
use crate::syntax::lexer::{self, TokenKind};
use crate::syntax::parser::Mode;
use crate::syntax::tree::{Children, Node, Rule};

impl Lowering<'_> {
    pub(super) fn head(&mut self, node: Node) -> Result<Head> {
        let mut parts = node.children();
        Ok(match (node.rule, parts.peek()) {
            (Rule::for_head, _) => Head::For(self.optional_name(&mut parts), self.indexing(parts.required())?),
            (Rule::repeat_head, _) => {
                Head::Repeat(self.optional_name(&mut parts), parts.next().map(|test| self.loop_test(test)).transpose()?)
            }
            (Rule::if_head, _) => Head::If(self.expr(parts.required())?),
            (Rule::data, None) => Head::Switch(Mode::Data),
            (Rule::include, None) => Head::Switch(Mode::Model),
            (Rule::end, _) => Head::End,
            _ => Head::Whole(StmtKind::Command(Box::new(self.command(node)?))),
        })
    }

    fn command(&mut self, node: Node) -> Result<Command> {
        let parts = &mut node.children();
        Ok(match self.keyword(node) {
            "check" if parts.peek().is_none() => Command::CheckAll,
            "check" => {
                Command::Check { indexing: self.optional_indexing(parts)?, condition: self.expr(parts.required())? }
            }
            "table" => Command::Table(self.table(parts)?),
            "read" => Command::ReadTable(self.operand(parts)?),
            "write" => Command::WriteTable(self.operand(parts)?),
            // A solve prints nothing that could be sent to a file.
            "solve" if parts.peek() == Some(Rule::redirect) => Command::Solve(None),
            "solve" => Command::Solve(self.optional_target(parts)?),
            "problem" => Command::Problem(self.optional_target(parts)?),
            "objective" => Command::Objective(self.operand(parts)?),
            "let" => {
                let (indexing, target) = (self.optional_indexing(parts)?, self.target(parts, true)?);
                Command::Let { indexing, target, value: self.expr(parts.required())? }
            }
            "fix" => Command::Fix(parts.map(|part| self.selection(part)).collect::<Result<_>>()?),
            "unfix" => Command::Unfix(parts.map(|part| self.selection(part)).collect::<Result<_>>()?),
            "drop" => Command::Drop(self.selections(parts)?),
            "restore" => Command::Restore(self.selections(parts)?),
            "expand" => Command::Expand { selections: self.selections(parts)?, redirect: self.redirect(parts)? },
            "option" | "options" => Command::Option(parts.map(|part| self.setting(part)).collect::<Result<_>>()?),
            "import" if parts.peek() == Some(Rule::name) => Command::ImportModule(self.name(parts.required())),
            "import" => Command::ImportFile(self.operand(parts)?),
            "model" | "include" | "commands" => Command::Include(self.path(parts)?),
            "data" => Command::DataFile(self.path(parts)?),
            "reset" if parts.peek().is_none() => Command::Reset,
            "reset" => Command::ResetData(parts.required().children().map(|name| self.name(name)).collect()),
            "update" => Command::UpdateData(parts.required().children().map(|name| self.name(name)).collect()),
            "close" => Command::Close(parts.peek().map(|_| self.output(parts)).transpose()?),
            "exit" | "quit" => Command::Exit(parts.next().map(|code| self.expr(code)).transpose()?),
            "break" => Command::Break(self.optional_name(parts)),
            "continue" => Command::Continue(self.optional_name(parts)),
            "display" => Command::Print(self.print(node, PrintStyle::Display)?),
            "print" => Command::Print(self.print(node, PrintStyle::Print)?),
            _ => Command::Print(self.print(node, PrintStyle::Printf)?),
        })
    }

    pub fn loop_test(&mut self, node: Node) -> Result<LoopTest> {
        Ok(LoopTest { until: self.keyword(node) == "until", condition: self.expr(node.children().required())? })
    }

    /// The declared thing that a command acts on.
    fn target(&mut self, parts: &mut Children, with_suffix: bool) -> Result<Expr> {
        let target = self.operand(parts)?;
        match target.kind {
            ExprKind::Name(_) | ExprKind::Subscript(..) => Ok(target),
            ExprKind::Suffix(..) if with_suffix => Ok(target),
            _ => Err(Diagnostic::error("expected a name, perhaps with subscripts in `[…]`").at(target.span)),
        }
    }

    fn optional_target(&mut self, parts: &mut Children) -> Result<Option<Expr>> {
        parts.peek().map(|_| self.target(parts, false)).transpose()
    }

    fn selection(&mut self, node: Node) -> Result<(Selection, Option<Expr>)> {
        let parts = &mut node.children();
        let selection = Selection { indexing: self.optional_indexing(parts)?, target: self.target(parts, false)? };
        Ok((selection, parts.next().map(|value| self.expr(value)).transpose()?))
    }

    pub(super) fn selections(&mut self, parts: &mut Children) -> Result<Vec<Selection>> {
        let mut selections = Vec::new();
        while let Some(node) = parts.take_if(Rule::selection) {
            match self.selection(node)? {
                (selection, None) => selections.push(selection),
                (_, Some(value)) => return Err(Diagnostic::error("only `fix` and `unfix` take a value").at(value.span)),
            }
        }
        Ok(selections)
    }

    fn path(&mut self, parts: &mut Children) -> Result<Expr> {
        match parts.take_if(Rule::bare_path) {
            Some(bare) => Ok(self.string(bare)),
            None => self.operand(parts),
        }
    }

    /// The path of a file to write, in which a lone word may be a parameter.
    fn output(&mut self, parts: &mut Children) -> Result<Expr> {
        let node = parts.clone().required();
        match node.rule {
            Rule::text => self.expr(node),
            Rule::bare_path if self.is_word(node) => self.reference(parts.required(), parts),
            _ => self.path(parts),
        }
    }

    fn is_word(&self, node: Node) -> bool {
        let text = self.text(node);
        lexer::tokens(text, 0).next().is_some_and(|token| token.kind == TokenKind::Word && token.text == text)
    }

    fn redirect(&mut self, parts: &mut Children) -> Result<Option<Redirect>> {
        let Some(node) = parts.take_if(Rule::redirect) else { return Ok(None) };
        let parts = &mut node.children();
        Ok(Some(Redirect { append: parts.take_if(Rule::append).is_some(), path: self.output(parts)? }))
    }

    fn setting(&mut self, node: Node) -> Result<Setting> {
        let parts = &mut node.children();
        let name = self.name(parts.required());
        let mut pieces = Vec::from_iter(parts.take_if(Rule::setting_value).map(|word| self.setting_word(word)));
        while parts.peek().is_some() {
            pieces.push(self.operand(parts)?);
        }
        let value = match &pieces[..] {
            [first, .., last] => Some(Expr { span: first.span.to(last.span), kind: ExprKind::Concat(pieces) }),
            _ => pieces.pop(),
        };
        Ok(Setting { name, value })
    }

    fn setting_word(&self, word: Node) -> Expr {
        let number = lexer::numeral(self.text(word)).filter(|number| number.is_finite());
        let kind = number.map_or_else(|| ExprKind::String(self.text(word).into()), ExprKind::Number);
        Expr { kind, span: self.span(word) }
    }

    fn print(&mut self, node: Node, style: PrintStyle) -> Result<Print> {
        let parts = &mut node.children();
        let mut arguments = self.arguments(parts)?;
        let mut indexing = None;
        if let Some(colon) = parts.take_if(Rule::scoped) {
            indexing = match (arguments.pop(), arguments.is_empty()) {
                (None, _) => None,
                (Some(Argument::One(Expr { kind: ExprKind::Braces(braces), .. })), true) => Some(*braces),
                _ => return Err(Diagnostic::error("only an indexing can come before this `:`").at(self.span(colon))),
            };
            arguments = self.arguments(parts)?;
        } else if leads_whole_list(style, &arguments)
            && let Argument::Each(leading, first) = arguments.remove(0)
        {
            indexing = Some(*leading);
            arguments.splice(..0, first);
        }
        if style == PrintStyle::Printf && arguments.is_empty() {
            return Err(Diagnostic::error("`printf` needs a format").at(self.span(node)));
        }
        Ok(Print { style, indexing, arguments, redirect: self.redirect(parts)? })
    }
}

/// Without a colon, MathProg repeats the whole list over a leading indexing and AMPL only the first item. A list that
/// only AMPL accepts is read AMPL's way.
fn leads_whole_list(style: PrintStyle, arguments: &[Argument]) -> bool {
    let [Argument::Each(..), rest @ ..] = arguments else { return false };
    match style {
        PrintStyle::Printf => true,
        PrintStyle::Display => rest.iter().all(|argument| matches!(argument, Argument::One(_))),
        PrintStyle::Print => false,
    }
}
