//! The text form of the low-level IR.

use super::{ExitKind, Form, Function, Graph, Op, Value};
use std::fmt::{self, Display, Formatter};

impl Display for Function {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "function {} -> {:?}", self.name, self.result)?;
        for &id in &Graph::order_only(self).order {
            let block = &self[id];
            let parameters: Vec<_> = block.parameters.iter().map(|value| self.definition(*value)).collect();
            writeln!(out, "{id}({}):", parameters.join(", "))?;
            for &value in &block.body {
                let node = &self[value];
                writeln!(out, "    {} = {} {}", self.definition(value), name(node.op), self.list(&node.operands))?;
            }
            let exit = &block.exit;
            let targets: Vec<_> = exit.targets.iter().map(|target| format!(" {target}")).collect();
            match exit.kind {
                ExitKind::Jump => writeln!(out, "    Jump{}({})", targets[0], self.list(&exit.operands))?,
                _ => writeln!(out, "    {:?} {}{}", exit.kind, self.list(&exit.operands), targets.concat())?,
            }
        }
        Ok(())
    }
}

impl Function {
    fn definition(&self, value: Value) -> String {
        let form = match self[value].form {
            Form::Word if self[value].is_root() => ": root",
            Form::Word => "",
            Form::Float => ": float",
            Form::Bool => ": bool",
        };
        format!("{value}{form}")
    }

    fn list(&self, values: &[Value]) -> String {
        let show = |value: &Value| match self[*value].op {
            Op::Word(word) => word.to_string(),
            Op::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            op if op.is_constant() => name(op),
            _ => value.to_string(),
        };
        values.iter().map(show).collect::<Vec<_>>().join(", ")
    }
}

fn name(op: Op) -> String {
    match op {
        Op::Binary(binary) => format!("{binary:?}"),
        Op::Checked(checked) => format!("Checked{:?}", checked.binary),
        Op::Math(math) => format!("Float{math:?}"),
        Op::Compare(comparison) => format!("{comparison:?}"),
        Op::Allocate(header) => format!("Allocate({header:#x})"),
        Op::Load(access) => format!("Load{:?}({:?} {:+})", access.width, access.region, access.offset),
        Op::Store(access) => format!("Store({:?} {:+})", access.region, access.offset),
        Op::Routine(routine) => format!("Routine({})", routine.slot),
        Op::Code(function) => format!("Code(f{})", function.0),
        Op::Call(Some(function), position) => format!("Call(f{} {position:?})", function.0),
        Op::Call(None, position) => format!("Apply({position:?})"),
        _ => format!("{op:?}"),
    }
}
