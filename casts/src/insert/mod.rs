//! Cast insertion: from the checked tree to the IR, with every cast that standard gradual typing has.
//!
//! Functions are lifted to the top level: a known function takes what it captures as further arguments, and a closure
//! is made only where a function is used as a value. A generic function is lowered once for each instance, and a
//! library function once for each use, so that its failures blame that use.
//!
//! Safety does not rest on asking a type whether a check is needed. Every write gets a check of its element and every
//! call of a closure a guard, which `discharge` may then remove. An argument of a known function, and an element that
//! is read, is checked unless its type in the IR shows that it fits.

mod builder;
mod calls;
mod captures;
mod casts;
mod containers;
mod control;
mod expression;
mod instances;
mod loops;
mod matching;
mod operators;
mod scope;
mod splits;
mod watcher;

use crate::ir::{self, Exit, FunctionId, GlobalId, Site, SiteId};
use builder::Builder;
use rustc_hash::FxHashMap;
use scope::{Context, ContextId, Template};
use std::collections::VecDeque;
use std::rc::Rc;
use worra_frontend::check::Checked;
use worra_frontend::diagnostic::Diagnostic;
use worra_frontend::source::Span;
use worra_frontend::tree::{ExpressionId, ItemKind, Origin, Program, VariableId};
use worra_types::{Type, Types};

/// Lowers a program that was checked without errors.
pub fn insert(program: &Program, checked: &Checked, types: &mut Types) -> Result<ir::Program, Box<Diagnostic>> {
    Session { is_whole_program: true, ..Session::default() }.insert_new_items(program, checked, types)
}

/// Lowers a program that grows. The sites, closures and globals of each result continue those of the one before.
/// Since later input can reach anything, the results must not be elided at `Level::Flow`.
#[derive(Clone, Default)]
pub struct Session {
    is_whole_program: bool,
    items_lowered: usize,
    output: ir::Program,
    captures: captures::Captures,
    contexts: Vec<Context>,
    templates: Vec<Template>,
    globals: FxHashMap<VariableId, GlobalId>,
}

struct Lowering<'a> {
    session: &'a mut Session,
    program: &'a Program,
    checked: &'a Checked,
    types: &'a mut Types,
    builder: Builder,
    context: ContextId,
    instances: Vec<instances::Instance>,
    instance_ids: FxHashMap<instances::InstanceKey, usize>,
    /// The instances whose bodies are still to be lowered.
    waiting: VecDeque<usize>,
    current_instance: Option<usize>,
    cast_sites: FxHashMap<casts::SiteKey, SiteId>,
    /// The arguments that were evaluated ahead of the split that is being lowered.
    evaluated: FxHashMap<ExpressionId, ir::Value>,
    /// The innermost loop last.
    loops: Vec<loops::Loop>,
    error: Option<Diagnostic>,
}

impl Session {
    /// After going back to a clone: keeps clear of the numbers that `later` used, since its code may live on.
    pub fn continue_numbering_of(&mut self, later: &Session) {
        self.output = later.output.clone();
    }

    /// Keeps clear of the sites that an audit has added to the last result.
    pub fn continue_sites_of(&mut self, elided: &ir::Program) {
        self.output.sites.extend(elided.sites.iter().skip(self.output.sites.len()).cloned());
    }

    /// Lowers the items added since the last call.
    pub fn insert_new_items(
        &mut self,
        program: &Program,
        checked: &Checked,
        types: &mut Types,
    ) -> Result<ir::Program, Box<Diagnostic>> {
        if self.contexts.is_empty() {
            self.contexts.push(Context::top_level());
        }
        if self.output.sites.is_empty() {
            self.output.sites.push(Site { span: Span::default(), function: "".into(), cast: None, audited: None });
        }
        let first_item = std::mem::replace(&mut self.items_lowered, program.items.len());
        program.items[first_item..].iter().for_each(|item| self.captures.survey(program, item));
        self.output.closures.iter_mut().for_each(|closure| closure.entry = None);
        let first_template = self.templates.len();
        let mut lowering = Lowering {
            session: self,
            program,
            checked,
            types,
            builder: Builder::new("the top level".into()),
            context: ContextId::TOP_LEVEL,
            instances: Vec::new(),
            instance_ids: FxHashMap::default(),
            waiting: VecDeque::new(),
            current_instance: None,
            cast_sites: FxHashMap::default(),
            evaluated: FxHashMap::default(),
            loops: Vec::new(),
            error: None,
        };
        lowering.top_level(first_item);
        lowering.lower_instances(first_template);
        lowering.provide_watcher();
        let error = lowering.error;
        let functions = std::mem::take(&mut self.output.functions);
        let rest = if self.is_whole_program { std::mem::take(&mut self.output) } else { self.output.clone() };
        error.map_or(Ok(ir::Program { functions, ..rest }), |error| Err(error.into()))
    }
}

impl Lowering<'_> {
    fn top_level(&mut self, first_item: usize) {
        let main = self.reserve_function();
        for item in &self.program.items[first_item..] {
            // What follows an item that never ends is lowered all the same, so that its casts are reported.
            if !self.builder.is_open() {
                let orphan = self.builder.new_block();
                self.builder.enter(orphan);
            }
            match &item.kind {
                ItemKind::Define(definitions) => _ = self.definitions(definitions, Some(item.origin)),
                ItemKind::Evaluate(expression) => _ = self.value(*expression),
            }
        }
        if self.builder.is_open() {
            let unit = self.unit();
            self.builder.end(Exit::Return(unit));
        }
        self.finish_function(main, Type::UNIT);
    }

    fn reserve_function(&mut self) -> FunctionId {
        let functions = &mut self.session.output.functions;
        functions.push(Builder::new(self.builder.name()).finish(Type::EMPTY));
        FunctionId(functions.len() as u32 - 1)
    }

    fn finish_function(&mut self, function: FunctionId, result: Type) {
        let builder = std::mem::replace(&mut self.builder, Builder::new(Rc::default()));
        self.session.output.functions[function.index()] = builder.finish(result);
    }

    fn is_library(&self, origin: Option<Origin>) -> bool {
        origin == Some(Origin::Library) || self.current_context().blame.is_some()
    }
}
