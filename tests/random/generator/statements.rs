//! Definitions, effects and loops.

use super::expressions::steps;
use super::sorts::Sort::{self, *};
use super::{Binding, Generator};

impl Generator<'_> {
    pub(super) fn items(&mut self) -> String {
        let mut text = String::new();
        let mut reserve = self.fuel;
        while reserve > 0 {
            self.choices.start_part();
            // Each item gets a share, so that the first does not take it all.
            self.fuel = reserve.min(14);
            reserve -= self.fuel;
            match self.choices.weighted(&[1, 70, 20, 9, 25]) {
                0 => (reserve, self.fuel) = (0, 0),
                1 => {
                    text += &(self.definition() + "\n");
                    self.fuel += 3;
                    if self.choices.percent(15) {
                        text += &format!("({})\n", self.some_loop());
                    }
                    let Binding { name, sort, .. } = self.scope.last().cloned().expect("just defined");
                    for _ in
                        0..self.choices.weighted(&[1, 4, 2 * u32::from(matches!(sort, Function(..) | Overloaded(..)))])
                    {
                        text += &(self.observation(name.clone(), &sort) + "\n");
                    }
                }
                2 => text += &(self.effect() + "\n"),
                3 => text += &self.generic_function(),
                _ => text += &format!("({})\n", self.scene()),
            }
            reserve = (reserve + self.fuel).saturating_sub(4);
            self.choices.end_part();
        }
        text
    }

    /// Prints a value, after calling the functions in it.
    fn observation(&mut self, mut text: String, mut sort: &Sort) -> String {
        while sort.holds(|part| matches!(part, Function(..) | Overloaded(..))) && !steps(sort).is_empty() {
            let part = self.choices.among(&steps(sort));
            (text, sort) = (self.step(&text, sort, part), sort.parts()[part]);
        }
        format!("print {text}")
    }

    /// With the `in` or `;` that follows it. Its variables stay in scope.
    pub(super) fn statement(&mut self) -> String {
        self.choices.start_part();
        let text = if self.choices.percent(45) { self.definition() + " in" } else { self.effect() + ";" };
        self.choices.end_part();
        text
    }

    fn definition(&mut self) -> String {
        let name = self.name('d');
        let sort = self.sort(2);
        match self.choices.weighted(&[4, 3, 6, 3, 2 * u32::from(self.is_gradual)]) {
            form @ (0 | 1) => {
                let is_mutable = form == 1;
                let value = self.expression(&sort);
                let may_omit = !is_mutable || self.is_gradual;
                let annotation = if may_omit && self.choices.percent(30) {
                    String::new()
                } else {
                    format!(" : {}", sort.annotation())
                };
                self.scope.push(Binding { name: name.clone(), sort, is_mutable });
                format!("let {}{name}{annotation} = {value}", if is_mutable { "mut " } else { "" })
            }
            2 => self.function(&name, &sort),
            3 => self.recursive_function(&name, &sort),
            // A value that no analysis knows, for loops and closures to check again and again.
            _ => {
                let sort = self.choices.among(&[Int, Float, Array(Int.into()), sort]);
                let is_lie = self.lies > 0 && self.choices.percent(20);
                let own = if is_lie { self.near(&sort) } else { sort.clone() };
                let value = self.expression(&own);
                self.bind(&name, &sort);
                format!("let {name} = opaque {value}")
            }
        }
    }

    fn function(&mut self, name: &str, first: &Sort) -> String {
        let mut parameters = vec![(self.name('x'), first.clone())];
        while parameters.len() < 3 && self.choices.percent(35) {
            parameters.push((self.name('x'), self.sort(1)));
        }
        let result = self.sort(1);
        let written: Vec<String> = parameters.iter().map(|(name, sort)| self.parameter(name, sort)).collect();
        let annotation = if self.choices.percent(50) { format!(" : {}", result.annotation()) } else { String::new() };
        let bindings: Vec<(&str, &Sort)> = parameters.iter().map(|(name, sort)| (&name[..], sort)).collect();
        let body = self.in_function(&bindings, &result, |it| {
            if it.choices.percent(40) { it.case_analysis(&result) } else { it.expression(&result) }
        });
        self.bind(name, &parameters.iter().rfold(result, |result, parameter| Sort::function(&parameter.1, &result)));
        format!("let {name} {}{annotation} = {body}", written.join(" "))
    }

    /// Counts down from a digit, so that it ends.
    fn recursive_function(&mut self, name: &str, state: &Sort) -> String {
        let n = self.name('n');
        let x = self.name('x');
        let result = self.sort(1);
        let mut names = vec![name.to_owned()];
        names.extend(self.choices.percent(30).then(|| self.name('d')));
        let mut members = Vec::new();
        for (index, own) in names.iter().enumerate() {
            let head = format!("{own} {} {}", self.parameter(&n, &Int), self.parameter(&x, state));
            let is_annotated = !self.is_gradual || result.holds(|part| *part == Variable) || self.choices.percent(60);
            let annotation = if is_annotated { format!(" : {}", result.annotation()) } else { String::new() };
            let body = self.in_function(&[(&n, &Int), (&x, state)], &result, |it| {
                let base = it.expression(&result);
                let mut callee = names[(index + 1) % names.len()].clone();
                if it.is_gradual && it.choices.percent(20) {
                    callee = format!("({} {callee})", it.choices.among(&["opaque", "hide"]));
                }
                let mut step = format!("{callee} ({n} - 1) {}", it.expression(state));
                if it.choices.percent(40) {
                    let inner = it.name('r');
                    step = format!(
                        "let {inner} = {step} in {}",
                        it.with(&[(&inner, &result)], |it| it.expression(&result))
                    );
                }
                format!("if {n} <= 0 then {base} else ({step})")
            });
            members.push(format!("{head}{annotation} = {body}"));
        }
        self.bind(name, &Sort::function(&Digit, &Sort::function(state, &result)));
        format!("let rec {}", members.join(" and "))
    }

    fn generic_function(&mut self) -> String {
        let (name, x, y) = (self.name('g'), self.name('x'), self.name('x'));
        self.is_generic = true;
        let second = self.sort(1);
        let result = self.sort(1);
        let body = self.in_function(&[(&x, &Variable), (&y, &second)], &result, |it| it.expression(&result));
        self.is_generic = false;
        self.generics.push((name.clone(), Sort::function(&second, &result)));
        let argument = self.sort(1);
        let (call, sort) = self.some_generic_call(&argument);
        let signature = format!("({x} : 'a) ({y} : {}) : {}", second.annotation(), result.annotation());
        format!("let {name} {signature} = {body}\n{}\n", self.observation(call, &sort))
    }

    fn effect(&mut self) -> String {
        self.choices.start_part();
        let rich = u32::from(self.fuel > 0);
        self.fuel -= rich;
        let is_container = |binding: &Binding| matches!(binding.sort, Array(_) | Map(_));
        let assignable = self.any(|binding| binding.is_mutable);
        let storable = self.any(is_container);
        let leaves = rich * u32::from(self.is_in_loop);
        let returns = rich * u32::from(self.result.is_some());
        let text = match self.choices.weighted(&[
            8,
            16 * assignable,
            16 * storable,
            9 * rich,
            3 * rich,
            5 * leaves,
            2 * returns,
            2 * rich,
        ]) {
            0 => match self.pick(|_| true) {
                Some(binding) if rich == 1 => self.observation(binding.name, &binding.sort),
                _ => format!("print {}", self.expression(&Any)),
            },
            1 => {
                let Binding { name, sort, .. } = self.pick(|binding| binding.is_mutable).expect("one was seen");
                format!("{name} <- {}", self.expression(&sort))
            }
            2 => {
                let Binding { mut name, sort, .. } = self.pick(is_container).expect("one was seen");
                if self.is_gradual && self.choices.percent(25) {
                    name = format!("({} {name})", self.choices.among(&["opaque", "hide"]));
                }
                match &sort {
                    Array(item) => format!("{name}.({}) <- {}", self.index(), self.expression(item)),
                    _ => format!("Map.set {} {} {name}", self.expression(&Digit), self.expression(sort.parts()[0])),
                }
            }
            3 => self.some_loop(),
            4 => format!("if {} then {}", self.expression(&Bool), self.effect()),
            5 => format!("if {} then {}", self.expression(&Bool), self.choices.among(&["break", "continue"])),
            6 => {
                let result = self.result.clone().expect("inside a function");
                format!("if {} then return {}", self.expression(&Bool), self.expression(&result))
            }
            _ => self.scene(),
        };
        self.choices.end_part();
        format!("({text})")
    }

    /// A few definitions and steps that belong together, around expressions of any form.
    fn scene(&mut self) -> String {
        // The frame costs fuel too, or scenes would nest without end.
        self.fuel = self.fuel.saturating_sub(6);
        match self.choices.weighted(&[4, 3, 2, 2, 2, 2, 1, 2, 2]) {
            0 => self.container_under_connective(),
            1 => self.function_under_connective(),
            2 => self.variable_under_test(),
            3 => self.mixed_group(),
            4 => self.function_with_signature(),
            5 => self.returned_effect(),
            6 => self.fold_over_functions(),
            7 => self.loop_to_any_limit(),
            _ => self.stores_around_call(),
        }
    }

    fn some_loop(&mut self) -> String {
        let name = self.name('i');
        let item = self.sort(1);
        let array = self.pick(|binding| matches!(binding.sort, Array(_)) && !binding.is_mutable);
        let (head, bound) = match (self.choices.weighted(&[2, 1, 1, 1, 1, 4 * u32::from(array.is_some())]), array) {
            (0, _) => (format!("for {name} = {} to {} do", self.choices.among(&[0, 1]), self.expression(&Digit)), Int),
            (1, _) => {
                let w = self.name('w');
                let counts = Int.annotation();
                (format!("let mut {w} : {counts} = 0 in while {w} < 3 do {w} <- {w} + 1; let {name} = {w} in"), Int)
            }
            (2, _) => (format!("for {name} in {} do", self.expression(&List(item.clone().into()))), item),
            (3, _) => (format!("for {name} in {} do", self.expression(&Array(item.clone().into()))), item),
            (5, Some(Binding { name: array, sort, .. })) => {
                let counter = self.name('i');
                let last = self.choices.among(&[" - 1", " - 1", " - 1", " - 2", ""]);
                let head =
                    format!("for {counter} = 0 to Array.length {array}{last} do let {name} = {array}.({counter}) in");
                (head, sort.parts()[0].clone())
            }
            _ => (format!("for {name} in {} do", self.expression(&Text)), Char),
        };
        let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
        let body = self.with(&[(&name, &bound)], |it| format!("{} {}", it.statement(), it.effect()));
        self.is_in_loop = was_in_loop;
        format!("{head} {body} done")
    }
}
