//! Which variables each function uses from outside, and which variables are ever assigned.

use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use worra_frontend::tree::{ExpressionId, ExpressionKind, Item, ItemKind, Pattern, Program, VariableId};

#[derive(Clone, Default)]
pub(super) struct Captures {
    /// The free variables of each function, but for those of the top level.
    pub free: FxHashMap<ExpressionId, Rc<[VariableId]>>,
    /// The variables that some function uses from outside.
    pub captured: FxHashSet<VariableId>,
    pub assigned: FxHashSet<VariableId>,
    /// How many functions enclose each definition. Top-level variables are not here.
    depths: FxHashMap<VariableId, usize>,
}

impl Captures {
    pub fn survey(&mut self, program: &Program, item: &Item) {
        match &item.kind {
            ItemKind::Evaluate(expression) => self.visit(program, *expression, &mut Vec::new()),
            ItemKind::Define(definitions) => {
                definitions.members.iter().for_each(|member| self.visit(program, member.value, &mut Vec::new()));
            }
        }
    }

    /// `functions` holds the free variables found so far in each enclosing function.
    fn visit(&mut self, program: &Program, expression: ExpressionId, functions: &mut Vec<Vec<VariableId>>) {
        use ExpressionKind::*;
        let kind = &program[expression].kind;
        match kind {
            Variable(variable) => self.mention(*variable, functions),
            Assign(variable, _) => {
                self.assigned.insert(*variable);
                self.mention(*variable, functions);
            }
            Function(function) => {
                functions.push(Vec::new());
                self.define(&function.parameter, functions.len());
            }
            Let(definitions, _) => {
                definitions.members.iter().for_each(|member| self.define(&member.pattern, functions.len()))
            }
            Match(_, arms) => arms.iter().for_each(|arm| self.define(&arm.pattern, functions.len())),
            ForEach { pattern, .. } => self.define(pattern, functions.len()),
            ForRange { counter, .. } => _ = self.depths.insert(*counter, functions.len()),
            _ => {}
        }
        program.for_each_child(expression, |child| self.visit(program, child, functions));
        if let Function(_) = kind {
            let mut free = functions.pop().unwrap_or_default();
            free.sort_unstable();
            free.dedup();
            free.iter().for_each(|&variable| self.mention(variable, functions));
            self.free.insert(expression, free.into());
        }
    }

    fn define(&mut self, pattern: &Pattern, depth: usize) {
        pattern.for_each_variable(&mut |variable| _ = self.depths.insert(variable, depth));
    }

    fn mention(&mut self, variable: VariableId, functions: &mut [Vec<VariableId>]) {
        let depth = self.depths.get(&variable).copied();
        if depth.unwrap_or(0) < functions.len() {
            self.captured.insert(variable);
            if let (Some(_), Some(innermost)) = (depth, functions.last_mut()) {
                innermost.push(variable);
            }
        }
    }
}
