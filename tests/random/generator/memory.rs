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
        let sort = if may_differ && self.choices.percent(60) { self.sort(1) } else { Int };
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
        let cells = Array(item.into());
        let step = self.choices.among(&["print $.(i)", "$.(i) <- $.(0)", "if $.(i) == $.(1) then break"]);
        let step = step.replace('$', &array);
        let body = match test {
            "to" => format!("for i = 0 to {limit} do {step} done"),
            _ => format!("let mut i : Int = 0 in while i {test} {limit} do {step}; i <- i + 1 done; print i"),
        };
        let given = self.expression(&cells);
        let callee = self.perhaps_hidden(&function);
        format!(
            "let {function} ({array} : {}) ({limit} : {stated}) = ({body}) in {callee} {given} {value}",
            cells.annotation()
        )
    }

    /// Stores to one place on both sides of a call that reads it.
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
        let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
        let [before, after] = [(); 2].map(|()| self.expression(&sort));
        self.is_in_loop = was_in_loop;
        let callee = self.perhaps_hidden(&reader);
        let call = self.choices.among(&["$ 1", "$ 0", "if i > 1 then $ 1", "for j = 1 to i do $ j done"]);
        let steps = format!("{place} <- {before}; ({}); {place} <- {after}", call.replace('$', &callee));
        let rounds = match self.choices.weighted(&[2, 1, 1]) {
            0 => format!("for i = 1 to 3 do {steps} done"),
            1 => format!("for i in [1, 2] do {steps} done"),
            _ => format!("let mut i : Int = 0 in while i < 2 do i <- i + 1; {steps} done"),
        };
        format!(
            "{definition}let rec {reader} (n : Int) : Unit = if n <= 0 then print {place} else ({reader} (n - 1); ()) in \
             {rounds}; print {place}"
        )
    }
}
