//! Files, their `module` headers, and the top level that they make up together.

use super::bindings::{Bound, Name};
use super::expressions::misshapen;
use super::reader::{self, Datum, DatumKind};
use super::recursion::Pending;
use super::{Binding, Lowering};
use crate::diagnostic::Diagnostic;
use crate::imports::{Import, Imports};
use crate::load::FileSystem;
use crate::source::{FileId, Sources};
use crate::tree::{Item, Origin};
use crate::wording::quote;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Module {
    /// Positions in the list of modules.
    imports: Vec<usize>,
    /// `None` exports everything.
    exports: Option<Vec<Datum>>,
    forms: Vec<Datum>,
}

/// Each module comes after those that it imports, so the main file is last. `None` if any cannot be read.
pub fn read_all(
    main: FileId,
    sources: &mut Sources,
    files: &mut dyn FileSystem,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Vec<Module>> {
    let mut found = Modules { sources, files, diagnostics, imports: Imports::default(), modules: Vec::new() };
    found.module(main)?;
    Some(found.modules)
}

struct Modules<'a> {
    sources: &'a mut Sources,
    files: &'a mut dyn FileSystem,
    diagnostics: &'a mut Vec<Diagnostic>,
    imports: Imports<usize>,
    modules: Vec<Module>,
}

impl Modules<'_> {
    fn module(&mut self, file: FileId) -> Option<usize> {
        let mut forms = reader::read(file, self.sources.text(file), self.diagnostics)?;
        if let [Datum { kind: DatumKind::List(parts), .. }] = forms.as_mut_slice()
            && matches!(parts.as_slice(), [head, name, ..] if head.is("module") && name.symbol().is_some())
        {
            forms = parts.split_off(2);
        }
        let mut module = Module::default();
        for mut form in forms {
            match &mut form.kind {
                DatumKind::List(parts)
                    if module.forms.is_empty() && parts.first().is_some_and(|head| head.is("imports")) =>
                {
                    for name in &parts[1..] {
                        module.imports.push(self.import(name)?);
                    }
                }
                DatumKind::List(parts)
                    if module.forms.is_empty() && parts.first().is_some_and(|head| head.is("exports")) =>
                {
                    module.exports.get_or_insert_default().extend(parts.drain(1..));
                }
                _ => module.forms.push(form),
            }
        }
        self.modules.push(module);
        Some(self.modules.len() - 1)
    }

    fn import(&mut self, name: &Datum) -> Option<usize> {
        let Some(stem) = name.symbol() else {
            self.diagnostics.push(Diagnostic::error("syntax", name.span, "expected a module's name"));
            return None;
        };
        let import = self.imports.start(&format!("{stem}.grift"), name.span, self.sources, self.files);
        match import.map_err(|fault| self.diagnostics.push(*fault)).ok()? {
            Import::Known(position) => position,
            Import::New(file) => {
                let position = self.module(file)?;
                self.imports.finish(position);
                Some(position)
            }
        }
    }
}

type Names<'d> = Vec<(&'d str, Binding)>;

impl<'d> Lowering<'_, 'd> {
    /// Grift's benchmarks are built by joining their modules, and rely on that. So all files are one recursive group,
    /// and imports and exports only choose between definitions of one name.
    pub(super) fn program(&mut self, modules: &'d [Module]) {
        self.open_group();
        let declared: Vec<_> = modules.iter().map(|module| self.declare_module(module)).collect();
        let exported: Vec<_> =
            modules.iter().zip(&declared).map(|(module, own)| self.exports(module, &own.0)).collect();
        self.shared = declared.iter().map(|module| &module.0).chain(&exported).flatten().copied().collect();
        let mut position = 0;
        let mut main_start = 0;
        for (module, (own, pending)) in modules.iter().zip(&declared) {
            let imported = module.imports.iter().flat_map(|import| &exported[*import]);
            main_start = position;
            self.with_names(&imported.chain(own).copied().collect::<Names>(), |lowering| {
                (position..).zip(pending).for_each(|(position, entry)| lowering.lower_entry(position, entry));
            });
            position += pending.len();
        }
        for (entry, kind) in self.close_group() {
            let origin = if entry.is_some_and(|entry| entry >= main_start) { Origin::Main } else { Origin::Module };
            self.loader.program.items.push(Item { kind, origin });
        }
    }

    fn declare_module(&mut self, module: &'d Module) -> (Names<'d>, Vec<Pending<'d>>) {
        let mut names = Vec::new();
        let mut pending = Vec::new();
        for form in &module.forms {
            let Some(parts) = form.form("define") else {
                self.declare(None, None, None);
                pending.push(Pending::Printed(form));
                continue;
            };
            let defined = parts.first().and_then(|head| Name::of(head.list().and_then(<[_]>::first).unwrap_or(head)));
            match defined.and_then(|name| Some((name, self.define(name, parts, form)?))) {
                Some((name, (binding, entry))) => {
                    names.push((name, binding));
                    pending.push(entry);
                }
                None => {
                    self.report(misshapen("define", form.span));
                    names.extend(defined.map(|name| (name, Binding::Broken)));
                }
            }
        }
        self.check_distinct(names.iter().map(|entry| entry.0));
        (names.into_iter().map(|(name, binding)| (name.text, binding)).collect(), pending)
    }

    fn define(&mut self, name: Name<'d>, parts: &'d [Datum], form: &Datum) -> Option<(Binding, Pending<'d>)> {
        let (head, rest) = parts.split_first()?;
        if let Some([_, parameters @ ..]) = head.list() {
            let signature = self.signature(Some(parameters), head.span, rest)?;
            return Some(self.declare_function(name, None, signature, form.span));
        }
        let Bound { stated, value, .. } = self.bound(parts)?;
        Some(self.declare_value(name, stated, value))
    }

    fn exports(&mut self, module: &'d Module, own: &Names<'d>) -> Names<'d> {
        let Some(listed) = &module.exports else { return own.clone() };
        let own: FxHashMap<_, _> = own.iter().copied().collect();
        let find = |datum: &'d Datum| {
            let found = datum.symbol().and_then(|name| Some((name, *own.get(name)?)));
            if found.is_none() {
                let text = quote(&self.loader.sources.text(datum.span.file)[datum.span.range()]);
                self.report(Diagnostic::warning(
                    "unknown-name",
                    datum.span,
                    format!("this module does not define {text}"),
                ));
            }
            found
        };
        listed.iter().filter_map(find).collect()
    }
}
