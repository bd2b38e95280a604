//! What an audit checks. A pass that removes a check or decides a test leaves an `Op::Audit` in its place.
//!
//! The node states what the pass concluded: a *claim* about some values, and last its outcome. Where `ranges` removes
//! the bounds check `Require(Below i, n)`, it leaves `Audit(Ranges, Holds) (Below i, n), true`. No pass reads facts to
//! fold such a node, or learns from it. After the last pass, `optimise::expand_audits` turns it into a check.

use super::{Binary, Comparison, Facts, Form, Function, Node, Op, Place, Test, Value};

/// Those that remove checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    Translate,
    Fold,
    Clean,
    Ranges,
    Version,
}

/// The comments name the operands before the outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    /// A condition.
    Holds,
    /// As the operations of the same names.
    Compare(Comparison),
    Overflows(Binary),
    Is(Test),
    /// An array. Whether it holds raw floats.
    IsFlat,
    /// Any tagged value. The runtime tests all of it against a target, and remembers the last header in a slot.
    IsIn {
        target: u32,
        slot: i32,
    },
}

impl Pass {
    pub const ALL: [Pass; 5] = [Pass::Translate, Pass::Fold, Pass::Clean, Pass::Ranges, Pass::Version];

    pub fn name(self) -> &'static str {
        match self {
            Pass::Translate => "translate",
            Pass::Fold => "fold",
            Pass::Clean => "clean",
            Pass::Ranges => "ranges",
            Pass::Version => "version",
        }
    }
}

impl Function {
    /// An audit that is in no block yet, or `None` if the function is not audited.
    pub fn audit(&mut self, pass: Pass, claim: Claim, about: &[Value], outcome: bool, place: Place) -> Option<Value> {
        self.is_audited.then(|| {
            let mut node = Node { place, ..Node::new(Op::Audit(pass, claim), about, Form::Word, Facts::NONE) };
            node.operands.push(self.add(Node::bool(outcome)));
            self.add(node)
        })
    }
}
