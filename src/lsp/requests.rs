//! The requests that the server answers, and its claim to them.

use lsp_server::ErrorCode;
use lsp_types::{Position, Range, SemanticTokens, TextEdit, Uri};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::project::Project;
use super::workspace::Workspace;
use super::{completion, highlight, hover, navigation, places};
use crate::interp;
use crate::source::{FileId, Span};
use crate::syntax::format::format;

pub struct Refusal(pub ErrorCode, pub String);

/// The methods under `textDocument/`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum Feature {
    Hover,
    InlayHint,
    Definition,
    References,
    PrepareRename,
    Rename,
    Completion,
    DocumentSymbol,
    #[serde(rename = "semanticTokens/full")]
    SemanticTokens,
    Formatting,
}

pub fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": {"openClose": true, "change": lsp_types::TextDocumentSyncKind::FULL, "save": true},
        "hoverProvider": true,
        "inlayHintProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": {"prepareProvider": true},
        "completionProvider": {"triggerCharacters": ["."]},
        "documentSymbolProvider": true,
        "semanticTokensProvider": {"legend": highlight::legend(), "full": true},
        "documentFormattingProvider": true,
    })
}

/// The parameter at `pointer`.
fn get<T: DeserializeOwned>(params: &Value, pointer: &str) -> Result<T, Refusal> {
    T::deserialize(params.pointer(pointer).unwrap_or(&Value::Null))
        .map_err(|error| Refusal(ErrorCode::InvalidParams, format!("{pointer}: {error}")))
}

pub fn answer(workspace: &mut Workspace, method: &str, params: Value) -> Result<Value, Refusal> {
    if method == "workspace/textDocumentContent" {
        return module_text(&get(&params, "/uri")?);
    }
    let feature = method.strip_prefix("textDocument/").and_then(|name| Feature::deserialize(json!(name)).ok());
    let feature =
        feature.ok_or_else(|| Refusal(ErrorCode::MethodNotFound, format!("there is no method `{method}`")))?;
    let uri: Uri = get(&params, "/textDocument/uri")?;
    let path = places::path_of(&uri);
    let open = workspace.project(&path).and_then(|project| Some((project.file(&path, &uri)?, project)));
    let Some((file, project)) = open else { return Ok(Value::Null) };
    let cursor = || {
        let offset = places::offset(project.files.sources.file(file), get(&params, "/position")?);
        Ok(Span { file, start: offset, end: offset })
    };
    let (documents, failed) = (&workspace.documents, |reason| Refusal(ErrorCode::RequestFailed, reason));
    Ok(match feature {
        Feature::Hover => json!(hover::hover(&project, workspace.analysis(&path), &path, cursor()?)),
        Feature::InlayHint => {
            let shown = get(&params, "/range")?;
            json!(workspace.analysis(&path).and_then(|it| hover::inlay_hints(it, &path, shown)).unwrap_or_default())
        }
        Feature::Definition => json!(navigation::definition(&project, documents, cursor()?)),
        Feature::References => {
            let with_declaration = get(&params, "/context/includeDeclaration").unwrap_or(true);
            json!(navigation::references(&project, documents, cursor()?, with_declaration))
        }
        Feature::PrepareRename => json!(navigation::prepare_rename(&project, cursor()?).map_err(failed)?),
        Feature::Rename => json!(
            navigation::rename(&project, documents, cursor()?, &get::<String>(&params, "/newName")?).map_err(failed)?
        ),
        Feature::Completion => json!(completion::complete(&project, cursor()?)),
        Feature::DocumentSymbol => json!(navigation::outline(&project, file)),
        Feature::SemanticTokens => json!(SemanticTokens { result_id: None, data: highlight::tokens(&project, file) }),
        Feature::Formatting => json!(formatting(&project, file, documents.0[&path].text.contains("\r\n"))),
    })
}

fn module_text(uri: &Uri) -> Result<Value, Refusal> {
    let module = interp::modules().find(|(name, _)| places::module_of(uri) == Some(name));
    module
        .map(|(_, text)| json!({"text": text}))
        .ok_or_else(|| Refusal(ErrorCode::InvalidParams, "there is no such module".into()))
}

/// `None` for a file with a syntax error.
fn formatting(project: &Project, file: FileId, has_crlf: bool) -> Option<Vec<TextEdit>> {
    let source = project.files.sources.file(file);
    let tidy = format(&source.text, &project.files.parsed[&file]).ok()?;
    let whole = Range::new(Position::default(), places::position(source, source.text.len() as u32));
    let edit =
        (tidy != *source.text).then(|| TextEdit::new(whole, if has_crlf { tidy.replace('\n', "\r\n") } else { tidy }));
    Some(Vec::from_iter(edit))
}
