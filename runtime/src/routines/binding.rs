//! Turns Rust functions into routines. A routine's signature follows from the function's types.

use super::{Effect, Representation, Signature};
use crate::failure::{Outcome, Stop};
use crate::platform::trampolines;
use crate::runtime::Runtime;
use crate::value::Value;

/// Defines `find`, which looks up the routines listed, each as `Effect name(parameters) -> result = function;`.
macro_rules! routines {
    ($($effect:ident $name:ident($($parameter:ty),*) -> $result:ty = $function:expr;)*) => {
        pub(crate) fn find(name: &str) -> Option<$crate::routines::binding::Routine> {
            use $crate::routines::binding::{Argument, Body, Registers, Routine};
            use $crate::{failure::Outcome, routines::Effect, routines::Representation, runtime::Runtime};
            match name {
                $(stringify!($name) => {
                    struct This;
                    impl Body for This {
                        const PARAMETERS: &[Representation] = &[$(<$parameter as Argument>::REPRESENTATION),*];
                        const EFFECT: Effect = Effect::$effect;
                        type Result = $result;
                        #[inline(always)]
                        fn call(runtime: &mut Runtime, _registers: &mut Registers) -> Outcome<$result> {
                            let function: fn(&mut Runtime, $($parameter),*) -> Outcome<$result> = $function;
                            function(runtime, $(<$parameter as Argument>::take(_registers)),*)
                        }
                    }
                    Some(Routine::of::<This>())
                })*
                _ => None,
            }
        }
    };
}
pub(crate) use routines;

pub(crate) struct Routine {
    pub signature: Signature,
    pub plain: usize,
    pub cold: usize,
}

impl Routine {
    pub fn of<R: Body>() -> Routine {
        Routine {
            signature: Signature { parameters: R::PARAMETERS, result: R::Result::REPRESENTATION, effect: R::EFFECT },
            plain: trampolines::plain::<R> as *const () as usize,
            cold: trampolines::cold::<R> as *const () as usize,
        }
    }
}

pub(crate) trait Body {
    const PARAMETERS: &[Representation];
    const EFFECT: Effect;
    type Result: Answer;
    fn call(runtime: &mut Runtime, registers: &mut Registers) -> Outcome<Self::Result>;
}

/// Runs a routine for a trampoline, and gives the bits of its result.
#[inline(always)]
pub(crate) fn run<R: Body>(runtime: &mut Runtime, words: [u64; 5], floats: [f64; 2]) -> u64 {
    let mut registers = Registers { words: words.into_iter(), floats: floats.into_iter() };
    let mut word = match R::call(runtime, &mut registers) {
        Ok(answer) => answer.word(),
        Err(stop) => abandon(runtime, stop),
    };
    if R::EFFECT == Effect::Collects && runtime.heap.wants_collection {
        const { assert!(!matches!(R::EFFECT, Effect::Collects) || R::Result::IS_TAGGED) };
        word = runtime.collect(Value(word)).unwrap_or_else(|stop| abandon(runtime, stop)).0;
    }
    word
}

#[cold]
fn abandon(runtime: &mut Runtime, stop: Box<Stop>) -> ! {
    runtime.record_stop(stop);
    // SAFETY: a routine runs only under `enter`, and its own frames have returned.
    unsafe { trampolines::leave(runtime.context.address(0)) }
}

pub(crate) struct Registers {
    words: std::array::IntoIter<u64, 5>,
    floats: std::array::IntoIter<f64, 2>,
}

pub(crate) trait Argument {
    const REPRESENTATION: Representation = Representation::Word;
    fn take(registers: &mut Registers) -> Self;
}

/// A number without a tag.
#[derive(Clone, Copy)]
pub(crate) struct Raw(pub u64);

impl Raw {
    pub fn id(self) -> u32 {
        self.0 as u32
    }
}

macro_rules! word_arguments {
    ($($type:ty = $convert:expr;)*) => {$(
        impl Argument for $type {
            #[inline(always)]
            fn take(registers: &mut Registers) -> Self {
                $convert(Value(registers.words.next().expect("a routine takes at most five words")))
            }
        }
    )*};
}

word_arguments! {
    Value = std::convert::identity;
    Raw = |value: Value| Raw(value.0);
    i64 = Value::as_int;
    char = Value::as_char;
    &str = Value::text;
}

impl Argument for f64 {
    const REPRESENTATION: Representation = Representation::Float;
    #[inline(always)]
    fn take(registers: &mut Registers) -> f64 {
        registers.floats.next().expect("a routine takes at most two floats")
    }
}

pub(crate) trait Answer {
    const REPRESENTATION: Representation;
    const IS_TAGGED: bool;
    fn word(self) -> u64;
}

/// The result of a routine that always fails.
pub(crate) enum Never {}

macro_rules! answers {
    ($($type:ty: $representation:ident, $tagged:literal = $convert:expr;)*) => {$(
        impl Answer for $type {
            const REPRESENTATION: Representation = Representation::$representation;
            const IS_TAGGED: bool = $tagged;
            #[inline(always)]
            fn word(self) -> u64 {
                $convert(self)
            }
        }
    )*};
}

answers! {
    Value: Word, true = |value: Value| value.0;
    (): Word, true = |()| crate::abi::UNIT;
    i64: Word, true = crate::abi::int;
    usize: Word, true = |count| Value::count(count).0;
    char: Word, true = crate::abi::char;
    Raw: Word, false = |raw: Raw| raw.0;
    f64: Float, false = f64::to_bits;
    bool: Bool, false = u64::from;
    Never: Never, false = |never| match never {};
}
