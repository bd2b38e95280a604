//! A program on its way from text to an image.

use super::Executable;
use super::failure::SiteMap;
use crate::{Definition, Diagnostic, Error, Level, Place, Severity};
use worra_casts::ir;
use worra_codegen::{Compiled, Emit};
use worra_frontend::check::Checker;
use worra_frontend::check::notes::Notes;
use worra_frontend::diagnostic::Diagnostic as Fault;
use worra_frontend::limits::too_many_cases;
use worra_frontend::source::{FileId, Sources, Span};
use worra_frontend::syntax::ast;
use worra_frontend::tree::{ExpressionId, ExpressionKind, ItemKind, Program, VariableId};
use worra_frontend::{FileSystem, Loader};
use worra_runtime::image::Tables;
use worra_types::Types;

/// Its methods recurse over the program, so they belong inside `on_big_stack`.
#[derive(Clone)]
pub struct Unit {
    pub types: Types,
    pub(super) state: Mark,
    /// Those of the last addition.
    diagnostics: Vec<Fault>,
}

/// What a unit knows of its program. An earlier one can be put back.
#[derive(Clone)]
pub struct Mark {
    pub(super) loader: Loader,
    pub(super) checker: Checker,
    /// `None` for a whole program.
    pub(super) lowering: Option<worra_casts::Session>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub level: Level,
    /// Count how often each site is reached and checked.
    pub count: bool,
    /// Run every verifier after every pass.
    pub verify: bool,
    /// Run every check that a pass removes, and treat one that fails as a fault in Worra.
    pub audit: bool,
    /// Turn the optimiser of Cranelift off, to tell its faults from ours.
    pub plain_cranelift: bool,
    pub baseline_cpu: bool,
    pub interruptible: bool,
}

impl Unit {
    /// For a program that is added in one piece.
    pub fn whole() -> Unit {
        Unit::new(Checker::default(), None)
    }

    /// For a program that more input may follow, so that its data flow is not known.
    pub fn open_ended() -> Unit {
        Unit::new(Checker::open_ended(), Some(Default::default()))
    }

    fn new(checker: Checker, lowering: Option<worra_casts::Session>) -> Unit {
        let state = Mark { loader: Loader::default(), checker, lowering };
        Unit { types: Types::default(), state, diagnostics: Vec::new() }
    }

    /// Loads and checks a file with its imports.
    pub fn add(&mut self, path: &str, bytes: &[u8], files: &mut dyn FileSystem) -> Result<(), Error> {
        self.diagnostics = self.state.loader.add(path, bytes, files, &mut self.types);
        self.check()
    }

    /// The same for items that `items` builds, with spans into `text`.
    pub fn add_parsed(
        &mut self,
        path: &str,
        text: &str,
        items: impl FnOnce(FileId, &mut Vec<Fault>) -> Vec<ast::Item>,
        files: &mut dyn FileSystem,
    ) -> Result<(), Error> {
        let mut faults = Vec::new();
        self.diagnostics =
            self.state.loader.add_parsed(path, text, |file| items(file, &mut faults), files, &mut self.types);
        self.diagnostics.splice(..0, faults);
        self.check()
    }

    /// Defines a function that the machine provides as the primitive of the same name.
    pub fn declare_host(&mut self, name: &str, stated: &str) -> Result<(), Error> {
        self.diagnostics = self.state.loader.declare_host(name, stated, &host_primitive(name), &mut self.types);
        self.verdict()
    }

    fn check(&mut self) -> Result<(), Error> {
        let Mark { loader, checker, .. } = &mut self.state;
        if self.types.bounded(|types| checker.check_new_items(&loader.program, types)).is_err() {
            let span = first_unchecked(&loader.program, &checker.checked.notes);
            self.diagnostics.push(too_many_cases("a type that the checker needs for this", span));
        }
        self.diagnostics.extend(checker.checked.diagnostics.iter().cloned());
        self.diagnostics.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
        self.verdict()
    }

    fn verdict(&self) -> Result<(), Error> {
        let rejected =
            self.diagnostics.iter().any(|diagnostic| Severity::from_internal(diagnostic.severity) == Severity::Error);
        if rejected { Err(Error::Rejected(self.diagnostics())) } else { Ok(()) }
    }

    pub fn sources(&self) -> &Sources {
        &self.state.loader.sources
    }

    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        self.diagnostics.iter().map(|diagnostic| Diagnostic::new(diagnostic, self.sources())).collect()
    }

    /// The top-level definitions of the last addition.
    pub fn definitions(&mut self) -> Vec<Definition> {
        let Mark { loader, checker, .. } = &self.state;
        let describe = |&(variable, found): &(VariableId, _)| {
            let variable = &loader.program[variable];
            let place = Place::of(variable.span, &loader.sources);
            Definition { name: variable.name.clone(), type_text: self.types.show(found), place }
        };
        checker.checked.definitions.iter().map(describe).collect()
    }

    /// If the last item only renames a generic function, that function's type, of which the new name has an instance.
    pub fn generic_type_of_last(&mut self) -> Option<String> {
        let Mark { loader: Loader { program, .. }, checker, .. } = &self.state;
        let mut members = program.items.iter().rev().flat_map(|item| match &item.kind {
            ItemKind::Define(definitions) => &definitions.members[..],
            ItemKind::Evaluate(_) => &[],
        });
        let ExpressionKind::Variable(named) = program[members.next()?.value].kind else { return None };
        let original = members.find(|member| member.pattern.as_variable() == Some(named))?;
        let found = checker.checked.notes.types.get(&original.value).filter(|_| !original.type_variables.is_empty())?;
        Some(self.types.show(*found))
    }

    /// Lowers the last addition, which must have been accepted, with all its casts.
    pub fn insert(&mut self) -> Result<ir::Program, Error> {
        let Mark { loader, checker, lowering } = &mut self.state;
        let inserted = self.types.bounded(|types| match lowering {
            Some(lowering) => lowering.insert_new_items(&loader.program, &checker.checked, types),
            None => worra_casts::insert(&loader.program, &checker.checked, types),
        });
        inserted.map_err(|_| self.too_large())?.map_err(|fault| self.reject(*fault))
    }

    fn reject(&mut self, fault: Fault) -> Error {
        self.diagnostics.push(fault);
        Error::Rejected(self.diagnostics())
    }

    /// The passes after the checker do not say where they were.
    fn too_large(&mut self) -> Error {
        let program = &self.state.loader.program;
        let file = roots(program).next_back().map_or(FileId(0), |root| program[root].span.file);
        self.reject(too_many_cases("a type that is needed to compile this file", Span::new(file, 0..0)))
    }

    /// The level that applies to this unit when `asked` is asked for.
    pub fn level(&self, asked: Level) -> Level {
        if self.state.lowering.is_some() { asked.min(Level::Arrows) } else { asked }
    }

    pub fn elide(&mut self, inserted: &ir::Program, settings: Settings) -> Result<ir::Program, Error> {
        self.verify(inserted, "insertion", settings)?;
        let level = self.level(settings.level).to_internal();
        let elide = if settings.audit { worra_casts::elide_audited } else { worra_casts::elide };
        let elided = self.types.bounded(|types| elide(inserted, level, types));
        let elided = elided.map_err(|_| self.too_large())?;
        self.state.lowering.iter_mut().for_each(|lowering| lowering.continue_sites_of(&elided));
        self.verify(&elided, "elision", settings)?;
        Ok(elided)
    }

    fn verify(&mut self, program: &ir::Program, pass: &str, settings: Settings) -> Result<(), Error> {
        let verdict = if settings.verify { worra_casts::verify(program, &mut self.types) } else { Ok(()) };
        verdict.map_err(|fault| Error::Internal(format!("after {pass}: {fault}")))
    }

    pub fn generate(
        &mut self,
        elided: &ir::Program,
        settings: Settings,
        tables: Tables,
        emit: Option<Emit>,
    ) -> Result<Compiled, Error> {
        let Settings { count, verify, audit, plain_cranelift, baseline_cpu, interruptible, .. } = settings;
        let incremental = self.state.lowering.is_some();
        let options = worra_codegen::Options {
            count,
            verify,
            audit,
            plain_cranelift,
            baseline_cpu,
            interruptible,
            incremental,
            emit,
        };
        let compiled = self.types.bounded(|types| worra_codegen::compile_onto(tables, elided, types, &options));
        compiled.map_err(|_| self.too_large())?.map_err(|fault| Error::Internal(fault.to_string()))
    }

    /// Finishes a whole program.
    pub fn compile(mut self, inserted: &ir::Program, settings: Settings) -> Result<Executable, Error> {
        let elided = self.elide(inserted, settings)?;
        let image = self.generate(&elided, settings, Tables::default(), None)?.image;
        let sites = SiteMap::new(&elided.sites, self.sources());
        Ok(Executable { image, types: self.types, sites })
    }

    pub fn mark(&self) -> Mark {
        self.state.clone()
    }

    /// Forgets what was added since a mark. Its numbers stay taken, since its functions may have been stored.
    pub fn rewind(&mut self, mark: Mark) {
        let later = std::mem::replace(&mut self.state, mark);
        self.state.loader.sources = later.loader.sources;
        if let (Some(lowering), Some(later)) = (&mut self.state.lowering, &later.lowering) {
            lowering.continue_numbering_of(later);
        }
    }
}

/// The expressions that the items evaluate, in order.
fn roots(program: &Program) -> impl DoubleEndedIterator<Item = ExpressionId> {
    program.items.iter().flat_map(|item| match &item.kind {
        ItemKind::Define(definitions) => definitions.members.iter().map(|member| member.value).collect(),
        ItemKind::Evaluate(expression) => vec![*expression],
    })
}

/// Where the checker stopped: it notes nothing of an item until it has finished it.
fn first_unchecked(program: &Program, notes: &Notes) -> Span {
    let first = roots(program).rev().take_while(|root| !notes.reaches(*root)).last();
    first.map_or(Span::default(), |root| program[root].span)
}

/// Keeps a host's functions apart from the runtime's own.
pub(crate) fn host_primitive(name: &str) -> String {
    format!("host {name}")
}
