//! Ints, floats and characters.

use crate::abi::{MAX_INT, MIN_INT};
use crate::compare;
use crate::failure::{FailureKind, Outcome, fail};
use crate::routines::binding::routines;
use crate::runtime::Runtime;
use crate::text::float_text;
use crate::value::Value;

const MAX_DECIMALS: i64 = 1000;

routines! {
    Stays compare(Value, Value) -> i64 = compare::order;
    Pure int_and(i64, i64) -> i64 = |_, a, b| Ok(a & b);
    Pure int_or(i64, i64) -> i64 = |_, a, b| Ok(a | b);
    Pure int_xor(i64, i64) -> i64 = |_, a, b| Ok(a ^ b);
    Pure int_not(i64) -> i64 = |_, a| Ok(!a);
    Stays int_shift_left(i64, i64) -> i64 = |_, count, n| Ok(n << shift_count(count)?);
    Stays int_shift_right(i64, i64) -> i64 = |_, count, n| Ok(n >> shift_count(count)?);
    Pure int_wrapping_add(i64, i64) -> i64 = |_, a, b| Ok(a.wrapping_add(b));
    Pure int_wrapping_multiply(i64, i64) -> i64 = |_, a, b| Ok(a.wrapping_mul(b));
    Pure int_count_ones(i64) -> i64 = |_, n| Ok((n << 1).count_ones().into());
    Pure int_parse(&str) -> Value = |_, text| Ok(parse_int(10, text));
    Stays int_parse_base(i64, &str) -> Value = |_, base, text| Ok(parse_int(checked_base(base)?, text));
    Collects int_to_base(i64, i64) -> Value = to_base;
    Pure float_of_int(i64) -> f64 = |_, n| Ok(n as f64);
    Stays float_to_int(f64) -> i64 = to_int;
    Collects float_parse(&str) -> Value = parse_float;
    Collects float_fixed(i64, f64) -> Value = |runtime, decimals, x| runtime.heap.string(&fixed(decimals, x)?);
    Pure float_sqrt(f64) -> f64 = |_, x| Ok(x.sqrt());
    Pure float_abs(f64) -> f64 = |_, x| Ok(x.abs());
    Pure float_floor(f64) -> f64 = |_, x| Ok(x.floor());
    Pure float_ceil(f64) -> f64 = |_, x| Ok(x.ceil());
    Pure float_truncate(f64) -> f64 = |_, x| Ok(x.trunc());
    Pure float_round(f64) -> f64 = |_, x| Ok(x.round());
    Pure float_exp(f64) -> f64 = |_, x| Ok(x.exp());
    Pure float_log(f64) -> f64 = |_, x| Ok(x.ln());
    Pure float_log2(f64) -> f64 = |_, x| Ok(x.log2());
    Pure float_log10(f64) -> f64 = |_, x| Ok(x.log10());
    Pure float_sin(f64) -> f64 = |_, x| Ok(x.sin());
    Pure float_cos(f64) -> f64 = |_, x| Ok(x.cos());
    Pure float_tan(f64) -> f64 = |_, x| Ok(x.tan());
    Pure float_asin(f64) -> f64 = |_, x| Ok(x.asin());
    Pure float_acos(f64) -> f64 = |_, x| Ok(x.acos());
    Pure float_atan(f64) -> f64 = |_, x| Ok(x.atan());
    Pure float_atan2(f64, f64) -> f64 = |_, y, x| Ok(y.atan2(x));
    Pure float_pow(f64, f64) -> f64 = |_, x, y| Ok(x.powf(y));
    Pure float_min(f64, f64) -> f64 = |_, x, y| Ok(x.min(y));
    Pure float_max(f64, f64) -> f64 = |_, x, y| Ok(x.max(y));
    Pure char_code(char) -> i64 = |_, c| Ok(c as i64);
    Stays char_of_code(i64) -> char = char_of_code;
    Pure char_byte_length(char) -> usize = |_, c| Ok(c.len_utf8());
    Pure char_is_letter(char) -> bool = |_, c| Ok(c.is_alphabetic());
    Pure char_is_space(char) -> bool = |_, c| Ok(c.is_whitespace());
    Pure char_is_lower(char) -> bool = |_, c| Ok(c.is_lowercase());
    Pure char_is_upper(char) -> bool = |_, c| Ok(c.is_uppercase());
    Pure char_lower(char) -> char = |_, c| Ok(only(c.to_lowercase()).unwrap_or(c));
    Pure char_upper(char) -> char = |_, c| Ok(only(c.to_uppercase()).unwrap_or(c));
}

/// A count of 63 or more shifts every bit out.
fn shift_count(count: i64) -> Outcome<i64> {
    if count < 0 { fail(FailureKind::Argument, format!("cannot shift by {count} bits")) } else { Ok(count.min(63)) }
}

fn checked_base(base: i64) -> Outcome<u32> {
    match base {
        2..=36 => Ok(base as u32),
        _ => fail(FailureKind::Argument, format!("a base lies between 2 and 36, so it cannot be {base}")),
    }
}

#[inline]
fn parse_int(base: u32, text: &str) -> Value {
    i64::from_str_radix(text.trim(), base).ok().and_then(Value::checked_int).unwrap_or(Value::FALSE)
}

fn to_base(runtime: &mut Runtime, base: i64, number: i64) -> Outcome<Value> {
    let base = u64::from(checked_base(base)?);
    let quotients =
        std::iter::successors(Some(number.unsigned_abs()), |rest| Some(rest / base).filter(|rest| *rest > 0));
    let digits = quotients.filter_map(|rest| char::from_digit((rest % base) as u32, base as u32));
    let reversed: String = digits.chain((number < 0).then_some('-')).collect();
    runtime.heap.string(&reversed.chars().rev().collect::<String>())
}

fn to_int(_: &mut Runtime, number: f64) -> Outcome<i64> {
    if number.is_nan() || !(MIN_INT..=MAX_INT).contains(&(number as i64)) {
        return fail(FailureKind::Overflow, format!("{} is out of the range of Int", float_text(number)));
    }
    Ok(number as i64)
}

fn parse_float(runtime: &mut Runtime, text: &str) -> Outcome<Value> {
    match text.trim().parse::<f64>() {
        // Digits that give an infinity are out of range.
        Ok(number) if number.is_finite() || !text.contains(|c: char| c.is_ascii_digit()) => runtime.heap.float(number),
        _ => Ok(Value::FALSE),
    }
}

pub(super) fn fixed(decimals: i64, number: f64) -> Outcome<String> {
    if !(0..=MAX_DECIMALS).contains(&decimals) {
        return fail(
            FailureKind::Argument,
            format!("cannot write {decimals} decimals; the range is 0 to {MAX_DECIMALS}"),
        );
    }
    Ok(if number.is_finite() { format!("{number:.*}", decimals as usize) } else { float_text(number) })
}

fn char_of_code(_: &mut Runtime, code: i64) -> Outcome<char> {
    let character = u32::try_from(code).ok().and_then(char::from_u32);
    character.map_or_else(|| fail(FailureKind::Argument, format!("no character has the code {code}")), Ok)
}

fn only(mut characters: impl ExactSizeIterator<Item = char>) -> Option<char> {
    if characters.len() == 1 { characters.next() } else { None }
}
