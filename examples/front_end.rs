//! A front end for a tiny postfix language. Worra checks, compiles and runs it, and errors point into its own text.
//!
//! Run it with `cargo run --example front_end`.

use std::ops::Range;
use worra::tree::{Binder, Definition, Expression, Item, Kind, Text};
use worra::{Compiler, Source, Value};

/// `x body def:name` defines a function of `x`, and `value name()` calls one.
const PROGRAM: &str = "\
x x * def:square
3 square() 4 square() + print()
'seven square() print()
";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let items = parse(PROGRAM)?;
    let mut program =
        Compiler::new().output(std::io::stdout()).compile(Source::tree("squares.post", PROGRAM, &items))?;
    for cast in program.casts() {
        println!("{}: {:?} of `{}` is {:?}", cast.place, cast.kind, cast.text, cast.status);
    }
    if let Err(error) = program.run() {
        println!("{error}");
    }
    Ok(())
}

fn parse(text: &str) -> Result<Vec<Item>, String> {
    let mut items = Vec::new();
    let mut stack = Vec::<Expression>::new();
    for (range, word) in words(text) {
        let mut pop = || stack.pop().ok_or_else(|| format!("`{word}` lacks an operand"));
        let here = |kind| Expression::new(range.clone(), kind);
        let expression = if let Some(name) = word.strip_prefix("def:") {
            let binder = |name| Binder::new(Text::new(range.clone(), name), None);
            let function = here(Kind::Function(vec![binder("x")], None, pop()?));
            items.push(Item::Define(Definition::Constant(binder(name), function)));
            continue;
        } else if let Some(name) = word.strip_suffix("()") {
            let argument = pop()?;
            Expression::new(argument.range.start..range.end, Kind::Apply(here(Kind::Name(name.into())), vec![argument]))
        } else if let "+" | "-" | "*" | "/" = word {
            let right = pop()?;
            let left = pop()?;
            Expression::new(left.range.start..range.end, Kind::Operator(word.into(), left, right))
        } else if let Some(quoted) = word.strip_prefix('\'') {
            here(Kind::Literal(Value::String(quoted.into())))
        } else {
            here(word.parse().map_or_else(|_| Kind::Name(word.into()), |number| Kind::Literal(Value::Int(number))))
        };
        stack.push(expression);
    }
    Ok(items.into_iter().chain(stack.into_iter().map(Item::Evaluate)).collect())
}

fn words(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    let mut start = 0;
    let placed = text.split([' ', '\n']).map(move |word| {
        let range = start..start + word.len();
        start = range.end + 1;
        (range, word)
    });
    placed.filter(|(_, word)| !word.is_empty())
}
