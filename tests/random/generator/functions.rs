//! Functions whose types and effects are hard to find: in mixed groups, with signatures, and returned by others.

use super::Generator;
use super::sorts::Sort::{self, *};

impl Generator<'_> {
    /// A `let rec` of a generic function and a plain one that call each other.
    pub(super) fn mixed_group(&mut self) -> String {
        let [generic, plain, value, variable] = ['g', 'f', 'v', 't'].map(|prefix| self.name(prefix));
        let sort = self.sort(1);
        let given = self.ascribed_plainly(&sort);
        let back = if self.choices.percent(50) { format!("print ({plain} (n - 1)); ") } else { String::new() };
        let [generic_result, plain_result] = [format!("'{variable}"), sort.text()].map(|result| {
            if self.is_gradual && self.choices.percent(40) { String::new() } else { format!(": {result}") }
        });
        let mut members = [
            format!(
                "{generic} (n : Int) (x : '{variable}) {generic_result} = \
                 if n <= 0 then x else ({back}{generic} (n - 1) x)"
            ),
            format!("{plain} (n : Int) {plain_result} = (print ({generic} 0 n); {generic} n {value})"),
        ];
        members.rotate_left(self.choices.among(&[0, 1]));
        let result = self.name('r');
        let after = self.with(&[(&result, &sort)], |it| it.expression(&sort));
        format!(
            "let {value} = {given} in let rec {} in let {result} = {plain} 2 in print {after}; print ({generic} 1 0.5)",
            members.join(" and ")
        )
    }

    /// A function that calls itself through its signature.
    pub(super) fn function_with_signature(&mut self) -> String {
        let [function, x, calls] = ['f', 'x', 'm'].map(|prefix| self.name(prefix));
        let [domain, result] = [(); 2].map(|()| self.sort(1));
        let arrow = Sort::function(&domain, &result).text();
        let gradual = u32::from(self.is_gradual);
        let signature = match self.choices.weighted(&[2, 1, 1, 3 * gradual, gradual, gradual, gradual]) {
            0 => arrow,
            1 => format!("{arrow} & (Empty -> {})", result.text()),
            2 => return format!("print (fun (Empty -> {}) {x} -> {x})", result.text()),
            3 => format!("{arrow} & ?"),
            4 => Sort::function(&Unknown, &result).text(),
            5 => Sort::function(&domain, &Unknown).text(),
            _ => format!("{arrow} & (? -> ?)"),
        };
        let (base, argument) = self.in_function(&[(&x, &domain)], &result, |it| {
            let base = it.expression(&result);
            if it.lies > 0 && it.choices.percent(50) {
                let wrong = it.near(&domain);
                return (base, format!("(opaque {})", it.expression(&wrong)));
            }
            (base, it.expression(&domain))
        });
        let first = self.expression(&domain);
        format!(
            "let mut {calls} : Int = 0 in let {function} = fun (self : {signature}) {x} -> \
             ({calls} <- {calls} + 1; if {calls} > 1 then {base} else self {argument}) in print ({function} {first})"
        )
    }

    /// Narrows a variable, and then calls a function that writes it, which another function has returned.
    pub(super) fn returned_effect(&mut self) -> String {
        let [variable, maker, writer] = ['m', 'f', 'w'].map(|prefix| self.name(prefix));
        let [before, after] = self.choices.among(&[[Int, Text], [Float, Nil], [Text, Int], [Nil, Float]]);
        let sort = Either(before.clone().into(), after.clone().into());
        let first = self.expression(&before);
        let write = self.in_function(&[], &Any, |it| format!("(fun () -> {variable} <- {})", it.expression(&after)));
        let result = match self.is_gradual && self.choices.percent(70) {
            true => String::new(),
            false => format!(": {}", super::marked("(Unit -> Any)")),
        };
        let test = self.choices.among(&["n <= 0", "n is *--0"]);
        let parameter = self.parameter("n", &Int);
        let body = match self.choices.weighted(&[1, 2, 2, 2]) {
            0 => write,
            1 => format!("if {test} then {write} else {maker} (n - 1)"),
            2 => format!("if {test} then {write} else (fun () -> {maker} (n - 1) ())"),
            _ => format!("if {test} then ({write} (); fun () -> ()) else (fun () -> {maker} (n - 1); ())"),
        };
        format!(
            "let mut {variable} : {} = {first} in let rec {maker} {parameter} {result} = ({body}) in \
             let {writer} = {maker} {} in if {variable} is {} then ({writer} (); print {variable})",
            sort.annotation(),
            self.choices.among(&[1, 0, 2]),
            before.text()
        )
    }

    /// Composes a list of functions, with no annotation on the fold itself.
    pub(super) fn fold_over_functions(&mut self) -> String {
        let sort = self.sort(1);
        let step = Sort::function(&sort, &sort);
        let steps = self.ascribed_plainly(&List(step.clone().into()));
        let start = self.ascribed_plainly(&sort);
        let [step, sort] = [step, sort].map(|sort| sort.text());
        let compose = format!("fun (f : {step}) (g : {step}) -> fun (x : {sort}) -> g (f x)");
        match self.choices.percent(50) {
            true => format!("print (List.fold ({compose}) (fun (x : {sort}) -> x) {steps} {start})"),
            false => format!("print (List.fold (fun (x : {sort}) (f : {step}) -> f x) {start} {steps})"),
        }
    }
}
