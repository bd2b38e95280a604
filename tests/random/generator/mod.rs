//! Makes programs that the checker must accept. Most run to their end; some pass a wrong value through `?`.

mod connectives;
mod expressions;
mod functions;
mod memory;
mod narrowing;
mod program;
mod sorts;
mod statements;

use crate::choices::Choices;
use crate::sample::Sample;
use sorts::Sort;

/// They enclose a part of an annotation.
const START: char = '«';
const END: char = '»';
/// Opens the type of a pair, so that it can be given another name.
const PAIR: &str = "‹";

pub fn sample(choices: &mut Choices) -> Sample {
    let is_gradual = choices.percent(75);
    let lies = if is_gradual { choices.among(&[0, 0, 1, 1, 3]) } else { 0 };
    let compile_erased = choices.percent(45);
    let erased_percent = choices.among(&[100, 50, 25, 10]);
    let fuel = [12, 20, 35, 70][choices.weighted(&[8, 7, 4, 1])];
    let erasure_seed = choices.weighted(&[1; 64]);
    let mut generator = Generator {
        choices,
        scope: Vec::new(),
        generics: Vec::new(),
        fuel,
        lies,
        is_gradual,
        is_generic: false,
        result: None,
        is_in_loop: false,
        names: 0,
    };
    let marked = generator.program();
    let mut random = fastrand::Rng::with_seed(erasure_seed as u64);
    let erased = erase(&marked, || random.u32(..100) < erased_percent);
    let text = erase(&marked, || false);
    let erased = (erased != text).then_some(erased);
    Sample { text, is_well_typed: true, is_static: !is_gradual, erased, compile_erased, variation: 0 }
}

/// Lets an annotation be erased, unless it shares a type variable with others.
fn marked(annotation: &str) -> String {
    if annotation.contains("'a") { annotation.into() } else { format!("{START}{annotation}{END}") }
}

fn erase(marked: &str, mut decide: impl FnMut() -> bool) -> String {
    let mut text = String::new();
    let mut erased_depth = 0;
    for character in marked.chars() {
        match character {
            START if erased_depth > 0 => erased_depth += 1,
            START if decide() => {
                erased_depth = 1;
                text.push('?');
            }
            END if erased_depth > 0 => erased_depth -= 1,
            START | END => {}
            _ => text.extend((erased_depth == 0).then_some(character)),
        }
    }
    text
}

struct Generator<'a> {
    choices: &'a mut Choices,
    /// Innermost last.
    scope: Vec<Binding>,
    /// Each takes an `'a` and then has this sort.
    generics: Vec<(String, Sort)>,
    /// How many more expressions may be other than the simplest.
    fuel: u32,
    /// How many more values may have the wrong type.
    lies: u32,
    is_gradual: bool,
    is_generic: bool,
    /// What the enclosing function returns.
    result: Option<Sort>,
    is_in_loop: bool,
    names: u32,
}

#[derive(Clone)]
struct Binding {
    /// A variable, or a path from an immutable one.
    name: String,
    sort: Sort,
    is_mutable: bool,
}

impl Generator<'_> {
    fn name(&mut self, prefix: char) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn bind(&mut self, name: &str, sort: &Sort) {
        self.scope.push(Binding { name: name.into(), sort: sort.clone(), is_mutable: false });
    }

    fn with<T>(&mut self, bindings: &[(&str, &Sort)], generate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        bindings.iter().for_each(|(name, sort)| self.bind(name, sort));
        let generated = generate(self);
        self.scope.truncate(outer);
        generated
    }

    /// One of the bindings that `wanted` holds for, more likely a recent one.
    fn pick(&mut self, wanted: impl Fn(&Binding) -> bool) -> Option<Binding> {
        let candidates: Vec<&Binding> = self.scope.iter().rev().filter(|binding| wanted(binding)).collect();
        let weights: Vec<u32> = (1..=candidates.len() as u32).map(|rank| 1 + 12 / rank).collect();
        (!weights.is_empty()).then(|| candidates[self.choices.weighted(&weights)].clone())
    }

    fn any(&self, wanted: impl Fn(&Binding) -> bool) -> u32 {
        self.scope.iter().any(wanted).into()
    }

    /// A parameter, which a gradual program may leave without annotation.
    fn parameter(&mut self, name: &str, sort: &Sort) -> String {
        let may_omit = self.is_gradual && !sort.holds(|part| *part == Sort::Variable);
        if may_omit && self.choices.percent(35) { name.into() } else { format!("({name} : {})", sort.annotation()) }
    }

    fn in_function<T>(&mut self, bindings: &[(&str, &Sort)], result: &Sort, body: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (self.result.replace(result.clone()), std::mem::take(&mut self.is_in_loop));
        let body = self.with(bindings, body);
        (self.result, self.is_in_loop) = outer;
        body
    }
}
