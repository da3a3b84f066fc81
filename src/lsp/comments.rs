//! What a declaration's text and comments say of it.

use super::names::Symbol;
use crate::source::Sources;
use crate::syntax::lexer::{self, TokenKind};

/// A longer declaration is cut short.
const SHOWN_CHARACTERS: usize = 600;

pub fn declaration(sources: &Sources, symbol: &Symbol) -> String {
    let text = sources.snippet(symbol.extent).trim_end();
    text.char_indices().nth(SHOWN_CHARACTERS).map_or(text.to_owned(), |(end, _)| format!("{} …", &text[..end]))
}

/// The comment at the end of the declaration's line; or else the one above it; or else, as is usual in MathProg, the
/// one that closes its paragraph.
pub fn comment(sources: &Sources, symbol: &Symbol) -> Option<String> {
    let (text, range) = (sources.text(symbol.extent.file), symbol.extent.range());
    let (mut below, mut end, mut trails) = (Vec::new(), range.end, false);
    let column = |offset: usize| text[..offset].chars().rev().take_while(|&character| character != '\n').count();
    for token in lexer::tokens(text, range.end) {
        let breaks = text[end..token.start].matches('\n').count();
        let is_comment = token.kind == TokenKind::Comment;
        trails |= is_comment && below.is_empty() && breaks == 0;
        if breaks > 1 || !is_comment || (trails && breaks == 1 && column(token.start) <= column(range.start)) {
            below.retain(|_| trails || breaks > 1);
            break;
        }
        below.push(token.text);
        end = token.end();
    }
    let comments =
        if trails { below } else { Some(above(&text[..range.start])).filter(|it| !it.is_empty()).unwrap_or(below) };
    let lines: Vec<_> = comments.iter().flat_map(|comment| comment.lines()).map(unmarked).collect();
    Some(lines.join("\n").trim().to_owned()).filter(|comment| !comment.is_empty())
}

/// The comments on the lines with which `before` ends.
fn above(before: &str) -> Vec<&str> {
    let Some((lines, "")) = before.trim_end_matches([' ', '\t']).rsplit_once('\n') else { return Vec::new() };
    if let Some(open) = lines.rfind("/*").filter(|_| lines.trim_end_matches(' ').ends_with("*/")) {
        let is_alone = lines[..open].rsplit('\n').next().is_some_and(|code| code.trim().is_empty());
        return is_alone.then(|| &lines[open..]).into_iter().collect();
    }
    let indent = &before[lines.len() + 1..];
    let is_comment = |line: &&str| line.strip_prefix(indent).is_some_and(|line| line.starts_with('#'));
    let mut comments: Vec<_> = lines.rsplit('\n').take_while(is_comment).collect();
    comments.reverse();
    comments
}

fn unmarked(line: &str) -> &str {
    let line = line.trim();
    let line = line.strip_suffix("*/").unwrap_or(line);
    line.strip_prefix("/*").unwrap_or(line).trim_start_matches(['#', '*']).trim()
}

/// Users' text as Markdown that shows just that text.
pub fn escaped(text: &str) -> String {
    let mut markdown = String::new();
    for (index, part) in text.split('`').enumerate() {
        let is_code =
            index % 2 == 1 && text.matches('`').count().is_multiple_of(2) && !part.is_empty() && !part.contains('\n');
        if is_code {
            markdown.extend(["`", part, "`"]);
            continue;
        }
        for character in part.chars() {
            markdown.extend(Some('\\').filter(|_| "\\*_[]<>#|~&".contains(character)));
            markdown.push(character);
        }
    }
    markdown
}

pub fn code_block(code: &str) -> String {
    let fence = "`".repeat(code.split(|character| character != '`').map(str::len).max().unwrap_or(0).max(2) + 1);
    format!("{fence}optlang\n{code}\n{fence}")
}
