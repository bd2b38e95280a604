//! Loops and stores that tempt an optimiser.

use super::Generator;
use super::sorts::Sort::*;

impl Generator<'_> {
    /// Indexes an array up to a limit that may be of any kind.
    pub(super) fn loop_to_any_limit(&mut self) -> String {
        let [array, limit, function] = ['a', 'v', 'f'].map(|prefix| self.name(prefix));
        let test = self.choices.among(&["!=", "<", "<=", "to"]);
        // Only `!=` takes a limit of any static type.
        let may_differ = test == "!=" || self.lies > 0;
        let sort = if may_differ && self.choices.percent(60) {
            let any = self.sort(1);
            self.choices.among(&[Nil, Bool, Char, any])
        } else {
            Int
        };
        let value = match sort {
            Int if self.choices.percent(70) => {
                self.choices.among(&["2", "1", "0", "Int.smallest", "Int.largest"]).into()
            }
            _ => self.expression(&sort),
        };
        let value = if test != "!=" && sort != Int { format!("({value} : ?)") } else { value };
        let stated = match test {
            "!=" if self.choices.percent(50) => Any.annotation(),
            "!=" => sort.annotation(),
            _ if sort != Int => Unknown.text(),
            _ => Int.annotation(),
        };
        let item = self.choices.among(&[Int, Float, Text]);
        let step =
            self.choices.among(&["$.(i) <- $.(0)", "$.(0) <- $.(i)", "if $.(i) != $.(1) then break", "print $.(i)"]);
        let step = step.replace('$', &array);
        let body = match test {
            "to" => format!("for i = 0 to {limit} do {step} done"),
            _ => format!("let mut i : Int = 0 in while i {test} {limit} do {step}; i <- i + 1 done; print i"),
        };
        // The bits of an atom or a character may pass for an index of a long array.
        let length = self.choices.among(&[2, 3, 70, 500]);
        let filling = self.expression(&item);
        let cells = Array(item.into()).annotation();
        let callee = self.perhaps_hidden(&function);
        format!(
            "let {function} ({array} : {cells}) ({limit} : {stated}) = ({body}) in \
             {callee} (Array.make {length} {filling} : {cells}) {value}"
        )
    }

    /// Stores to one place before, in and after a loop, among calls that read it and the loop's exit, in any order.
    pub(super) fn stores_around_call(&mut self) -> String {
        let [own, reader] = ['m', 'f'].map(|prefix| self.name(prefix));
        let known = self.pick(|binding| binding.is_mutable).filter(|_| self.choices.percent(70));
        let (definition, place, sort) = match known {
            Some(binding) => (String::new(), binding.name, binding.sort),
            None => {
                let sort = self.sort(0);
                let first = self.expression(&sort);
                match self.choices.percent(50) {
                    true => (format!("let mut {own} : {} = {first} in ", sort.annotation()), own, sort),
                    false => {
                        let stated = Array(sort.clone().into()).annotation();
                        (format!("let {own} : {stated} = [|{first}|] in "), format!("{own}.(0)"), sort)
                    }
                }
            }
        };
        let [first, second, last] = [(); 3].map(|()| self.name('v'));
        let values = [&first, &second, &last].map(|name| format!("let {name} = {} in ", self.ascribed(&sort))).concat();
        let callee = self.perhaps_hidden(&reader);
        let calls = [format!("{callee} 1"), format!("print {place}"), format!("(if i > 1 then {callee} 0)")];
        let mut steps = vec![format!("{place} <- (if i == 1 then {first} else {second})"), self.choices.among(&calls)];
        steps.extend(self.choices.percent(30).then(|| format!("{place} <- {last}")));
        let head =
            self.choices.among(&["while true", "while true", "while i < 3", "for j = 1 to 3", "for j in [1, 2]"]);
        if head == "while true" || self.choices.percent(30) {
            let position = self.choices.weighted(&vec![1; steps.len() + 1]);
            steps.insert(position, "(if i > 2 then break)".into());
        }
        if self.choices.percent(30) {
            steps.rotate_left(1);
        }
        format!(
            "{definition}{values}\
             let rec {reader} (n : Int) : Unit = if n <= 0 then print {place} else ({reader} (n - 1); ()) in \
             let mut i : Int = 0 in {head} do {}; i <- i + 1 done; {place} <- {last}; {callee} 0",
            steps.join("; ")
        )
    }
}
