//! Interned labels, strings, atoms, type variables and aliases.

use crate::node::Table;
use crate::{Type, Types};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

macro_rules! identifier {
    ($(#[$documentation:meta])* $name:ident) => {
        $(#[$documentation])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(pub(crate) u32);

        impl $name {
            pub const fn index(self) -> usize {
                self.0 as usize
            }

            pub const fn from_index(index: usize) -> $name {
                $name(index as u32)
            }
        }
    };
}

identifier!(
    /// The name of a record's field.
    Label
);
identifier!(
    /// A string that the program names.
    StringId
);
identifier!(Atom);
identifier!(TypeVariable);

impl Atom {
    pub const FALSE: Atom = Atom(0);
    pub const TRUE: Atom = Atom(1);
    pub const UNIT: Atom = Atom(2);
    pub const NIL: Atom = Atom(3);
    pub const NULL: Atom = Atom(4);
    pub(crate) const BUILT_IN: [&str; 5] = ["false", "true", "()", "nil", "null"];
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Names {
    labels: Table<Box<str>>,
    strings: Table<Box<str>>,
    atoms: Table<Box<str>>,
    variables: Vec<Box<str>>,
    pub aliases: IndexMap<Type, Alias, FxBuildHasher>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Alias {
    pub name: Box<str>,
    pub arguments: Vec<Type>,
}

fn intern(table: &mut Table<Box<str>>, text: &str) -> u32 {
    table.get_index_of(text).unwrap_or_else(|| table.insert_full(text.into()).0) as u32
}

impl Types {
    pub fn label(&mut self, name: &str) -> Label {
        Label(intern(&mut self.names.labels, name))
    }

    pub fn label_name(&self, label: Label) -> &str {
        &self.names.labels[label.index()]
    }

    pub fn string_id(&mut self, text: &str) -> StringId {
        StringId(intern(&mut self.names.strings, text))
    }

    pub fn find_string(&self, text: &str) -> Option<StringId> {
        self.names.strings.get_index_of(text).map(StringId::from_index)
    }

    pub fn string_text(&self, string: StringId) -> &str {
        &self.names.strings[string.index()]
    }

    /// The atom whose value is spelled `name`.
    pub fn atom_id(&mut self, name: &str) -> Atom {
        Atom(intern(&mut self.names.atoms, name))
    }

    pub fn atom_name(&self, atom: Atom) -> &str {
        &self.names.atoms[atom.index()]
    }

    pub(crate) fn atom_count(&self) -> usize {
        self.names.atoms.len()
    }

    /// A variable unlike every other, whatever its name. The name's leading quote is optional.
    pub fn new_variable(&mut self, name: &str) -> TypeVariable {
        self.names.variables.push(name.trim_start_matches('\'').into());
        TypeVariable::from_index(self.names.variables.len() - 1)
    }

    /// Without the leading quote.
    pub fn variable_name(&self, variable: TypeVariable) -> &str {
        &self.names.variables[variable.index()]
    }

    /// Lets the printer write `t` as `name(arguments)`. The first name given to a type is kept.
    pub fn name_type(&mut self, name: &str, arguments: &[Type], t: Type) {
        self.names.aliases.entry(t).or_insert_with(|| Alias { name: name.into(), arguments: arguments.to_vec() });
    }
}
