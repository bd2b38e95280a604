//! Types that mention an alias's parameters or the alias itself, and how they become interned types.
//!
//! A recursive type is a reserved handle that is defined later. Such a handle may stand under a constructor at once,
//! but a union must look inside its members. So a union that needs one is put off, and gets a reserved handle itself.

use crate::limits;
use crate::source::Span;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use worra_types::{Label, Type, Types};

#[derive(Clone, Debug)]
pub enum Term {
    Known(Type),
    Parameter(usize),
    Node(Arc<Node>),
}

#[derive(Debug)]
pub struct Node {
    pub operator: Operator,
    pub parts: Vec<Term>,
}

#[derive(Clone, Debug)]
pub enum Operator {
    Alias(AliasId),
    Tuple,
    /// A list of exactly these elements.
    Sequence,
    Cons,
    List,
    Array,
    Map,
    Arrow,
    Record {
        labels: Vec<Label>,
        open: bool,
    },
    Union,
    Intersection,
    Difference,
    Negation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AliasId(pub usize);

#[derive(Clone, Debug)]
pub struct Alias {
    /// What its instances are printed as.
    pub name: Option<String>,
    pub span: Span,
    pub parameters: Vec<String>,
    /// How many of its first parameters are those of the declaration around a `where`.
    pub inherited: usize,
    /// `None` until the declaration is finished, and if it is wrong.
    pub body: Option<Term>,
    pub recursive: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Aliases {
    pub all: Vec<Alias>,
    instances: FxHashMap<(AliasId, Vec<Type>), Type>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A type is one of its own members, as in `type T = T | Int`.
    Unguarded,
    TooManyInstances,
    TooManyCases,
}

/// Interns one term, with every instance that it needs.
pub struct Evaluator<'a> {
    aliases: &'a mut Aliases,
    types: &'a mut Types,
    /// The reserved handles that are not defined yet: each with its term and arguments, or `None` while it is computed.
    undefined: FxHashMap<Type, Option<(Term, Vec<Type>)>>,
    reserved: Vec<Type>,
    postponed: FxHashMap<(*const Node, Vec<Type>), Type>,
    new_instances: Vec<(AliasId, Vec<Type>)>,
    depth: u32,
    fault: Option<Fault>,
}

impl<'a> Evaluator<'a> {
    pub fn run(aliases: &'a mut Aliases, types: &'a mut Types, term: &Term) -> Result<Type, Fault> {
        let (undefined, postponed) = Default::default();
        let (reserved, new_instances) = Default::default();
        let mut this = Self { aliases, types, undefined, reserved, postponed, new_instances, depth: 0, fault: None };
        let result = this.evaluate(term, &[]);
        while let Some(reserved) = this.reserved.pop() {
            this.force(reserved);
        }
        for instance in this.new_instances {
            if this.fault.is_some() {
                this.aliases.instances.remove(&instance);
            } else if let Some(name) = &this.aliases.all[instance.0.0].name {
                this.types.name_type(name, &instance.1, this.aliases.instances[&instance]);
            }
        }
        this.fault.map_or(Ok(result), Err)
    }

    /// Gives a type that is defined.
    fn evaluate(&mut self, term: &Term, arguments: &[Type]) -> Type {
        let node = match term {
            Term::Known(known) => return *known,
            Term::Parameter(position) => return self.force(arguments[*position]),
            Term::Node(node) => node,
        };
        if self.depth > limits::DEPTH / 2 || self.new_instances.len() > limits::ALIAS_INSTANCES {
            self.fault.get_or_insert(Fault::TooManyInstances);
        }
        if self.fault.is_some() {
            return Type::UNKNOWN;
        }
        self.depth += 1;
        let part = if node.operator.is_connective() { Self::evaluate } else { Self::component };
        let parts: Vec<_> = node.parts.iter().map(|term| part(self, term, arguments)).collect();
        let result = self.build(&node.operator, parts);
        self.depth -= 1;
        result
    }

    /// Gives a type to stand under a constructor, which need not be defined yet.
    fn component(&mut self, term: &Term, arguments: &[Type]) -> Type {
        match term {
            Term::Parameter(position) => arguments[*position],
            Term::Node(node) if !self.is_ready(term, arguments) => match node.operator {
                Operator::Alias(alias) if self.aliases.all[alias.0].recursive => {
                    let parts = node.parts.iter().map(|part| self.component(part, arguments)).collect();
                    self.instance(alias, parts)
                }
                _ => self.postpone(node, arguments),
            },
            _ => self.evaluate(term, arguments),
        }
    }

    /// Whether evaluating the term surely needs no undefined handle.
    fn is_ready(&self, term: &Term, arguments: &[Type]) -> bool {
        match term {
            _ if self.undefined.is_empty() => true,
            Term::Known(_) => true,
            Term::Parameter(position) => !self.undefined.contains_key(&arguments[*position]),
            Term::Node(node) => match node.operator {
                Operator::Alias(alias) if self.aliases.all[alias.0].recursive => false,
                Operator::Alias(_) => node.parts.iter().all(|part| self.is_ready(part, arguments)),
                _ => !node.operator.is_connective() || node.parts.iter().all(|part| self.is_ready(part, arguments)),
            },
        }
    }

    /// The same term with the same arguments gets the same handle, or instances that take it would never repeat.
    fn postpone(&mut self, node: &Arc<Node>, arguments: &[Type]) -> Type {
        let term = Term::Node(node.clone());
        let mut used = Vec::new();
        term.for_each_parameter(&mut |position| used.push(arguments[position]));
        let key = (Arc::as_ptr(node), used);
        if let Some(handle) = self.postponed.get(&key) {
            return *handle;
        }
        let handle = self.reserve(term, arguments.to_vec());
        self.postponed.insert(key, handle);
        handle
    }

    fn reserve(&mut self, term: Term, arguments: Vec<Type>) -> Type {
        let handle = self.types.reserve();
        self.undefined.insert(handle, Some((term, arguments)));
        self.reserved.push(handle);
        handle
    }

    fn force(&mut self, handle: Type) -> Type {
        let Some(state) = self.undefined.get_mut(&handle) else { return handle };
        let Some((term, arguments)) = state.take() else {
            self.fault.get_or_insert(Fault::Unguarded);
            return Type::UNKNOWN;
        };
        let body = self.evaluate(&term, &arguments);
        self.types.define(handle, body);
        self.undefined.remove(&handle);
        handle
    }

    fn instance(&mut self, alias: AliasId, arguments: Vec<Type>) -> Type {
        let key = (alias, arguments);
        if let Some(known) = self.aliases.instances.get(&key) {
            return *known;
        }
        let alias = &self.aliases.all[alias.0];
        let (Some(body), recursive) = (alias.body.clone(), alias.recursive) else { return Type::UNKNOWN };
        let instance = if recursive { self.reserve(body, key.1.clone()) } else { self.evaluate(&body, &key.1) };
        self.aliases.instances.insert(key.clone(), instance);
        self.new_instances.push(key);
        instance
    }

    fn build(&mut self, operator: &Operator, parts: Vec<Type>) -> Type {
        let types = &mut *self.types;
        match operator {
            Operator::Alias(alias) => {
                let instance = self.instance(*alias, parts);
                self.force(instance)
            }
            Operator::Tuple => types.tuple(&parts),
            Operator::Sequence => parts.iter().rev().fold(Type::NIL, |tail, head| types.cons(*head, tail)),
            Operator::Cons => types.cons(parts[0], parts[1]),
            Operator::List => types.list(parts[0]),
            Operator::Array => types.array(parts[0]),
            Operator::Map => types.map(parts[0], parts[1]),
            Operator::Arrow => types.arrow(parts[0], parts[1]),
            Operator::Record { labels, open } => {
                types.record(&labels.iter().copied().zip(parts).collect::<Vec<_>>(), *open)
            }
            Operator::Union => self.connect(|types| types.union_all(&parts)),
            Operator::Intersection => {
                self.connect(|types| parts[1..].iter().fold(parts[0], |all, part| types.intersection(all, *part)))
            }
            Operator::Difference => {
                self.connect(|types| parts[1..].iter().fold(parts[0], |rest, part| types.difference(rest, *part)))
            }
            Operator::Negation => self.connect(|types| types.negation(parts[0])),
        }
    }

    fn connect(&mut self, connective: impl FnOnce(&mut Types) -> Type) -> Type {
        self.types.bounded(connective).unwrap_or_else(|_| {
            self.fault.get_or_insert(Fault::TooManyCases);
            Type::UNKNOWN
        })
    }
}

impl Operator {
    fn is_connective(&self) -> bool {
        matches!(self, Self::Union | Self::Intersection | Self::Difference | Self::Negation)
    }
}

impl Term {
    pub fn node(operator: Operator, parts: Vec<Term>) -> Self {
        Self::Node(Arc::new(Node { operator, parts }))
    }

    pub fn for_each_parameter(&self, visit: &mut impl FnMut(usize)) {
        match self {
            Self::Known(_) => {}
            Self::Parameter(position) => visit(*position),
            Self::Node(node) => node.parts.iter().for_each(|part| part.for_each_parameter(visit)),
        }
    }

    /// Visits each mention of an alias, with its arguments.
    pub fn for_each_alias(&self, visit: &mut impl FnMut(AliasId, &[Term])) {
        if let Self::Node(node) = self {
            if let Operator::Alias(alias) = node.operator {
                visit(alias, &node.parts);
            }
            node.parts.iter().for_each(|part| part.for_each_alias(visit));
        }
    }
}
