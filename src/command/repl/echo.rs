//! Shows the values of definitions, by running the library's `show` on them.

use std::sync::mpsc::{Receiver, channel};
use worra::internal::{Disk, Session};
use worra::{Definition, Error, Value};
use worra_frontend::source::{FileId, Span};
use worra_frontend::syntax::ast::{self, Expression, ExpressionKind};

/// No input can spell these names, so none can hide them.
const SHOW: &str = "the library's show";
const DELIVER: &str = "deliver to the prompt";

const PATH: &str = "<prompt>";

/// A longer value is cut.
const CHARACTERS: usize = 2000;

pub struct Echo(Receiver<Vec<Value>>);

impl Echo {
    pub fn new(session: &mut Session) -> Result<Echo, Error> {
        let (sender, receiver) = channel();
        let deliver = move |shown| sender.send(shown).map(|()| Value::Unit).map_err(|fault| fault.to_string());
        session.provide(DELIVER, "String -> Unit", deliver)?;
        run(session, |file| vec![binding(SHOW, variable("show", file))])?;
        Ok(Echo(receiver))
    }

    pub fn values(&self, definitions: &[Definition], session: &mut Session) -> Result<Vec<String>, Error> {
        let show = |found: &Definition, file| {
            let node = |kind| Expression { kind, span: Span::new(file, 0..0) };
            let apply =
                |name, argument| node(ExpressionKind::Apply(Box::new(variable(name, file)), Box::new(argument)));
            // Inside a list a string is quoted.
            let listed = node(ExpressionKind::List(vec![variable(&found.name, file)]));
            ast::Item::Evaluate(apply(DELIVER, apply(SHOW, listed)))
        };
        let ran = run(session, |file| definitions.iter().map(|found| show(found, file)).collect());
        let unlisted = |shown| match shown {
            Value::String(shown) => cut(&shown[1..shown.len() - 1]),
            _ => String::new(),
        };
        let values = self.0.try_iter().flatten().map(unlisted).collect();
        ran.map(|()| values)
    }
}

/// `let name = value`.
pub fn binding(name: &str, value: Expression) -> ast::Item {
    let span = Span { end: value.span.start, ..value.span };
    let pattern = ast::Pattern { kind: ast::PatternKind::Variable(ast::Name { text: name.to_owned(), span }), span };
    let members = vec![ast::Definition { mutable: false, pattern, annotation: None, value }];
    ast::Item::Let(ast::Definitions { recursive: false, members })
}

fn variable(name: &str, file: FileId) -> Expression {
    let span = Span::new(file, 0..0);
    let name = ast::Name { text: name.to_owned(), span };
    Expression { kind: ExpressionKind::Name(ast::Path { module: None, name }), span }
}

fn run(session: &mut Session, items: impl FnOnce(FileId) -> Vec<ast::Item>) -> Result<(), Error> {
    session.unit.add_parsed(PATH, "", |file, _| items(file), &mut Disk::default())?;
    let inserted = session.unit.insert()?;
    let entry = session.load(&inserted)?;
    session.start(entry)
}

fn cut(shown: &str) -> String {
    shown.char_indices().nth(CHARACTERS).map_or_else(|| shown.to_owned(), |(end, _)| format!("{} …", &shown[..end]))
}
