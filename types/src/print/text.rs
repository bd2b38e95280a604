//! Pieces of printed types, which know when they need parentheses.

/// Loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Level {
    Arrow,
    Union,
    Intersection,
    Difference,
    Cons,
    Tight,
}

#[derive(Clone)]
pub(crate) struct Text {
    pub text: String,
    level: Level,
}

impl Text {
    pub fn tight(text: impl Into<String>) -> Text {
        Text { text: text.into(), level: Level::Tight }
    }

    /// `open a, b close`
    pub fn enclosed(open: &str, parts: Vec<Text>, close: &str) -> Text {
        let parts: Vec<String> = parts.into_iter().map(|part| part.text).collect();
        Text::tight(format!("{open}{}{close}", parts.join(", ")))
    }

    pub fn union(members: Vec<Text>) -> Text {
        Text::joined(members, " | ", Level::Union).unwrap_or_else(|| Text::tight("Empty"))
    }

    pub fn intersection(members: Vec<Text>) -> Text {
        Text::joined(members, " & ", Level::Intersection).unwrap_or_else(|| Text::tight("Any"))
    }

    pub fn without(self, other: Text) -> Text {
        match (self.text.as_str(), other.text.as_str()) {
            (_, "Empty") => self,
            ("Any", _) => Text::tight(format!("~{}", other.at(Level::Tight))),
            _ => {
                // `A & B \ C` means the same however it is grouped.
                let level = if self.level == Level::Intersection { self.level } else { Level::Difference };
                Text { text: format!("{} \\ {}", self.at(level), other.at(Level::Tight)), level }
            }
        }
    }

    pub fn arrow(self, result: Text) -> Text {
        Text { text: format!("{} -> {}", self.at(Level::Union), result.text), level: Level::Arrow }
    }

    pub fn cells(heads: Vec<Text>, tail: Text) -> Text {
        let heads: String = heads.into_iter().map(|head| head.at(Level::Tight) + " :: ").collect();
        Text { text: heads + &tail.at(Level::Cons), level: Level::Cons }
    }

    fn joined(mut members: Vec<Text>, separator: &str, level: Level) -> Option<Text> {
        if members.len() < 2 {
            return members.pop();
        }
        let members: Vec<String> = members.into_iter().map(|member| member.at(level)).collect();
        Some(Text { text: members.join(separator), level })
    }

    fn at(self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text }
    }
}

/// A char or string literal.
pub(crate) fn quoted(text: &str, quote: char) -> String {
    let mut literal = String::from(quote);
    for character in text.chars() {
        match character {
            '\n' => literal.push_str("\\n"),
            '\t' => literal.push_str("\\t"),
            '\r' => literal.push_str("\\r"),
            '\0' => literal.push_str("\\0"),
            _ if character == quote || character == '\\' => literal.extend(['\\', character]),
            _ if character.is_control() => literal.extend(character.escape_unicode()),
            _ => literal.push(character),
        }
    }
    literal.push(quote);
    literal
}
