//! The ways in which a program stops early.

/// Why a program did not reach its end.
#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    /// `Sys.exit`.
    Exit(i32),
    /// Nobody reads the output any more.
    ClosedOutput,
    Failure(Box<Failure>),
}

/// An error at run time. Sites are the compiler's numbers, and 0 is no place.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub kind: FailureKind,
    /// The place to blame.
    pub site: u32,
    /// Complete by itself: it already holds `expected`, `value` and `path`.
    pub message: String,
    /// The type that the offending value lacks.
    pub expected: Option<String>,
    /// The offending value, shortened.
    pub value: Option<String>,
    /// Where that lies in the value that was cast, such as `[1].tags[1]`.
    pub path: Option<String>,
    /// The cast that last tightened the array or map at fault.
    pub related_site: Option<u32>,
    /// The innermost calls in progress, innermost first.
    pub trace: Vec<u32>,
    /// How many calls the trace leaves out.
    pub omitted_calls: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FailureKind {
    Cast,
    Overflow,
    DivisionByZero,
    Index,
    /// A library function was given an argument that it cannot use.
    Argument,
    /// Two values that cannot be compared.
    Comparison,
    Requested,
    Magic,
    NoMatch,
    /// Standard output or standard error cannot be written.
    Output,
    /// A file, standard input or the text in one is at fault.
    Input,
    Stack,
    Heap,
    Interrupted,
    /// A function of the embedding program failed.
    Host,
    /// A check that the compiler had removed, and that ran for an audit. This is a fault in Worra.
    Audit,
}

/// The error is boxed so that a result fits two registers.
pub(crate) type Outcome<T> = Result<T, Box<Stop>>;

impl Failure {
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Failure {
        Failure {
            kind,
            site: 0,
            message: message.into(),
            expected: None,
            value: None,
            path: None,
            related_site: None,
            trace: Vec::new(),
            omitted_calls: 0,
        }
    }

    pub fn out_of_memory() -> Failure {
        Failure::new(FailureKind::Heap, "out of memory: the system refused to give more")
    }

    pub(crate) fn with_value(self, value: String) -> Failure {
        Failure { value: Some(value), ..self }
    }
}

impl From<Failure> for Box<Stop> {
    #[cold]
    fn from(failure: Failure) -> Box<Stop> {
        Box::new(Stop::Failure(Box::new(failure)))
    }
}

#[cold]
pub(crate) fn fail<T>(kind: FailureKind, message: impl Into<String>) -> Outcome<T> {
    Err(Failure::new(kind, message).into())
}

/// A size for a message.
pub(crate) fn show_bytes(bytes: usize) -> String {
    match bytes {
        ..0x10_0000 => format!("{} KiB", bytes >> 10),
        _ => format!("{} MiB", bytes >> 20),
    }
}
