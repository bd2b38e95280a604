//! The generator's own idea of types. The checker may find more precise ones.

use super::{Generator, PAIR, marked};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq)]
pub enum Sort {
    Int,
    /// `0--9`
    Digit,
    Float,
    Text,
    Bool,
    Char,
    Nil,
    Any,
    Unknown,
    /// `'a`, inside a generic function.
    Variable,
    /// `Tree(A)`, which is `Nil | (Tree(A), A, Tree(A))`.
    Tree(Rc<Sort>),
    List(Rc<Sort>),
    Array(Rc<Sort>),
    /// With keys of `Int`.
    Map(Rc<Sort>),
    Pair(Rc<Sort>, Rc<Sort>),
    /// `{a = A, b = B}`
    Closed(Rc<Sort>, Rc<Sort>),
    /// `{a = A, c =? B ..}`
    Open(Rc<Sort>, Rc<Sort>),
    /// `{tag = "l", l = A} | {tag = "r", r = B}`
    Tagged(Rc<Sort>, Rc<Sort>),
    /// A union of two sorts that a test of their kinds tells apart.
    Either(Rc<Sort>, Rc<Sort>),
    Function(Rc<Sort>, Rc<Sort>),
    /// `(Int -> A) & (String -> B)`
    Overloaded(Rc<Sort>, Rc<Sort>),
}

use Sort::*;

impl Sort {
    pub fn function(domain: &Sort, result: &Sort) -> Sort {
        Function(domain.clone().into(), result.clone().into())
    }

    pub fn parts(&self) -> Vec<&Sort> {
        match self {
            Tree(a) | List(a) | Array(a) | Map(a) => vec![a],
            Pair(a, b) | Closed(a, b) | Open(a, b) | Tagged(a, b) | Either(a, b) => vec![a, b],
            Function(a, b) | Overloaded(a, b) => vec![a, b],
            _ => Vec::new(),
        }
    }

    pub fn map(&self, mut change: impl FnMut(&Sort) -> Sort) -> Sort {
        let mut changed = self.clone();
        match &mut changed {
            Tree(a) | List(a) | Array(a) | Map(a) => *a = change(a).into(),
            Pair(a, b)
            | Closed(a, b)
            | Open(a, b)
            | Tagged(a, b)
            | Either(a, b)
            | Function(a, b)
            | Overloaded(a, b) => {
                (*a, *b) = (change(a).into(), change(b).into());
            }
            _ => {}
        }
        changed
    }

    pub fn holds(&self, test: fn(&Sort) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| part.holds(test))
    }

    pub fn instance(&self, argument: &Sort) -> Sort {
        if *self == Variable { argument.clone() } else { self.map(|part| part.instance(argument)) }
    }

    pub fn is_testable(&self) -> bool {
        !self.holds(|sort| matches!(sort, Unknown | Variable | Array(_) | Map(_) | Function(..) | Overloaded(..)))
    }

    pub fn fits(&self, wanted: &Sort) -> bool {
        match (self, wanted) {
            _ if self == wanted => true,
            (_, Any | Unknown) | (Digit, Int) | (Nil, List(_) | Tree(_)) => true,
            (_, Either(a, b)) => self.fits(a) || self.fits(b),
            (List(a), List(b)) | (Tree(a), Tree(b)) => a.fits(b),
            (Pair(a, b), Pair(c, d)) | (Closed(a, b), Closed(c, d)) => a.fits(c) && b.fits(d),
            (Closed(a, _), Open(c, _)) => a.fits(c),
            (Function(a, b), Function(c, d)) => c.fits(a) && b.fits(d),
            (Overloaded(a, _), Function(c, d)) => c.fits(&Int) && a.fits(d),
            _ => false,
        }
    }

    /// The kinds that the sort's values are of, as tested types. None if they may be of any.
    pub fn kinds(&self) -> &'static [&'static str] {
        match self {
            Int | Digit => &["Int"],
            Float => &["Float"],
            Text => &["String"],
            Bool => &["Bool"],
            Char => &["Char"],
            Nil => &["Nil"],
            Tree(_) => &["Nil", "(Any, Any, Any)"],
            List(_) => &["Nil", "Any :: Any"],
            Array(_) => &["Array(?)"],
            Map(_) => &["Map(?, ?)"],
            Pair(..) => &["(Any, Any)"],
            Closed(..) | Open(..) | Tagged(..) => &["{..}"],
            Function(..) | Overloaded(..) => &["Function"],
            Any | Unknown | Variable | Either(..) => &[],
        }
    }

    /// As a program writes it.
    pub fn text(&self) -> String {
        self.spelled(Sort::text)
    }

    /// The same, with a mark around each part that may be replaced by `?`.
    pub fn annotation(&self) -> String {
        if self.holds(|sort| *sort == Variable) { self.text() } else { marked(&self.spelled(Sort::annotation)) }
    }

    fn spelled(&self, part: fn(&Sort) -> String) -> String {
        match self {
            Digit => "0--9".into(),
            Any => "Any".into(),
            Unknown => "?".into(),
            Variable => "'a".into(),
            Int | Float | Text | Bool | Char | Nil => self.kinds()[0].into(),
            Tree(a) => format!("Tree({})", part(a)),
            List(a) => format!("List({})", part(a)),
            Array(a) => format!("Array({})", part(a)),
            Map(a) => format!("Map({}, {})", part(&Int), part(a)),
            Pair(a, b) => format!("{PAIR}{}, {})", part(a), part(b)),
            Closed(a, b) => format!("{{a = {}, b = {}}}", part(a), part(b)),
            Open(a, b) => format!("{{a = {}, c =? {} ..}}", part(a), part(b)),
            Tagged(a, b) => format!("({{tag = \"l\", l = {}}} | {{tag = \"r\", r = {}}})", part(a), part(b)),
            Either(a, b) => format!("({} | {})", a.spelled(part), b.spelled(part)),
            Function(a, b) => format!("({} -> {})", part(a), part(b)),
            Overloaded(a, b) => format!("((Int -> {}) & (String -> {}))", part(a), part(b)),
        }
    }
}

impl Generator<'_> {
    pub(super) fn sort(&mut self, depth: u32) -> Sort {
        self.choices.start_part();
        let nested = depth.min(2);
        let unknown = 5 * u32::from(self.is_gradual);
        let variable = 12 * u32::from(self.is_generic);
        let simple = [Int, Float, Text, Bool, Digit, Char, Nil, Any, Unknown, Variable];
        let form = self.choices.weighted(&[14, 6, 5, 2, 2, 1, 1, 2, unknown, variable, 7 * nested, 18 * nested]);
        let sort = match simple.get(form) {
            Some(sort) => sort.clone(),
            None if form == simple.len() => {
                self.choices.among(&[List, Array, Array, List, Map, Tree])(self.sort(depth - 1).into())
            }
            None => {
                let forms =
                    [Pair, Function, Function, Function, Either, Either, Either, Closed, Open, Tagged, Overloaded];
                match self.choices.among(&forms)(self.sort(depth - 1).into(), self.sort(depth - 1).into()) {
                    Either(a, b) if [&a, &b].iter().any(|it| it.kinds().is_empty()) => Sort::clone(&a),
                    Either(a, b) if a.kinds().iter().any(|kind| b.kinds().contains(kind)) => Sort::clone(&b),
                    sort => sort,
                }
            }
        };
        self.choices.end_part();
        sort
    }

    /// Mostly the same sort with one part changed, so that a cast between them fails late, or not at all.
    pub(super) fn near(&mut self, sort: &Sort) -> Sort {
        let count = sort.parts().len();
        if count == 0 || matches!(sort, Either(..)) || self.choices.percent(15) {
            return self.sort(1);
        }
        let changed = self.choices.weighted(&vec![1; count]);
        let mut index = 0;
        sort.map(|part| {
            index += 1;
            if index == changed + 1 { self.near(part) } else { part.clone() }
        })
    }
}
