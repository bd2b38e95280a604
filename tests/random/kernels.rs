//! Makes loops over arrays with indices and sums near their limits, to try the removal and hoisting of checks.

use crate::choices::Choices;
use crate::sample::Sample;

const MOST: &str = "4611686018427387903";
const PRELUDE: &str = "\
let f (a : Array(Int)) (b : Array(Int)) (x : Int) (y : Int) (z : Int) =
let mut s : Int = 0 in let mut t : (Int, Int) = (x, 1) in let mut steps : Int = 0 in
let m : Array(Array(Int)) = opaque ([| a, b, a, b |] : Array(Array(Int))) in
";

pub fn sample(choices: &mut Choices) -> Sample {
    let mut kernel = Kernel { choices, variables: ["x", "y", "z"].map(String::from).into() };
    let depth = kernel.choices.among(&[0, 0, 1]);
    let body = kernel.counted_loop(depth).replace('\n', "\n  ");
    let mut text = format!("{}{body};\n  print (s, t, a, b)\n", PRELUDE.replace('\n', "\n  "));
    text += "let a : Array(Int) = [| 1, 0, 2, 1, 3, 0, 1, 2, 2 |]\n";
    text += "let b : Array(Int) = [| 2, 1, 0, 3, 1, 1, 0, 2, 1, 0 |]\n";
    // A failure ends the program, so the gentle calls come first.
    let near = format!("({MOST} - 2)");
    let least = format!("(-{MOST} - 1)");
    let numbers = ["1", "2", "0", "3", "8", "9", "(-1)", "10", MOST, &near, &least, "2147483648"];
    for count in [2, 4, 8, numbers.len(), numbers.len()] {
        let [x, y, z] = [(); 3].map(|()| choices.among(&numbers[..count]));
        text += &format!("opaque f a {} {x} {y} {z}\n", choices.among(&["b", "b", "a"]));
    }
    Sample { text, is_well_typed: true, ..Sample::default() }
}

struct Kernel<'a> {
    choices: &'a mut Choices,
    /// The innermost counter is last.
    variables: Vec<String>,
}

impl Kernel<'_> {
    fn counted_loop(&mut self, depth: u32) -> String {
        let low = if self.choices.percent(50) { self.choices.among(&["0", "1"]).into() } else { self.number(1) };
        let is_short = self.choices.percent(30);
        let high =
            if is_short { format!("Array.length a - {}", self.choices.among(&[2, 1, 0])) } else { self.number(0) };
        let stride = if self.choices.percent(25) { self.number(0) } else { "1".into() };
        let i = format!("i{}", self.variables.len());
        self.variables.push(i.clone());
        let statements: Vec<String> = (0..self.choices.among(&[1, 2, 3])).map(|_| self.statement(depth)).collect();
        self.variables.pop();
        let body = format!("{};\nsteps <- steps + 1; if steps > 100 then break", statements.join(";\n"));
        let (first, tests, sign, last) = match self.choices.weighted(&[2, 1, 1]) {
            0 => return format!("for {i} = {low} to {high} do\n{body}\ndone"),
            1 => (low, ["<", "<=", "!="], '+', high),
            _ => (high, [">", ">=", "!="], '-', low),
        };
        let test = self.choices.among(&tests);
        format!(
            "(let mut {i} : Int = {first} in while {i} {test} {last} do\n{body};\n{i} <- {i} {sign} {stride}\ndone)"
        )
    }

    fn statement(&mut self, depth: u32) -> String {
        match self.choices.weighted(&[4, 4, 1, 1, 3, 1, 6 * depth]) {
            0 => format!("s <- s + {}", self.number(2)),
            1 => format!("{}.({}) <- {}", self.choices.among(&["a", "b"]), self.number(1), self.number(1)),
            2 => format!("t <- ({}, t.0)", self.number(1)),
            3 => format!("m.(1) <- {}", self.choices.among(&["a", "b"])),
            4 => format!("(if {} then ({}))", self.condition(), self.statement(0)),
            5 => format!("(if {} then break)", self.condition()),
            _ => self.counted_loop(depth - 1),
        }
    }

    fn condition(&mut self) -> String {
        format!("{} {} {}", self.number(1), self.choices.among(&["<", "<=", ">", ">=", "==", "!="]), self.number(0))
    }

    fn number(&mut self, depth: u32) -> String {
        let deep = depth.min(1);
        match self.choices.weighted(&[3, 5, 3, 1, 9 * deep, 4 * deep, deep]) {
            0 => self.choices.among(&["1", "0", "2", "3"]).into(),
            1 => self.variables[self.variables.len() - 1].clone(),
            2 => self.choices.among(&self.variables),
            3 => self.choices.among(&["t.1", "(Array.length b - 1)", "s"]).into(),
            4 => {
                let operator = self.choices.among(&["+", "+", "+", "-", "-", "*", "*", "/", "%"]);
                format!("({} {operator} {})", self.number(depth - 1), self.number(depth - 1))
            }
            5 => format!("{}.({})", self.choices.among(&["a", "b"]), self.number(depth - 1)),
            _ => format!("m.({}).({})", self.choices.among(&["1", "x"]), self.number(0)),
        }
    }
}
