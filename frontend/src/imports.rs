//! Reading each imported file once, whatever its syntax and by whichever path it is reached.

use crate::diagnostic::Diagnostic;
use crate::load::FileSystem;
use crate::source::{FileId, Sources, Span};
use crate::{decode, limits, paths};
use rustc_hash::FxHashMap;
use std::path::PathBuf;

/// The files imported so far, each with what it exports.
#[derive(Clone, Debug)]
pub struct Imports<Exports> {
    /// `None` for a file that could not be decoded.
    finished: FxHashMap<PathBuf, Option<Exports>>,
    /// Outermost first.
    unfinished: Vec<Unfinished>,
}

#[derive(Clone, Debug)]
struct Unfinished {
    /// The file that the import stands in.
    importer: FileId,
    importer_identity: PathBuf,
    identity: PathBuf,
}

pub enum Import<Exports> {
    Known(Option<Exports>),
    /// To be lowered, and then passed to `finish`.
    New(FileId),
}

impl<Exports> Default for Imports<Exports> {
    fn default() -> Self {
        Self { finished: FxHashMap::default(), unfinished: Vec::new() }
    }
}

impl<Exports: Clone> Imports<Exports> {
    /// `span` is the place of the import, and `relative` starts from its file.
    pub fn start(
        &mut self,
        relative: &str,
        span: Span,
        sources: &mut Sources,
        files: &mut dyn FileSystem,
    ) -> Result<Import<Exports>, Box<Diagnostic>> {
        let path = paths::beside(sources.path(span.file), relative);
        let identity = files.identity(&path);
        if let Some(exports) = self.finished.get(&identity) {
            return Ok(Import::Known(exports.clone()));
        }
        let importer_identity = match self.unfinished.last() {
            Some(outer) => outer.identity.clone(),
            None => files.identity(sources.path(span.file)),
        };
        self.unfinished.push(Unfinished { importer: span.file, importer_identity, identity: identity.clone() });
        let file = self.check_chain(&identity, span, sources).and_then(|()| {
            let bytes = files.read(&path).map_err(|reason| {
                Diagnostic::error("missing-import", span, format!("cannot read `{}`: {reason}", path.escape_debug()))
                    .with_note("an import is looked for beside the file that it stands in")
            })?;
            decode::add_file(sources, &path, &bytes).inspect_err(|_| drop(self.finished.insert(identity, None)))
        });
        file.map(Import::New).inspect_err(|_| drop(self.unfinished.pop()))
    }

    /// Ends the innermost import.
    pub fn finish(&mut self, exports: Exports) {
        self.finished.extend(self.unfinished.pop().map(|import| (import.identity, Some(exports))));
    }

    fn check_chain(&self, identity: &PathBuf, span: Span, sources: &Sources) -> Result<(), Box<Diagnostic>> {
        if let Some(first) = self.unfinished.iter().position(|import| import.importer_identity == *identity) {
            let cycle = &self.unfinished[first..];
            let names: Vec<_> = cycle.iter().chain(&cycle[..1]).map(|import| sources.path(import.importer)).collect();
            let message = format!("the imports form a cycle: {}", names.join(" -> "));
            let hint = "move what these files share into a module of its own";
            return Err(Box::new(Diagnostic::error("import-cycle", span, message).with_hint(hint)));
        }
        if self.unfinished.len() > limits::IMPORT_DEPTH {
            let message = format!("more than {} modules import one another in a row", limits::IMPORT_DEPTH);
            return Err(Box::new(Diagnostic::error("too-deep", span, message)));
        }
        Ok(())
    }
}
