//! Expressions that tell the cases of a value apart, in each of the ways that the checker follows.

use super::Generator;
use super::sorts::Sort::{self, *};

impl Generator<'_> {
    pub(super) fn case_analysis(&mut self, wanted: &Sort) -> String {
        let has_cases =
            |sort: &Sort| !matches!(sort, Float | Nil | Variable | Array(_) | Map(_) | Function(..) | Overloaded(..));
        let known = if self.choices.percent(75) { self.pick(|binding| has_cases(&binding.sort)) } else { None };
        match known {
            Some(binding) if !binding.is_mutable => self.cases_of(&binding.name, &binding.sort, wanted),
            // What is known of a mutable variable may not outlast the next expression, so its value is kept at once.
            Some(binding) => match &binding.sort {
                Either(a, b) => {
                    let [yes, no] = [a, b].map(|case| self.naming(&binding.name, case, wanted));
                    format!("(if {} is {} then {yes} else {no})", binding.name, a.kinds().join(" | "))
                }
                sort => self.naming(&binding.name, sort, wanted),
            },
            None => {
                let name = self.name('v');
                let sort = self.sort(2);
                if let Either(a, b) = &sort {
                    match self.choices.weighted(&[3, 1, 1, 1]) {
                        0 => {}
                        1 => return self.remembered_call(&sort, wanted),
                        2 => return self.correlated([a, b], wanted),
                        _ => return self.written(&sort, a, wanted),
                    }
                }
                let mut value = self.expression(&sort);
                // A test of the copy would narrow the original too, perhaps to a type that the branch cannot use.
                if self.scope.iter().any(|binding| binding.name == value && binding.sort != sort) {
                    value = format!("(let copy (x : {0}) : {0} = x in copy {value})", sort.text());
                }
                format!("(let {name} : {} = {value} in {})", sort.annotation(), self.cases_of(&name, &sort, wanted))
            }
        }
    }

    /// Tests the result of a pure function, and calls it again.
    fn remembered_call(&mut self, sort: &Sort, wanted: &Sort) -> String {
        let [first, second, function, argument] = ['v', 'v', 'f', 'n'].map(|prefix| self.name(prefix));
        let values = format!("let {first} = {} in let {second} = {} in", self.ascribed(sort), self.ascribed(sort));
        let definition =
            format!("let {function} (n : Int) : {} = if n < 1 then {first} else {second}", sort.annotation());
        let given = self.ascribed(&Int);
        let call = format!("({function} {argument})");
        format!("({values} {definition} in let {argument} = {given} in {})", self.cases_of(&call, sort, wanted))
    }

    /// Applies a function to an argument that fits it only member by member.
    fn correlated(&mut self, cases: [&Sort; 2], wanted: &Sort) -> String {
        let jobs = cases.map(|case| Pair(case.clone().into(), Sort::function(case, wanted).into()));
        let name = self.name('v');
        let job = self.choices.among(&jobs);
        // If only the first elements became `?`, nothing would tell the members apart.
        let union = super::marked(&format!("{} | {}", jobs[0].text(), jobs[1].text()));
        format!("(let {name} : {union} = {} in (snd {name}) (fst {name}))", self.expression(&job))
    }

    /// Uses what a write tells of a mutable variable.
    fn written(&mut self, sort: &Sort, member: &Sort, wanted: &Sort) -> String {
        let name = self.name('m');
        let first = self.expression(sort);
        self.with(&[], |it| {
            it.scope.push(super::Binding { name: name.clone(), sort: sort.clone(), is_mutable: true });
            let before = it.statement();
            let value = it.expression(member);
            let after = it.naming(&name, member, wanted);
            format!("(let mut {name} : {} = {first} in {before} {name} <- {value}; {after})", sort.annotation())
        })
    }

    fn naming(&mut self, value: &str, sort: &Sort, wanted: &Sort) -> String {
        let name = self.name('v');
        format!("(let {name} = {value} in {})", self.knowing(&[(&name, sort)], wanted))
    }

    fn knowing(&mut self, facts: &[(&str, &Sort)], wanted: &Sort) -> String {
        self.with(facts, |it| it.expression(wanted))
    }

    fn cases_of(&mut self, subject: &str, sort: &Sort, wanted: &Sort) -> String {
        let [x, y, z] = ['p', 'p', 'p'].map(|prefix| self.name(prefix));
        let arms = |arms: &[(String, String)]| {
            let arms: String = arms.iter().map(|(pattern, body)| format!(" | {pattern} -> {body}")).collect();
            format!("(match {subject} with{arms} end)")
        };
        match sort {
            Either(a, b) => self.branch(subject, &a.kinds().join(" | "), [a, b], wanted),
            Any | Unknown => {
                let tested = self.sort(1);
                let tested = if tested.is_testable() { tested } else { Int };
                self.branch(subject, &tested.text(), [&tested, sort], wanted)
            }
            Int if self.choices.percent(50) => self.branch(subject, "0--9", [&Digit, &Int], wanted),
            Int | Digit | Text | Char | Bool => {
                let literals: &[&str] = match sort {
                    Text => &["\"s\"", "\"\" | \"l\"", "\"more than a word\""],
                    Char => &["'c'"],
                    Bool => &["true"],
                    _ => &["0", "1 | 9", "2", "3"],
                };
                let count = 1 + self.choices.weighted(&vec![1; literals.len()]);
                let patterns = literals[..count].iter().chain(&["_"]);
                arms(&patterns.map(|pattern| (pattern.to_string(), self.expression(wanted))).collect::<Vec<_>>())
            }
            List(item) => {
                let mut cases = vec![("[]".into(), self.expression(wanted))];
                if self.choices.percent(30) {
                    let guard = self.knowing(&[(&z, item)], &Bool);
                    cases.push((format!("[{z}] when {guard}"), self.knowing(&[(&z, item)], wanted)));
                }
                cases.push((format!("{x} :: {y}"), self.knowing(&[(&y, sort), (&x, item)], wanted)));
                arms(&cases)
            }
            Tree(item) => arms(&[
                ("nil".into(), self.expression(wanted)),
                (format!("({x}, {y}, {z})"), self.knowing(&[(&x, sort), (&z, sort), (&y, item)], wanted)),
            ]),
            Tagged(a, b) if self.choices.percent(50) => {
                let [left, right] = [('l', a), ('r', b)]
                    .map(|(label, case)| self.knowing(&[(&format!("{subject}.{label}"), case)], wanted));
                format!("(if {subject}.tag == \"l\" then {left} else {right})")
            }
            Tagged(a, b) => arms(&[
                (format!("{{tag = \"l\", l = {x}}}"), self.knowing(&[(&x, a)], wanted)),
                (format!("{{r = {y} ..}}"), self.knowing(&[(&y, b)], wanted)),
            ]),
            Open(_, c) => {
                let present = self.knowing(&[(&format!("{subject}.c"), c)], wanted);
                format!("(if {subject} is {{c = Any ..}} then {present} else {})", self.expression(wanted))
            }
            Pair(a, _) if self.choices.percent(50) => self.cases_of(&format!("(fst {subject})"), a, wanted),
            Closed(_, b) if self.choices.percent(50) => self.cases_of(&format!("{subject}.b"), b, wanted),
            Pair(a, b) | Closed(a, b) => {
                let pattern = if let Pair(..) = sort { format!("({x}, {y})") } else { format!("{{a = {x}, b = {y}}}") };
                format!("(let {pattern} = {subject} in {})", self.knowing(&[(&x, a), (&y, b)], wanted))
            }
            _ => self.knowing(&[(subject, sort)], wanted),
        }
    }

    /// Branches on `subject is tested`, which leaves the subject one of two sorts.
    fn branch(&mut self, subject: &str, tested: &str, [passed, failed]: [&Sort; 2], wanted: &Sort) -> String {
        let name = self.name('t');
        let test = format!("{subject} is {tested}");
        let form = self.choices.weighted(&[6, 1, 1, 2, 1, 1, 2, 1, 2 * u32::from(self.result.is_some())]);
        let yes = self.knowing(&[(subject, passed)], wanted);
        let mut no = |sort: &Sort| self.knowing(&[(subject, failed)], sort);
        match form {
            0 => format!("(if {test} then {yes} else {})", no(wanted)),
            1 => format!("(if not ({test}) then {} else {yes})", no(wanted)),
            2 => format!("(let {name} = {test} in if {name} then {yes} else {})", no(wanted)),
            3 => format!("(match {subject} with | _ is {tested} -> {yes} | _ -> {} end)", no(wanted)),
            4 => {
                format!("(let {name} (x : Any) = x is {tested} in if {name} {subject} then {yes} else {})", no(wanted))
            }
            5 => format!(
                "(let {name} (x : Any) : x is {tested} = x is {tested} in if {name} {subject} then {yes} else {})",
                no(wanted)
            ),
            6 => {
                let further = self.knowing(&[(subject, passed)], &Bool);
                format!("(if {test} && {further} then {yes} else {})", self.expression(wanted))
            }
            7 => {
                let further = self.knowing(&[(subject, passed)], &Bool);
                format!("(if not ({test}) || {further} then {} else {yes})", self.expression(wanted))
            }
            _ => {
                let result = self.result.clone().expect("inside a function");
                format!("(if not ({test}) then return {}; {yes})", self.knowing(&[(subject, failed)], &result))
            }
        }
    }
}
