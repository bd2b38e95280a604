//! What the types crate says of types written as programs write them.

mod generics;
mod operators;
mod printing;
mod relations;

use worra_frontend::tree::{ItemKind, Program};
use worra_types::{Type, TypeVariable, Types};

/// Types that were read together, so that they share their variables.
struct Read {
    types: Types,
    all: Vec<Type>,
    variables: Vec<TypeVariable>,
}

/// Reads each text as a type, after some declarations.
#[track_caller]
fn read(declarations: &str, texts: &[&str]) -> Read {
    let parameters: String = texts.iter().enumerate().map(|(index, text)| format!(" (x{index} : {text})")).collect();
    let source = format!("{declarations}\nlet f{parameters} = 0");
    let mut types = Types::new();
    let loaded = worra_frontend::load("main.wr", source.as_bytes(), &mut |_| Err("no files".into()), &mut types);
    assert!(loaded.diagnostics.is_empty(), "{source}\n{:?}", loaded.diagnostics);
    let Program { items, .. } = &loaded.program;
    let Some(ItemKind::Define(definitions)) = items.last().map(|item| &item.kind) else { panic!("no definition") };
    let definition = &definitions.members[0];
    let first = loaded.program.function(definition.value);
    let functions = std::iter::successors(first, |function| loaded.program.function(function.body));
    let all = functions.map(|function| function.annotation.unwrap().stated).collect();
    let mut variables = definition.type_variables.clone();
    variables.sort_by_key(|&variable| types.variable_name(variable));
    Read { types, all, variables }
}
