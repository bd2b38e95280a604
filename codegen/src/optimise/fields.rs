//! Finds what the fields of flat parameters and results hold, by following each object back to where it is made.
//!
//! The type of an object may say only its shape. Without this, untyped code would pass tagged what typed code passes
//! raw.

use crate::low::*;
use crate::module::{Flat, FlatSignature, Module};
use rustc_hash::FxHashMap;

/// A longer chain of functions is given up on.
const MAX_ROUNDS: usize = 8;

/// A parameter by its position, or else the result.
type Port = (FunctionId, Option<usize>);

pub fn infer_fields(module: &Module, reachable: &[FunctionId], signatures: &mut FxHashMap<FunctionId, FlatSignature>) {
    let mut flow =
        Flow { module, signatures, ports: FxHashMap::default(), merges: FxHashMap::default(), changed: true };
    for _ in 0..MAX_ROUNDS {
        if std::mem::take(&mut flow.changed) {
            reachable.iter().for_each(|id| flow.visit(*id));
        }
    }
    let Flow { ports, changed: false, .. } = flow else { return };
    for ((id, position), kinds) in ports {
        let flat = signatures.get_mut(&id).and_then(|signature| match position {
            Some(position) => signature.parameters[position].as_mut(),
            None => signature.result.as_mut(),
        });
        for (field, kinds) in flat.into_iter().flat_map(|flat| &mut flat.fields).zip(kinds.0) {
            match kinds {
                Kinds::FLOAT => *field = (Form::Float, Facts::FLOAT),
                Kinds::EMPTY => {}
                _ => field.1.kinds = field.1.kinds & kinds,
            }
        }
    }
}

/// The kinds of an object's first fields.
#[derive(Clone, Copy, PartialEq)]
struct Fields([Kinds; Flat::MAX_FIELDS]);

struct Flow<'a> {
    module: &'a Module,
    signatures: &'a FxHashMap<FunctionId, FlatSignature>,
    ports: FxHashMap<Port, Fields>,
    /// For the parameters of other blocks than the entry.
    merges: FxHashMap<(FunctionId, Value), Fields>,
    changed: bool,
}

impl Fields {
    const NONE: Fields = Fields([Kinds::EMPTY; Flat::MAX_FIELDS]);
    const ANY: Fields = Fields([Kinds::ALL; Flat::MAX_FIELDS]);

    fn of(mut kinds: impl Iterator<Item = Kinds>) -> Fields {
        Fields(std::array::from_fn(|_| kinds.next().unwrap_or(Kinds::ALL)))
    }

    /// Returns whether that added anything.
    fn include(&mut self, other: Fields) -> bool {
        let union = Fields(std::array::from_fn(|index| self.0[index] | other.0[index]));
        std::mem::replace(self, union) != union
    }
}

impl Flow<'_> {
    fn visit(&mut self, id: FunctionId) {
        let function = &self.module.functions[id.index()];
        for block in function.blocks.values() {
            for node in block.body.iter().map(|value| &function[*value]) {
                if let Op::Call(Some(callee), _) = node.op {
                    node.operands
                        .iter()
                        .enumerate()
                        .for_each(|(index, argument)| self.send((callee, Some(index)), id, *argument));
                }
            }
            if block.exit.kind == ExitKind::Return {
                self.send((id, None), id, block.exit.operands[0]);
            } else if block.exit.kind == ExitKind::Jump {
                let pairs = function[block.exit.targets[0]].parameters.iter().zip(&block.exit.operands);
                for (parameter, argument) in pairs.filter(|pair| is_followed(&function[*pair.0])) {
                    let fields = self.fields(id, *argument);
                    self.changed |= self.merges.entry((id, *parameter)).or_insert(Fields::NONE).include(fields);
                }
            }
        }
    }

    fn send(&mut self, port: Port, id: FunctionId, value: Value) {
        if self.is_flat(port) {
            let fields = self.fields(id, value);
            self.changed |= self.ports.entry(port).or_insert(Fields::NONE).include(fields);
        }
    }

    fn is_flat(&self, (id, position): Port) -> bool {
        let signature = self.signatures.get(&id);
        signature
            .is_some_and(|signature| position.map_or(&signature.result, |index| &signature.parameters[index]).is_some())
    }

    fn fields(&self, id: FunctionId, value: Value) -> Fields {
        let function = &self.module.functions[id.index()];
        let port = match function[value].op {
            Op::Allocate(_) => {
                return Fields::of(function[value].operands.iter().map(|field| function[*field].facts.kinds));
            }
            Op::Static(slot) => {
                return Fields::of(
                    self.module.known.fields.get(&slot).into_iter().flatten().map(|node| node.facts.kinds),
                );
            }
            Op::Call(Some(callee), _) => (callee, None),
            Op::Parameter => match function.parameters().iter().position(|parameter| *parameter == value) {
                None if is_followed(&function[value]) => {
                    return *self.merges.get(&(id, value)).unwrap_or(&Fields::NONE);
                }
                None => return Fields::ANY,
                position => (id, position),
            },
            _ => return Fields::ANY,
        };
        if self.is_flat(port) { *self.ports.get(&port).unwrap_or(&Fields::NONE) } else { Fields::ANY }
    }
}

fn is_followed(parameter: &Node) -> bool {
    parameter.facts.header.is_some()
}
