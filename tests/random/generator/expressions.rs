//! Expressions of a wanted sort.

use super::Generator;
use super::sorts::Sort::{self, *};

const INTS: [&str; 12] = ["0", "1", "2", "3", "1", "2", "5", "10", "(-1)", "(-7)", "1000003", "4611686018427387903"];
/// The last ones do not fit in a word.
const FLOATS: [&str; 8] = ["0.5", "1.0", "0.0", "2.25", "(-3.5)", "0.1", "1e300", "1e-200"];
const TEXTS: [&str; 5] = ["\"s\"", "\"\"", "\"l\"", "\"é\"", "\"more than a word\""];

impl Generator<'_> {
    /// Always safe to put beside anything else.
    pub(super) fn expression(&mut self, sort: &Sort) -> String {
        self.choices.start_part();
        let rich = u32::from(self.fuel > 0);
        self.fuel -= rich;
        let gradual = rich * u32::from(self.is_gradual);
        let lies = u32::from(self.lies > 0);
        let usable = self.any(|binding| leads_to(&binding.sort, sort, rich == 1));
        let generic = rich * u32::from(!self.generics.is_empty());
        let weights =
            [10, 30 * usable, 10 * rich, 3 * rich, 12 * rich, 7 * rich, 2 * rich, 6 * gradual, 3 * lies, 8 * generic];
        let text = match self.choices.weighted(&weights) {
            0 => self.construction(sort),
            1 => self.use_of_binding(sort, rich == 1),
            2 => self.operation(sort),
            3 => {
                format!("(if {} then {} else {})", self.expression(&Bool), self.expression(sort), self.expression(sort))
            }
            4 => self.case_analysis(sort),
            5 => self.with(&[], |it| format!("({} {})", it.statement(), it.expression(sort))),
            6 => {
                let domain = self.sort(1);
                format!("({} {})", self.expression(&Sort::function(&domain, sort)), self.expression(&domain))
            }
            7 => self.through_unknown(sort, sort),
            8 => {
                self.lies -= 1;
                let other = self.near(sort);
                self.through_unknown(&other, sort)
            }
            _ => self.generic_call(sort),
        };
        self.choices.end_part();
        text
    }

    /// With exactly this type, so that no branch on it is ruled out.
    pub(super) fn ascribed(&mut self, sort: &Sort) -> String {
        format!("({} : {})", self.expression(sort), sort.annotation())
    }

    fn through_unknown(&mut self, own: &Sort, wanted: &Sort) -> String {
        let inner = self.expression(own);
        let hidden = match self.choices.weighted(&[2, 2, 1]) {
            0 => format!("(opaque {inner})"),
            1 => format!("(hide {inner})"),
            _ => format!("({inner} : ?)"),
        };
        if self.choices.percent(40) { format!("({hidden} : {})", wanted.annotation()) } else { hidden }
    }

    fn use_of_binding(&mut self, wanted: &Sort, indirectly: bool) -> String {
        let binding = self.pick(|binding| leads_to(&binding.sort, wanted, indirectly)).expect("one was seen");
        let mut text = binding.name;
        let mut sort = binding.sort;
        while !sort.fits(wanted) {
            let onward: Vec<usize> =
                steps(&sort).into_iter().filter(|&part| leads_to(sort.parts()[part], wanted, true)).collect();
            let part = self.choices.among(&onward);
            (text, sort) = (self.step(&text, &sort, part), sort.parts()[part].clone());
        }
        text
    }

    /// Gets one of the `steps` of a sort out of a value.
    pub(super) fn step(&mut self, text: &str, sort: &Sort, part: usize) -> String {
        match sort {
            Pair(..) if self.choices.percent(50) => format!("({} {text})", ["fst", "snd"][part]),
            Pair(..) => format!("({text}).{part}"),
            Closed(..) | Open(..) => format!("{text}.{}", ["a", "b"][part]),
            Array(_) => format!("{text}.({})", self.index()),
            Map(value) => format!("(Map.get_or {} {} {text})", self.expression(value), self.expression(&Digit)),
            Function(domain, _) => format!("({text} {})", self.expression(domain)),
            _ => format!("({text} {})", self.ascribed_plainly(&[Int, Text][part])),
        }
    }

    /// Of exactly this type in every version of the program.
    pub(super) fn ascribed_plainly(&mut self, sort: &Sort) -> String {
        format!("({} : {})", self.expression(sort), sort.text())
    }

    pub(super) fn index(&mut self) -> String {
        match self.choices.weighted(&[12, 6, 1]) {
            2 => self.expression(&Int),
            small => small.to_string(),
        }
    }

    fn several(&mut self, sort: &Sort, least: usize) -> String {
        let count = least + self.choices.weighted(&[1, 3, 2 * u32::from(self.fuel > 0)]);
        (0..count).map(|_| self.expression(sort)).collect::<Vec<_>>().join(", ")
    }

    fn construction(&mut self, sort: &Sort) -> String {
        match sort {
            Int => self.choices.among(&INTS).into(),
            Digit => self.choices.among(&["0", "1", "2", "3", "9"]).into(),
            Float => self.choices.among(&FLOATS).into(),
            Text => self.choices.among(&TEXTS).into(),
            Bool => self.choices.among(&["true", "false"]).into(),
            Char => self.choices.among(&["'c'", "'λ'"]).into(),
            Nil => "nil".into(),
            Variable => self.use_of_binding(sort, false),
            Any | Unknown => {
                let own = self.sort(self.fuel.min(1));
                self.expression(&own)
            }
            Tree(_) if self.fuel == 0 || !self.choices.percent(80) => "nil".into(),
            Tree(item) => format!("({}, {}, {})", self.expression(sort), self.expression(item), self.expression(sort)),
            List(item) => format!("[{}]", self.several(item, 0)),
            Array(item) => {
                let array = match self.choices.percent(30) {
                    false => format!("[| {}, {} |]", self.expression(item), self.several(item, 1)),
                    true => format!("(Array.make 2 {})", self.expression(item)),
                };
                self.fixed(array, sort)
            }
            Map(value) => {
                let name = self.name('m');
                let new = self.fixed("(Map.create ())".into(), sort);
                format!(
                    "(let {name} = {new} in Map.set {} {} {name}; {name})",
                    self.expression(&Digit),
                    self.expression(value)
                )
            }
            Pair(a, b) => format!("({}, {})", self.expression(a), self.expression(b)),
            Closed(a, b) if self.choices.percent(30) => {
                format!("{{b = {}, a = {}}}", self.expression(b), self.expression(a))
            }
            Closed(a, b) => format!("{{a = {}, b = {}}}", self.expression(a), self.expression(b)),
            Open(a, c) => match self.choices.weighted(&[1, 1, 1]) {
                0 => format!("{{a = {}}}", self.expression(a)),
                1 => format!("{{_z = 0, a = {}, c = {}}}", self.expression(a), self.expression(c)),
                _ => format!("{{a = {}, b = {}}}", self.expression(a), self.expression(&Any)),
            },
            Tagged(_, b) if self.choices.percent(50) => format!("{{tag = \"r\", r = {}}}", self.expression(b)),
            Tagged(a, _) => format!("{{tag = \"l\", l = {}}}", self.expression(a)),
            Either(a, b) => {
                let member = self.choices.among(&[a, b]);
                self.expression(member)
            }
            Function(domain, result) => {
                let name = self.name('x');
                let parameter = self.parameter(&name, domain);
                format!(
                    "(fun {parameter} -> {})",
                    self.in_function(&[(&name, domain)], result, |it| it.expression(result))
                )
            }
            Overloaded(a, b) => {
                let name = self.name('x');
                let [yes, no] = [(Int, a), (Text, b)]
                    .map(|(case, result)| self.in_function(&[(&name, &case)], result, |it| it.expression(result)));
                let head = match self.choices.percent(50) {
                    false => format!("({}) {name}", sort.text()),
                    true => self.parameter(&name, &Either(Int.into(), Text.into())),
                };
                format!("(fun {head} -> if {name} is Int then {yes} else {no})")
            }
        }
    }

    /// A new array or map, whose element type only an annotation fixes.
    fn fixed(&mut self, new: String, sort: &Sort) -> String {
        if self.is_gradual && self.choices.percent(50) { new } else { format!("({new} : {})", sort.annotation()) }
    }

    fn operation(&mut self, sort: &Sort) -> String {
        match (sort, self.choices.weighted(&[4, 2, 1, 1, 1])) {
            (Int | Float, 0) => self.binary(sort, &["+", "-", "*"]),
            (Int, 1) => {
                let divisor = if self.choices.percent(25) {
                    self.expression(&Int)
                } else {
                    self.choices.among(&["2", "3", "(-4)", "8"]).into()
                };
                format!("({} {} {divisor})", self.expression(&Int), self.choices.among(&["/", "%"]))
            }
            (Int, 2) => {
                let item = self.sort(0).into();
                let (function, of) = self.choices.among(&[
                    ("String.length", Text),
                    ("List.length", List(std::rc::Rc::clone(&item))),
                    ("Array.length", Array(item.clone())),
                    ("Map.size", Map(item)),
                    ("Char.code", Char),
                ]);
                format!("({function} {})", self.expression(&of))
            }
            (Int | Float, 3) => format!("(-{})", self.expression(sort)),
            (Float, 1) => format!("(Float.of_int {})", self.expression(&Int)),
            (Float, 2) => self.binary(sort, &["/"]),
            (Digit, 0..=2) => {
                let name = self.name('n');
                let value = self.ascribed(&Int);
                format!("(let {name} = {value} in if {name} < 0 then 0 else if {name} > 9 then 9 else {name})")
            }
            (Text, 0 | 1) => self.binary(sort, &["^"]),
            (Text, 2) => format!("(show {})", self.expression(&Int)),
            (Bool, 0) => {
                let ordered = self.choices.among(&[Int, Int, Float, Text, Char]);
                self.binary(&ordered, &["<", "<=", ">", ">=", "=="])
            }
            (Bool, 1) => self.binary(sort, &["&&", "||"]),
            (Bool, 2) => format!("(not {})", self.expression(sort)),
            (Bool, 3) => {
                let compared = self.sort(1);
                self.binary(if compared.is_testable() { &compared } else { &Any }, &["==", "!="])
            }
            (List(item), 0) => format!("({} :: {})", self.expression(item), self.expression(sort)),
            (List(item) | Array(item), 1) => {
                let old = self.sort(1);
                let (module, source) = if let List(_) = sort {
                    ("List", List(old.clone().into()))
                } else {
                    ("Array", Array(old.clone().into()))
                };
                let function = self.expression(&Sort::function(&old, item));
                format!("({module}.map {function} {} : {})", self.ascribed(&source), sort.annotation())
            }
            (List(item), 2) => {
                format!("(List.filter {} {})", self.expression(&Sort::function(item, &Bool)), self.expression(sort))
            }
            (List(_), 3) => format!("(List.append {} (List.rev {}))", self.expression(sort), self.expression(sort)),
            (Closed(a, _) | Open(a, _), 0 | 1) => {
                format!("{{{} with a = {}}}", self.expression(sort), self.expression(a))
            }
            (Open(..), 2) => format!("({}\\{})", self.expression(sort), self.choices.among(&["c", "b"])),
            (_, 4) => {
                let item = self.sort(1);
                let function = self.expression(&Sort::function(sort, &Sort::function(&item, sort)));
                let first = self.ascribed(sort);
                let items = self.expression(&List(item.into()));
                format!("(List.fold {function} {first} {items} : {})", sort.annotation())
            }
            _ => self.construction(sort),
        }
    }

    fn binary(&mut self, operands: &Sort, operators: &[&str]) -> String {
        format!("({} {} {})", self.expression(operands), self.choices.among(operators), self.expression(operands))
    }

    fn generic_call(&mut self, wanted: &Sort) -> String {
        let name = self.name('r');
        let call = self.some_generic_call(wanted);
        format!("(let {name} = {} in {})", call.0, self.with(&[(&name, &call.1)], |it| it.expression(wanted)))
    }

    /// A call of a generic function at `argument`, and the sort of its result.
    pub(super) fn some_generic_call(&mut self, argument: &Sort) -> (String, Sort) {
        let (function, rest) = self.choices.among(&self.generics.clone());
        let rest = rest.instance(argument);
        let first = self.ascribed(argument);
        let second = self.ascribed(rest.parts()[0]);
        (format!("({function} {first} {second} : {})", rest.parts()[1].annotation()), rest.parts()[1].clone())
    }
}

/// The parts of a sort that one can get out of its values without a test.
pub fn steps(sort: &Sort) -> Vec<usize> {
    match sort {
        Pair(..) | Closed(..) | Overloaded(..) => vec![0, 1],
        Open(..) | Array(_) | Map(_) => vec![0],
        Function(..) => vec![1],
        _ => Vec::new(),
    }
}

fn leads_to(sort: &Sort, wanted: &Sort, indirectly: bool) -> bool {
    sort.fits(wanted) || indirectly && steps(sort).into_iter().any(|part| leads_to(sort.parts()[part], wanted, true))
}
