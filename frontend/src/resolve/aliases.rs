//! Type declarations: `type … and …`, and `where`.

use super::Resolver;
use super::scope::TypeName;
use super::terms::{Alias, AliasId, Operator, Term};
use crate::diagnostic::Diagnostic;
use crate::graph;
use crate::source::Span;
use crate::syntax::ast;
use rustc_hash::FxHashMap;

impl Resolver<'_> {
    pub(super) fn declare_types(&mut self, aliases: &[ast::Alias]) {
        self.declare_group(aliases, true);
    }

    pub(super) fn with_local_types(&mut self, aliases: &[ast::Alias], body: &ast::Type) -> Option<Term> {
        let types = &self.context.scope.types;
        let hidden: Vec<_> = aliases.iter().map(|alias| types.get(&alias.name.text).copied()).collect();
        self.declare_group(aliases, false);
        let term = self.term(body);
        for (alias, hidden) in aliases.iter().zip(hidden) {
            match hidden {
                Some(meaning) => self.context.scope.types.insert(alias.name.text.clone(), meaning),
                None => self.context.scope.types.remove(&alias.name.text),
            };
        }
        term
    }

    /// A group inside another may mention the outer one's aliases, so it is finished together with it.
    fn declare_group(&mut self, aliases: &[ast::Alias], named: bool) {
        let outer = self.context.alias_parameters.clone();
        let inherited = outer.clone().unwrap_or_default();
        let first = self.loader.definitions.aliases.all.len();
        let mut seen = FxHashMap::default();
        for (id, alias) in (first..).map(AliasId).zip(aliases) {
            self.check_distinct(&mut seen, &alias.name, "duplicate-name", "is declared twice in this group");
            self.loader.definitions.aliases.all.push(Alias {
                name: named.then(|| format!("{}{}", self.context.prefix, alias.name.text)),
                span: alias.name.span,
                parameters: inherited
                    .iter()
                    .cloned()
                    .chain(alias.parameters.iter().map(|name| name.text.clone()))
                    .collect(),
                inherited: inherited.len(),
                body: None,
                recursive: false,
            });
            self.context.open_aliases.push(id);
            self.context.scope.types.insert(alias.name.text.clone(), TypeName::Alias(id));
        }
        for (id, alias) in (first..).zip(aliases) {
            let mut seen = FxHashMap::default();
            for parameter in &alias.parameters {
                self.check_distinct(&mut seen, parameter, "duplicate-name", "is a parameter twice");
            }
            self.context.alias_parameters = Some(self.loader.definitions.aliases.all[id].parameters.clone());
            self.loader.definitions.aliases.all[id].body = self.term(&alias.body);
        }
        if outer.is_none() {
            let group = std::mem::take(&mut self.context.open_aliases);
            self.finish_group(&group);
        }
        self.context.alias_parameters = outer;
    }

    fn finish_group(&mut self, group: &[AliasId]) {
        let all = &mut self.loader.definitions.aliases.all;
        for id in group {
            let mut recursive = false;
            if let Some(body) = &all[id.0].body {
                body.for_each_alias(&mut |other, _| recursive |= position_in(group, other).is_some());
            }
            all[id.0].recursive = recursive;
        }
        let mut wrong = group.iter().any(|id| all[id.0].body.is_none());
        if let Some(span) = growing_parameter(all, group) {
            let fault = Diagnostic::error("ill-formed-type", span, "this type's recursion keeps changing a parameter");
            let fault = fault.with_note("it would unfold into endlessly many different types");
            self.report(fault.with_hint("where it mentions itself, pass the parameter on unchanged"));
            wrong = true;
        }
        if wrong || !group.iter().all(|id| self.try_instance(*id)) {
            group.iter().for_each(|id| self.loader.definitions.aliases.all[id.0].body = None);
        }
    }

    /// An alias is well-formed if its most general instance is.
    fn try_instance(&mut self, id: AliasId) -> bool {
        let Alias { parameters, span, .. } = &self.loader.definitions.aliases.all[id.0];
        let arguments = parameters.iter().map(|name| {
            let variable = self.types.new_variable(name);
            Term::Known(self.types.variable(variable))
        });
        let term = Term::node(Operator::Alias(id), arguments.collect());
        self.evaluate(&term, *span).is_some()
    }
}

fn position_in(group: &[AliasId], alias: AliasId) -> Option<usize> {
    group.binary_search_by_key(&alias.0, |member| member.0).ok()
}

/// Finds an alias with a parameter that comes back to it inside a larger type.
fn growing_parameter(all: &[Alias], group: &[AliasId]) -> Option<Span> {
    let mut first_node = Vec::new();
    let mut successors = Vec::new();
    let mut growing = Vec::new();
    for id in group {
        first_node.push(successors.len());
        successors.extend(all[id.0].parameters.iter().map(|_| Vec::new()));
    }
    for (alias, own) in group.iter().map(|id| &all[id.0]).zip(&first_node) {
        alias.body.as_ref()?.for_each_alias(&mut |other, arguments| {
            let Some(other) = position_in(group, other) else { return };
            for (target, argument) in (first_node[other]..).zip(arguments) {
                argument.for_each_parameter(&mut |parameter| {
                    successors[own + parameter].push(target);
                    if !matches!(argument, Term::Parameter(_)) {
                        growing.push((own + parameter, target, alias.span));
                    }
                });
            }
        });
    }
    let component = graph::components(&successors);
    growing.into_iter().find(|edge| component[edge.0] == component[edge.1]).map(|edge| edge.2)
}
