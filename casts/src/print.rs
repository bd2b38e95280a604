//! The IR as text.

use crate::ir::{Constant, Exit, Function, Instruction, Operation, Program, SiteId, Value};
use worra_frontend::tree::Literal;
use worra_types::{Label, Singleton, Type, Types};

/// A longer list is cut.
const SHOWN_ELEMENTS: usize = 8;

pub fn print(program: &Program, types: &mut Types) -> String {
    let mut lines = Vec::new();
    for (index, &global) in program.globals.iter().enumerate() {
        lines.push(format!("global g{index}: {}", types.show(global)));
    }
    for (index, closure) in program.closures.iter().enumerate() {
        lines.extend(
            closure
                .entry
                .map(|entry| format!("closure c{index} enters f{}: {}", entry.0, types.show(closure.own_type))),
        );
    }
    for (index, function) in program.functions.iter().enumerate() {
        lines.push(format!("\nfunction f{index} {:?} -> {}", function.name, types.show(function.result)));
        for (index, block) in function.blocks.iter().enumerate() {
            let parameters: Vec<String> =
                block.parameters.iter().map(|&parameter| typed(function, parameter, types)).collect();
            lines.push(format!("b{index}({}):", parameters.join(", ")));
            lines.extend(block.instructions.iter().map(|each| instruction(function, each, types)));
            lines.push(format!("  {}", exit(&block.exit, types)));
        }
    }
    lines.join("\n").trim_start().to_owned() + "\n"
}

fn typed(function: &Function, value: Value, types: &mut Types) -> String {
    format!("v{}: {}", value.0, types.show(function.type_of(value)))
}

fn values(values: &[Value]) -> String {
    values.iter().map(|value| format!("v{}", value.0)).collect::<Vec<_>>().join(", ")
}

fn instruction(function: &Function, instruction: &Instruction, types: &mut Types) -> String {
    let result = typed(function, instruction.result, types);
    let operation = operation(&instruction.operation, types);
    let text = format!("  {result} = {operation} {}", values(&instruction.operands));
    let mut text = text.trim_end().to_owned();
    if instruction.site != SiteId::TRUSTED {
        text += &format!(" @{}", instruction.site.0);
    }
    if let Some(removal) = instruction.removal {
        text += &format!(" by {}", removal.by.name());
    }
    text
}

fn operation(operation: &Operation, types: &mut Types) -> String {
    use Operation::*;
    let labels = |labels: &[Label]| {
        labels.iter().map(|&label| format!("{:?}", types.label_name(label))).collect::<Vec<_>>().join(" ")
    };
    match operation {
        Constant(value) => constant(value, types),
        Check(target) => format!("check[{}]", types.show(*target)),
        Guard(target) => format!("guard[{}]", types.show(*target)),
        Probe(wanted) => format!("probe[{}]", types.show(*wanted)),
        Audit(wanted) => format!("audit[{}]", types.show(*wanted)),
        Test(tested) => format!("test[{}]", types.show(*tested)),
        Arithmetic(kind) => snake_case(kind),
        Compare(order) => snake_case(order),
        Record(names) => format!("record[{}]", labels(names)),
        Update(names) => format!("update[{}]", labels(names)),
        Field(name) => format!("field[{}]", labels(&[*name])),
        Delete(name) => format!("delete[{}]", labels(&[*name])),
        Closure(closure) => format!("closure[c{}]", closure.0),
        ReadGlobal(global) => format!("read[g{}]", global.0),
        WriteGlobal(global) => format!("write[g{}]", global.0),
        Array(_, storage) => format!("array[{}]", snake_case(storage)),
        FilledArray(_, storage) => format!("filled_array[{}]", snake_case(storage)),
        NewMap(..) => "new_map".into(),
        Call(callee) => format!("call[f{}]", callee.0),
        Apply { guarded } => if *guarded { "apply[guarded]" } else { "apply" }.into(),
        Primitive(name) => format!("primitive[{name}]"),
        _ => snake_case(operation).replace('(', "[").replace(')', "]"),
    }
}

fn snake_case(name: &dyn std::fmt::Debug) -> String {
    let mut text = String::new();
    for character in format!("{name:?}").chars() {
        if character.is_ascii_uppercase() && text.ends_with(char::is_alphabetic) {
            text.push('_');
        }
        text.push(character.to_ascii_lowercase());
    }
    text
}

fn constant(value: &Constant, types: &mut Types) -> String {
    let mut all = |parts: &[Constant]| {
        let shown = parts.iter().take(SHOWN_ELEMENTS).map(|part| constant(part, types));
        shown.chain((parts.len() > SHOWN_ELEMENTS).then(|| "...".into())).collect::<Vec<_>>().join(", ")
    };
    match value {
        Constant::Tuple(parts) => format!("({})", all(parts)),
        Constant::List(parts) => format!("[{}]", all(parts)),
        Constant::Record(fields) => {
            let field = |field: &(Label, Constant)| (constant(&field.1, types), types.label_name(field.0).to_owned());
            format!(
                "{{{}}}",
                fields
                    .iter()
                    .map(field)
                    .map(|(value, label)| format!("{label} = {value}"))
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        }
        Constant::Literal(Literal::Float(value)) => format!("{value:?}"),
        Constant::Literal(Literal::Atom(atom)) => types.atom_name(*atom).into(),
        Constant::Literal(literal) => {
            let singleton: Type = literal.type_in(types);
            types.show(singleton)
        }
    }
}

fn exit(exit: &Exit, types: &mut Types) -> String {
    match exit {
        Exit::Jump(target, arguments) => format!("jump b{}({})", target.0, values(arguments)),
        Exit::Branch(condition, yes, no) => format!("branch v{}, b{}, b{}", condition.0, yes.0, no.0),
        Exit::Switch(subject, cases, otherwise) => {
            let case = |case: &(Singleton, crate::ir::BlockId)| {
                format!("{}: b{}", constant(&Constant::Literal(case.0.into()), types), case.1.0)
            };
            format!(
                "switch v{} [{}], b{}",
                subject.0,
                cases.iter().map(case).collect::<Vec<_>>().join(", "),
                otherwise.0
            )
        }
        Exit::Return(value) => format!("return v{}", value.0),
        Exit::Fail(failure, value, site) => format!("fail[{}] v{} @{}", snake_case(failure), value.0, site.0),
        Exit::Unreachable => "unreachable".into(),
    }
}
