//! Looking names up, and explaining those that are not found.

use super::Resolver;
use super::scope::{BUILT_IN_TYPES, BUILT_IN_VALUES, Form, Module, Scope, TypeName, Value};
use crate::diagnostic::Diagnostic;
use crate::library::{self, PRELUDE};
use crate::limits::SUGGESTIONS;
use crate::syntax::ast::{Name, Path};
use crate::tree::Origin;
use crate::wording::{closest, quote};
use rustc_hash::FxHashMap;

/// Values and types are looked up in the same way.
pub trait Meaning: Copy + 'static {
    const BUILT_IN: &[(&str, Self)];
    const BROKEN: Self;
    const IS_TYPE: bool;
    fn table(scope: &Scope) -> &FxHashMap<String, Self>;
}

impl Meaning for Value {
    const BUILT_IN: &[(&str, Self)] = BUILT_IN_VALUES;
    const BROKEN: Self = Self::Broken;
    const IS_TYPE: bool = false;
    fn table(scope: &Scope) -> &FxHashMap<String, Self> {
        &scope.values
    }
}

impl Meaning for TypeName {
    const BUILT_IN: &[(&str, Self)] = BUILT_IN_TYPES;
    const BROKEN: Self = Self::Broken;
    const IS_TYPE: bool = true;
    fn table(scope: &Scope) -> &FxHashMap<String, Self> {
        &scope.types
    }
}

impl Resolver<'_> {
    pub(super) fn value(&mut self, path: &Path) -> Value {
        let is_built_in_tuple =
            |module: &Name| module.text == "Tuple" && !self.context.scope.modules.contains_key("Tuple");
        if path.name.text == "length" && path.module.as_deref().is_some_and(is_built_in_tuple) {
            return Value::Form(Form::TupleLength);
        }
        self.look_up(path)
    }

    pub(super) fn look_up<M: Meaning>(&mut self, path: &Path) -> M {
        let name = &path.name;
        let Some(module_name) = &path.module else {
            return self.unqualified(&name.text).unwrap_or_else(|| {
                self.report_unknown::<M>(name);
                M::BROKEN
            });
        };
        let module = self.module(module_name);
        let found = match &module {
            Module::File(exports) => M::table(exports).get(&name.text).copied(),
            Module::Library(module) if self.may_see(&name.text) => self.library_member(*module, &name.text, usize::MAX),
            Module::Library(_) => None,
            Module::Broken => Some(M::BROKEN),
        };
        found.unwrap_or_else(|| {
            self.report_missing_member::<M>(&module, module_name, name);
            M::BROKEN
        })
    }

    /// A pattern asks this of every name, so it must not load the library's functions.
    pub(super) fn known_without_library<M: Meaning>(&self, name: &str) -> Option<M> {
        let own = M::table(&self.context.scope).get(name).copied();
        own.or_else(|| M::BUILT_IN.iter().find(|entry| entry.0 == name).map(|entry| entry.1))
    }

    fn unqualified<M: Meaning>(&mut self, name: &str) -> Option<M> {
        let outside = match self.context.library_item {
            _ if M::table(&self.context.scope).contains_key(name) => None,
            Some((module, item)) => self.library_member(module, name, item),
            None => M::table(&self.loader.definitions.hosts).get(name).copied(),
        };
        outside.or_else(|| self.known_without_library(name)).or_else(|| {
            let prelude = library::find_module(PRELUDE).filter(|_| self.may_see(name))?;
            self.library_member(prelude, name, usize::MAX)
        })
    }

    fn may_see(&self, library_name: &str) -> bool {
        self.context.origin == Origin::Library || !library_name.starts_with('_')
    }

    fn module(&mut self, name: &Name) -> Module {
        if let Some(module) = self.context.scope.modules.get(&name.text) {
            return module.clone();
        }
        if let Some(module) = library::find_module(&name.text).filter(|_| name.text != PRELUDE) {
            return Module::Library(module);
        }
        let imported = self.context.scope.modules.keys().map(String::as_str);
        let hint = match closest(&name.text, imported.chain(library::public_modules().map(|name| -> &str { name }))) {
            _ if name.text == "Tuple" => "`Tuple` has only `Tuple.length`".to_owned(),
            Some(similar) => format!("did you mean `{similar}`?"),
            None => format!("to load it from a file, write `import {}`", name.text.to_lowercase()),
        };
        let message = format!("there is no module {}", quote(&name.text));
        self.report(Diagnostic::error("unknown-module", name.span, message).with_hint(hint));
        Module::Broken
    }

    fn report_unknown<M: Meaning>(&mut self, name: &Name) {
        let (code, message) = match M::IS_TYPE {
            true => ("unknown-type", format!("there is no type {}", quote(&name.text))),
            false => ("unknown-name", format!("{} is not defined", quote(&name.text))),
        };
        let hint = (self.diagnostics.len() < SUGGESTIONS).then(|| self.suggest::<M>(&name.text)).flatten();
        self.report(Diagnostic {
            hint,
            ..Diagnostic::error(code, name.span, message).with_label("not found in this scope")
        });
    }

    fn suggest<M: Meaning>(&mut self, name: &str) -> Option<String> {
        match self.context.not_recursive.iter().rfind(|defining| defining.0 == name) {
            Some((_, true)) => return Some(format!("a function that calls itself is defined with `let rec {name}`")),
            Some(_) => {
                return Some("this is still inside its definition, which a `;` continues and does not end".to_owned());
            }
            None => {}
        }
        let imported = self.context.scope.modules.iter().filter_map(|(module, meaning)| match meaning {
            Module::File(exports) if M::table(exports).contains_key(name) => Some(format!("`{module}.{name}`")),
            _ => None,
        });
        let mut qualified: Vec<_> = imported.collect();
        qualified.sort();
        for module in library::public_modules() {
            if self.library_names(module).contains(&name) {
                qualified.push(format!("`{module}.{name}`"));
            }
        }
        let prelude = self.library_names(PRELUDE);
        let own = M::table(&self.context.scope).keys().map(String::as_str);
        let candidates = own.chain(M::BUILT_IN.iter().map(|entry| entry.0)).chain(prelude);
        let similar = closest(name, candidates.filter(|other| other.starts_with(char::is_uppercase) == M::IS_TYPE));
        match similar {
            _ if !qualified.is_empty() => Some(format!("did you mean {}?", qualified.join(" or "))),
            Some(similar) => Some(format!("did you mean `{similar}`?")),
            None => habit(name).map(str::to_owned).or_else(|| {
                M::IS_TYPE.then(|| format!("for a constant of its own type, declare `atom {}`", name.to_lowercase()))
            }),
        }
    }

    /// At the end of a file, explains the unknown names since `first` that it went on to define.
    pub(super) fn point_to_later_definitions(&mut self, first: usize) {
        for fault in self.diagnostics[first..].iter_mut().filter(|fault| fault.code == "unknown-name") {
            let name = self.loader.sources.text(fault.span.file).get(fault.span.range());
            let Some(Value::Variable(variable)) = name.and_then(|name| self.context.scope.values.get(name)) else {
                continue;
            };
            let defined = self.loader.program[*variable].span;
            if defined > fault.span {
                fault.related.push((defined, "it is defined here, after this use".to_owned()));
                fault.hint =
                    Some("define it first; functions that call each other are joined by `let rec … and …`".to_owned());
            }
        }
    }

    fn report_missing_member<M: Meaning>(&mut self, module: &Module, module_name: &Name, name: &Name) {
        let members = match module {
            _ if self.diagnostics.len() >= SUGGESTIONS => Vec::new(),
            Module::File(exports) => M::table(exports).keys().map(String::as_str).collect(),
            _ => self.library_names(&module_name.text),
        };
        let hint =
            closest(&name.text, members).map(|similar| format!("did you mean `{}.{similar}`?", module_name.text));
        let hint = hint.or_else(|| habit(&name.text).map(str::to_owned));
        let (code, what) = if M::IS_TYPE { ("unknown-type", "type") } else { ("unknown-name", "member") };
        let message = format!("the module {} has no {what} {}", quote(&module_name.text), quote(&name.text));
        self.report(Diagnostic { hint, ..Diagnostic::error(code, module_name.span.to(name.span), message) });
    }
}

/// Words of other languages.
fn habit(name: &str) -> Option<&'static str> {
    Some(match name {
        "or" => "disjunction is written `||`",
        "mod" => "the remainder is written `%`",
        "elif" | "elsif" => "write `else if`",
        "begin" => "group steps with parentheses",
        "def" | "fn" | "function" | "func" | "var" | "const" => "a definition is written `let name … = …`",
        "lambda" => "a function is written `fun x -> …`",
        "ref" => "a mutable variable is written `let mut x = …`",
        "to_string" | "of_int" | "string_of_int" | "str" => "`show` turns any value into a string",
        "hd" | "tl" | "head" | "tail" => "take a list apart with `match items with | first :: rest -> …`",
        "downto" => "a `for` counts upwards; use `while` to count down",
        "self" => "only `fun (self : T) x -> …` defines `self`",
        "Integer" => "did you mean `Int`?",
        "Boolean" => "did you mean `Bool`?",
        "Str" => "did you mean `String`?",
        "Double" => "did you mean `Float`?",
        "Number" => "did you mean `Int | Float`?",
        "Dyn" | "Dynamic" | "Unknown" => "the unknown type is written `?`",
        "Option" | "Maybe" => "write a union, such as `Int | Nil`",
        _ => return None,
    })
}
