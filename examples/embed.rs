//! Prices orders by a rule that is written in Worra and asks the host for exchange rates.
//!
//! Run it with `cargo run --example embed`.

use worra::{CastKind, CastStatus, Compiler, Error, Source, Value};

const RULE: &str = r#"
let discount order = if order is {coupon = "spring" ..} then 0.9 else 1.0

let price (order : {cents = Int, currency = String ..}) =
  Float.of_int order.cents * rate order.currency * discount order
"#;

fn main() -> Result<(), Error> {
    let rate = |arguments: Vec<Value>| match &arguments[..] {
        [Value::String(currency)] if currency == "EUR" => Ok(Value::Float(1.25)),
        _ => Err("there is no rate for that currency".to_owned()),
    };
    let compiler = Compiler::new().function("rate", "String -> Float", rate).export("price");
    let mut program = compiler.compile(Source::text("rule.wr", RULE))?;

    for definition in &program.checked().definitions {
        println!("{} : {}", definition.name, definition.type_text);
    }
    let casts = program.casts();
    let kept = casts.iter().filter(|cast| cast.kind == CastKind::Check && cast.status != CastStatus::Removed);
    println!("checks kept: {}", kept.count());

    // The second order fails in the host's function, and the third at the annotation of `price`.
    for (cents, currency) in [(Value::Int(800), "EUR"), (Value::Int(800), "XYZ"), (Value::Float(8.0), "EUR")] {
        let fields = [("cents", cents), ("currency", text(currency)), ("coupon", text("spring"))];
        let order = Value::Record(fields.map(|(label, value)| (label.to_owned(), value)).into());
        match program.call("price", [order]) {
            Ok(price) => println!("{price:?}"),
            Err(Error::Failed(failure)) => println!("{failure}"),
            Err(other) => return Err(other),
        }
    }
    Ok(())
}

fn text(text: &str) -> Value {
    Value::String(text.to_owned())
}
