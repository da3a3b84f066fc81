//! A model with the files that it names, parsed, and what each name in them refers to. No data are evaluated.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::{Location, Uri};
use rustc_hash::FxHashMap;

use super::documents::Documents;
use super::names::{self, Kind, Names, Occurrence};
use super::places;
use crate::interp;
use crate::source::{FileId, Sources, Span};
use crate::syntax::ast::{Command, Name, StmtKind};
use crate::syntax::{Parsed, is_data_file, parse_data, parse_model};

/// What a model's file may end in.
const MODEL_EXTENSIONS: [&str; 3] = ["mdl", "mod", "run"];

/// How many neighbouring files are searched for those that load a given one.
const MAX_NEIGHBOURS: usize = 200;

pub struct Project {
    pub root: PathBuf,
    /// The data file that is loaded as if it were on the command line.
    pub companion: Option<PathBuf>,
    pub files: Files,
    pub names: Names,
}

#[derive(Default)]
pub struct Files {
    pub sources: Sources,
    pub parsed: FxHashMap<FileId, Rc<Parsed>>,
    /// The built-in modules among them, by name.
    pub modules: FxHashMap<FileId, &'static str>,
}

impl Files {
    pub fn find(&self, path: &Path) -> Option<FileId> {
        self.sources.iter().find(|(_, file)| file.path.as_deref() == Some(path)).map(|(id, _)| id)
    }

    /// Loads a file, unless it is loaded already or cannot be read.
    pub fn load(&mut self, documents: &Documents, path: &Path, is_data: bool) -> Option<FileId> {
        let text = self.find(path).is_none().then(|| documents.text(path))??;
        let file = self.sources.add_at(path, &text);
        let parse = if is_data { parse_data } else { parse_model };
        self.parsed.insert(file, Rc::new(parse(file, self.sources.text(file))));
        Some(file)
    }

    /// Loads a built-in module, unless it is loaded already or there is none of that name.
    pub fn load_module(&mut self, name: &str) -> Option<FileId> {
        let (name, text) = interp::modules().find(|(known, _)| *known == name && self.module(name).is_none())?;
        let file = self.sources.add(name, text);
        self.modules.insert(file, name);
        self.parsed.insert(file, Rc::new(parse_model(file, self.sources.text(file))));
        Some(file)
    }

    pub fn module(&self, name: &str) -> Option<FileId> {
        self.modules.iter().find(|(_, known)| **known == name).map(|(&file, _)| file)
    }
}

impl Project {
    /// The project that the file at `path` is part of: its own, unless one that loads it has names or data that it lacks.
    pub fn around(documents: &Documents, path: &Path) -> Self {
        let module = documents.0.get(path).and_then(|document| places::module_of(&document.uri));
        let own = Self::new(documents, path, module);
        let lack = own.lack(path);
        let is_whole = lack == (0, false) || module.is_some();
        let owner = (!is_whole).then(|| Self::loading(documents, path).find(|other| other.lack(path) < lack));
        owner.flatten().unwrap_or(own)
    }

    /// How many names of the file at `path` are undeclared, and whether the project has no data.
    fn lack(&self, path: &Path) -> (usize, bool) {
        let file = self.files.find(path);
        let is_undeclared =
            |name: &&Name| Some(name.span.file) == file && interp::builtin_names().all(|it| *it != *name.text);
        let has_table = self.names.symbols.iter().any(|symbol| symbol.kind == Kind::Table);
        let has_data = has_table || self.files.parsed.values().any(|parsed| names_its_data(parsed));
        (self.names.free.iter().filter(is_undeclared).count(), !has_data)
    }

    /// The projects that load the file at `path`: of open files, and of those in its folder or the one above.
    pub fn loading<'a>(documents: &'a Documents, path: &'a Path) -> impl Iterator<Item = Self> + 'a {
        let folders = path.ancestors().skip(1).take(2).filter_map(|folder| folder.read_dir().ok());
        let entries = folders.flat_map(|folder| folder.map_while(Result::ok)).map(|entry| entry.path());
        let mut neighbours: Vec<_> =
            entries.filter(|it| is_model(it) && it != path && !documents.0.contains_key(it)).collect();
        neighbours.sort_by_key(|it| (it.parent() != path.parent(), it.file_stem() != path.file_stem(), it.clone()));
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mentions = move |other: &PathBuf| {
            other.file_stem() == path.file_stem() || documents.text(other).is_some_and(|text| text.contains(&*name))
        };
        let open = documents.0.keys().filter(move |open| !is_data_file(open) && *open != path).cloned();
        open.chain(neighbours.into_iter().take(MAX_NEIGHBOURS).filter(mentions))
            .map(|root| Self::new(documents, &root, None))
            .filter(|project| project.files.find(path).is_some())
    }

    fn new(documents: &Documents, root: &Path, module: Option<&str>) -> Self {
        let mut files = Files::default();
        let first = match module {
            Some(name) => files.load_module(name),
            None => files.load(documents, root, is_data_file(root)),
        };
        let companion = Some(root.with_extension("dat"))
            .filter(|data| documents.exists(data) && first.is_some_and(|model| !names_its_data(&files.parsed[&model])));
        let data = companion.as_ref().and_then(|path| files.load(documents, path, true));
        let names = names::find(&mut files, documents, first.into_iter().chain(data));
        Self { root: root.to_owned(), companion: companion.filter(|path| path != root), files, names }
    }

    /// The file that an open document is.
    pub fn file(&self, path: &Path, uri: &Uri) -> Option<FileId> {
        places::module_of(uri).and_then(|name| self.files.module(name)).or_else(|| self.files.find(path))
    }

    pub fn range(&self, span: Span) -> lsp_types::Range {
        places::range(self.files.sources.file(span.file), span)
    }

    pub fn location(&self, documents: &Documents, span: Span) -> Option<Location> {
        let uri = match &self.files.sources.file(span.file).path {
            Some(path) => documents.uri(path),
            None => places::module_uri(self.files.modules.get(&span.file)?),
        };
        Some(Location::new(uri?, self.range(span)))
    }

    /// The name at a cursor, which may stand at its end.
    pub fn occurrence(&self, cursor: Span) -> Option<&Occurrence> {
        self.names.occurrences.iter().filter(|it| it.span.contains(cursor)).max_by_key(|it| it.span.start)
    }
}

fn is_model(path: &Path) -> bool {
    path.extension().is_some_and(|extension| MODEL_EXTENSIONS.iter().any(|known| extension == *known))
}

fn names_its_data(model: &Parsed) -> bool {
    model.statements.iter().any(|statement| match &statement.kind {
        StmtKind::Command(command) => matches!(**command, Command::DataFile(_)),
        kind => matches!(kind, StmtKind::Data(_)),
    })
}
