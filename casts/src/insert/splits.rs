//! Expressions that have other code for each case of a subject.

use super::Lowering;
use super::builder::JoinId;
use super::control::Destination;
use crate::ir::{Operation, Value};
use std::rc::Rc;
use worra_frontend::check::notes::{Case, Probe, Split, Subject};
use worra_frontend::tree::ExpressionId;
use worra_types::Type;

impl Lowering<'_> {
    pub(super) fn split(
        &mut self,
        expression: ExpressionId,
        split: &Rc<Split>,
        destination: &Destination,
    ) -> Option<()> {
        let subject = match &split.subject {
            Subject::Variable(variable) => self.read_variable(*variable, Type::ANY)?,
            Subject::Argument => self.last_argument(),
            Subject::Operands(operands) => {
                let values: Vec<Value> =
                    operands.iter().map(|&operand| self.argument(operand)).collect::<Option<_>>()?;
                self.evaluated.extend(operands.iter().copied().zip(values.iter().copied()));
                self.cases(expression, split, *values.last()?, destination);
                operands.iter().for_each(|operand| _ = self.evaluated.remove(operand));
                return None;
            }
        };
        self.cases(expression, split, subject, destination)
    }

    /// The last case needs no test, since the cases cover the subject.
    fn cases(
        &mut self,
        expression: ExpressionId,
        split: &Rc<Split>,
        subject: Value,
        destination: &Destination,
    ) -> Option<()> {
        self.refuse_if_cases_overlap(expression, split);
        for (index, case) in split.cases.iter().enumerate() {
            let [yes, no] = if index + 1 == split.cases.len() {
                self.test(subject, Type::ANY)
            } else {
                self.test_case(subject, case)
            };
            if self.enter(yes).is_some() {
                let context = self.add_context(self.context, |context| context.case = Some((split.clone(), index)));
                self.within(context, |lowering| lowering.lower_into(expression, destination));
            }
            self.enter(no)?;
        }
        None
    }

    /// Cases that a type variable tells apart, such as `'a & 'b` and `'a \ 'b`, need an instance that a test can see.
    fn refuse_if_cases_overlap(&mut self, expression: ExpressionId, split: &Split) {
        for case in &split.cases {
            if self.types.has_variables(case.tested) && !self.is_testable_here(case.tested) {
                self.refuse_as_ambiguous(self.program[expression].span, case.tested);
            }
        }
    }

    /// Whether each variable that the type negates stands for a testable type.
    fn is_testable_here(&mut self, generic: Type) -> bool {
        self.types.negated_variables(generic).into_iter().all(|variable| {
            let variable = self.types.variable(variable);
            let instance = self.promised(variable);
            self.types.is_first_order(instance)
        })
    }

    /// Returns the joins for a subject in the case and for any other.
    fn test_case(&mut self, subject: Value, case: &Case) -> [JoinId; 2] {
        let tested = self.instantiated(case.tested);
        let tested = self.types.testable(tested);
        let [mut yes, no] = self.test(subject, tested);
        for Probe { path, container } in &case.probes {
            let holder = self.enter(yes).and_then(|()| self.narrow(subject, tested));
            let part = path.iter().fold(holder, |whole, &selector| self.project(whole?, selector));
            yes = self.builder.new_join();
            if let Some(part) = part {
                let wanted = self.promised(*container);
                let answer = self.builder.emit(Operation::Probe(wanted), &[part], Type::BOOL);
                self.branch_on(answer, Type::TRUE, [yes, no]);
            }
        }
        [yes, no]
    }

    fn last_argument(&mut self) -> Value {
        self.builder.function.parameters().last().copied().unwrap_or_else(|| self.unit())
    }
}
