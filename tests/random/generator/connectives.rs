//! Writes and calls through unions and intersections of array, map and function types, and through type variables.
//!
//! These annotations are never erased, since a cast to such a union could not choose.

use super::Generator;
use super::sorts::Sort::{self, *};

impl Generator<'_> {
    /// Passes an array or a map to a function that knows less of it, and then uses it at its own type.
    pub(super) fn container_under_connective(&mut self) -> String {
        let [container, value, function, variable] = ['c', 'v', 'f', 't'].map(|prefix| self.name(prefix));
        let form = self.choices.among(&[Array, Array, Map]);
        // An array of floats has a layout of its own.
        let [written, other] = [(); 2].map(|()| if self.choices.percent(25) { Float } else { self.sort(1) });
        let [own, sibling, loose] = [&written, &other, &Unknown].map(|item| form(item.clone().into()).text());
        let gradual = u32::from(self.is_gradual);
        let choice = self.choices.weighted(&[4, 1, 1, 3 * gradual, gradual, gradual, gradual]);
        let (stated, is_writable, takes_any) = match choice {
            0 => (format!("{own} | {sibling}"), false, false),
            1 => (format!("{own} & '{variable}"), true, false),
            2 => (format!("({own} | Int) & ({own} | String)"), true, false),
            3 => (format!("{own} | {loose}"), true, true),
            4 => (format!("{own} & {loose}"), true, false),
            5 => (format!("{loose} & '{variable}"), true, true),
            _ => (format!("{own} & ?"), true, false),
        };
        let takes_other = (choice == 0 || takes_any && self.lies > 0) && self.choices.percent(50);
        let sort = form(if takes_other { other } else { written.clone() }.into());
        let body = match (&sort, is_writable && self.choices.percent(75)) {
            (Array(_), true) => self.choices.among(&["x.(0) <- $", "x.(0) <- $; print x.(1)", "x.(1) <- x.(0)"]),
            (_, true) => self.choices.among(&["Map.set 0 $ x", "Map.set 1 $ x; print x"]),
            (Array(_), false) => self.choices.among(&[
                "print x.(0)",
                "for item in x do print item done",
                "print (Array.to_list x)",
                "print (Array.copy x)",
                "Array.reverse x",
            ]),
            (_, false) => self.choices.among(&["print (Map.size x)", "print (Map.values x)", "print (Map.copy x)"]),
        };
        let given = self.ascribed_plainly(&sort);
        let stored = self.ascribed_plainly(&written);
        let callee = self.perhaps_hidden(&function);
        let after = self.with(&[(&container, &sort)], |it| it.expression(sort.parts()[0]));
        format!(
            "let {container} = {given} in let {value} = {stored} in let {function} (x : {stated}) = ({}) in \
             {callee} {container}; print {container}; print {after}",
            body.replace('$', &value)
        )
    }

    /// Passes a function to one that knows less of it, and calls it there.
    pub(super) fn function_under_connective(&mut self) -> String {
        let [given, value, function, variable] = ['g', 'v', 'f', 't'].map(|prefix| self.name(prefix));
        let [domain, result, other] = [(); 3].map(|()| self.sort(1));
        let own = Sort::function(&domain, &result);
        let gradual = u32::from(self.is_gradual);
        let choice = self.choices.weighted(&[2, 2, 1, 1, 3 * gradual, gradual, gradual]);
        let sibling = match choice {
            0 => Sort::function(&domain, &other),
            1 => Sort::function(&Any, &other),
            _ => Sort::function(&Unknown, &result),
        };
        let stated = match choice {
            0 | 1 | 4 if self.choices.percent(50) => format!("{} | {}", sibling.text(), own.text()),
            0 | 1 | 4 => format!("{} | {}", own.text(), sibling.text()),
            2 => format!("{} & '{variable}", own.text()),
            3 => format!("{} & {}", own.text(), Sort::function(&domain, &Any).text()),
            5 => format!("{} & '{variable}", sibling.text()),
            _ => format!("{} & ?", own.text()),
        };
        let passed = match choice {
            0 | 1 if self.choices.percent(50) => sibling,
            4 | 5 if self.lies > 0 && self.choices.percent(50) => Sort::function(&other, &result),
            _ => own,
        };
        let passed = self.ascribed_plainly(&passed);
        let argument = self.ascribed_plainly(&domain);
        let callee = self.perhaps_hidden(&function);
        format!(
            "let {given} = {passed} in let {value} = {argument} in \
             let {function} (x : {stated}) = print (x {value}) in {callee} {given}"
        )
    }

    /// A generic function that tests a value of its type variable, and uses what it learns.
    pub(super) fn variable_under_test(&mut self) -> String {
        let [given, value, function, variable] = ['g', 'v', 'f', 't'].map(|prefix| self.name(prefix));
        let item = self.sort(1);
        let gradual = u32::from(self.is_gradual);
        let (sort, tested, step) = match self.choices.weighted(&[2, gradual, gradual]) {
            0 => {
                let tested = if item.is_testable() { item.clone() } else { Int };
                let step = format!("print (x : {})", tested.annotation());
                (tested.clone(), tested.text(), step)
            }
            1 => (Array(item.clone().into()), "Array(?)".into(), format!("x.(0) <- {value}")),
            _ => (Sort::function(&item, &Any), "Function".into(), format!("print ((x : ?) {value})")),
        };
        let passed = if self.choices.percent(70) { sort } else { self.near(&sort) };
        let passed = self.ascribed_plainly(&passed);
        let used = self.ascribed_plainly(&item);
        let callee = self.perhaps_hidden(&function);
        format!(
            "let {given} = {passed} in let {value} = {used} in \
             let {function} (x : '{variable}) : '{variable} = if x is {tested} then ({step}; x) else x in \
             print ({callee} {given})"
        )
    }

    /// A hidden function checks its own argument.
    pub(super) fn perhaps_hidden(&mut self, function: &str) -> String {
        match self.is_gradual && self.choices.percent(40) {
            true => format!("{} {function}", self.choices.among(&["opaque", "hide"])),
            false => function.into(),
        }
    }
}
