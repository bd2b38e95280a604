//! Edits of expressions.

use super::annotations::TESTABLE;
use super::outline::{Form, Outline, Site, replaced};
use super::{Editor, words};
use std::ops::Range;

const LITERALS: [&str; 26] = [
    "0",
    "1",
    "2",
    "3",
    "7",
    "(-1)",
    "10",
    "Int.largest",
    "Int.smallest",
    "1.5",
    "0.0",
    "1e300",
    "\"s\"",
    "\"s\"",
    "\"\"",
    "'c'",
    "true",
    "false",
    "nil",
    "()",
    "(1, \"s\")",
    "[1]",
    "[|1|]",
    "[|\"s\"|]",
    "{value = 1}",
    "(fun x -> x)",
];
const OPERATORS: [&[&str]; 3] = [&["+", "-", "*", "/", "%"], &["<", "<=", ">", ">=", "==", "!="], &["&&", "||"]];
const LIBRARY: [&str; 26] = [
    "Array.copy",
    "Array.length",
    "Array.to_list",
    "Array.of_list",
    "Array.reverse",
    "Array.make 2",
    "Array.slice 0 1",
    "Array.fill %value",
    "Array.append %value",
    "Array.map %value",
    "Array.iter %value",
    "List.rev",
    "List.sort",
    "List.map %value",
    "List.filter %value",
    "List.fold %value %value",
    "Map.copy",
    "Map.values",
    "Map.set %value %value",
    "Map.get_or %value %value",
    "String.length",
    "Int.abs",
    "show",
    "fst",
    "not",
    "max %value",
];
/// These give the value of `%it` by a detour. Each `%` starts a hole, which `Editor::expand` fills.
const DETOURS: [&str; 30] = [
    "opaque %it",
    "opaque %it",
    "opaque %it",
    "%it : ?",
    "%it : ?",
    "%it : %type",
    "%it : %type",
    "opaque %it : %type",
    "(%it : %type) : ?",
    "if opaque true then %it else %value",
    "if opaque false then %value else %it",
    "if %name is %test then %it else %it",
    "if %name is %test then %it else %value",
    "if %name is %test then %value else %it",
    "let held = %it in if held is %test then held else held",
    "match %it with | held is %test -> held | held -> held end",
    "let mut held = %it in held",
    "let mut held : %type = %value in held <- %it; held",
    "let held : %type = %it in held",
    "(fun () -> %it) ()",
    "(fun held -> held) %it",
    "(fun (held : %type) -> held) %it",
    "(fun (%type -> %type) held -> held) %it",
    "let same (held : 'z) : 'z = held in same %it",
    "let rec again (count : Int) = if count <= 0 then %it else again (count - 1) in again 2",
    "[|%it|].(0)",
    "(%it, %value).0",
    "{value = %it}.value",
    "List.get 0 [%it]",
    "List.fold (fun kept next -> next) %value [%it]",
];
const STATEMENTS: [&str; 9] = [
    "%mutable <- %value",
    "%mutable <- %value",
    "%name.(0) <- %value",
    "Map.set %value %value %name",
    "%call",
    "%call",
    "print %name",
    "%name : %type",
    "if %name is %test then return %value",
];
const REPEATS: [&str; 6] = [
    "for round = 1 to 3 do %it done",
    "for round = 0 to %value do %it done",
    "for round in [%value, %value] do %it done",
    "let mut round : Int = 0 in while round < 2 do %it; round <- round + 1 done",
    "let mut round : Int = 0 in while true do %it; if round > 1 then break; %effect; round <- round + 1 done; %it",
    "%it; %it",
];

impl Editor<'_> {
    pub(super) fn edit_expression(&mut self) -> Option<String> {
        let kind = self.random.u32(..100);
        let forms: &[Form] = match kind {
            0..18 => &[Form::Literal],
            18..28 => &[Form::Name],
            28..32 => &[Form::Operation],
            32..36 => &[Form::Count],
            36..41 => &[Form::Effect, Form::Count, Form::Call],
            41..44 => &[Form::Function],
            _ => &[],
        };
        let site = self.focused(&self.outline.expressions, |site| forms.is_empty() || forms.contains(&site.form))?;
        let template = match kind {
            0..18 => self.among(&["%literal", "%literal", "%literal", "opaque %literal", "%name"]).into(),
            18..28 => "%name".into(),
            28..32 => return self.change_operator(site),
            32..36 => {
                let limit = &site.parts[self.among(&[0, 1, 1])];
                let template = self.among(&["%value", "opaque %value", "%name", "%it + 1", "%it - 1", "opaque %it"]);
                return self.rewrite(limit, site.scope, template);
            }
            36..41 => self.among(&REPEATS).into(),
            41..44 => return self.add_signature(site),
            44..68 => self.among(&DETOURS).into(),
            68..74 => format!("({}); %it", self.among(&STATEMENTS)),
            74..79 => "%effect; %it".into(),
            79..81 => "let held = %it in %effect; held".into(),
            81..83 => self.among(&["fun given -> %it given", "fun (given : %type) -> %it given"]).into(),
            83..86 => format!("{} %it", self.among(&LIBRARY)),
            86..93 => self.among(&["%graft", "%graft", "opaque %graft", "%call"]).into(),
            93..95 => {
                let part = self.pick(&site.parts)?;
                return self.replace(&site.range, &format!("({})", &self.text[part.clone()]));
            }
            95..97 => return self.swap_with_another(site),
            _ => {
                let removed = self.pick(&self.outline.removable)?;
                return self.replace(removed, "");
            }
        };
        self.rewrite(&site.range, site.scope, &template)
    }

    /// Puts another value in the place of a literal or a variable, or hides the type of one.
    pub(super) fn change_kind(&mut self) -> Option<String> {
        let form = self.among(&[Form::Literal, Form::Literal, Form::Name]);
        let site = self.focused(&self.outline.expressions, |site| site.form == form)?;
        let templates: &[&str] = match form {
            Form::Literal => &["%simple", "%simple", "%simple", "%literal", "opaque %simple", "%name"],
            _ => &["%name", "%name", "opaque %it", "%it : ?", "%simple"],
        };
        let template = self.among(templates);
        self.rewrite(&site.range, site.scope, template)
    }

    fn rewrite(&mut self, range: &Range<usize>, scope: Option<usize>, template: &str) -> Option<String> {
        let new = self.expand(template, &self.text[range.clone()], scope)?;
        self.replace(range, &enclosed(&new))
    }

    /// Fills the holes of a template with what can stand in `scope`.
    pub(super) fn expand(&mut self, template: &str, it: &str, scope: Option<usize>) -> Option<String> {
        let mut text = String::new();
        let mut rest = words(template);
        while let Some(word) = rest.next() {
            if word != "%" {
                text += word;
                continue;
            }
            text += &match rest.next()? {
                "it" => enclosed(it),
                "type" => self.some_type(),
                "test" => self.among(&TESTABLE).into(),
                "literal" => self.among(&LITERALS).into(),
                "simple" => self.among(&["7", "1.5", "\"s\"", "nil"]).into(),
                "name" => self.visible_name(scope, false)?,
                "mutable" => self.visible_name(scope, true)?,
                "value" => self.value(scope),
                "call" => self.call(scope)?,
                "graft" => self.graft(scope, &[])?,
                "effect" => self.graft(scope, &[Form::Effect, Form::Count, Form::Call])?,
                hole => unreachable!("no template has the hole {hole}"),
            };
        }
        Some(text)
    }

    fn visible_name(&mut self, scope: Option<usize>, is_assigned: bool) -> Option<String> {
        let outline = self.outline;
        let nearest = self.among(&[2, 4, usize::MAX]);
        let visible = outline.visible(scope).map(|index| &outline.variables[index]);
        Some(self.pick(visible.filter(|variable| variable.is_mutable || !is_assigned).take(nearest))?.name.clone())
    }

    fn value(&mut self, scope: Option<usize>) -> String {
        let found = match self.random.u32(..10) {
            0..3 => self.visible_name(scope, false),
            3..5 => self.graft(scope, &[Form::Literal, Form::Function, Form::Other]),
            _ => None,
        };
        found.unwrap_or_else(|| self.among(&LITERALS).into())
    }

    fn call(&mut self, scope: Option<usize>) -> Option<String> {
        let outline = self.outline;
        let function =
            self.pick(outline.visible(scope).map(|index| &outline.variables[index]).filter(|it| it.arity > 0))?;
        let mut text = function.name.clone();
        for _ in 0..function.arity {
            let argument = self.value(scope);
            text += &if self.percent(40) { format!(" (opaque {argument})") } else { format!(" {argument}") };
        }
        Some(enclosed(&text))
    }

    /// An expression from elsewhere, of one of these forms if any are given.
    fn graft(&mut self, scope: Option<usize>, forms: &[Form]) -> Option<String> {
        let (text, outline) = self.donor(65);
        let fits = |site: &&Site| site.range.len() < 120 && (forms.is_empty() || forms.contains(&site.form));
        let site = self.pick(outline.expressions.iter().filter(fits))?;
        Some(enclosed(&self.transplanted(text, outline, &site.range, scope)?))
    }

    /// A piece of a donor's text, whose free variables are renamed to those of `scope` unless it has them too.
    pub(super) fn transplanted(
        &mut self,
        text: &str,
        donor: &Outline,
        piece: &Range<usize>,
        scope: Option<usize>,
    ) -> Option<String> {
        let is_free = |(range, variable): &&(Range<usize>, usize)| {
            piece.contains(&range.start) && !piece.contains(&donor.variables[*variable].position)
        };
        let mut free: Vec<_> = donor.uses.iter().filter(is_free).collect();
        free.sort_by_key(|(range, _)| range.start);
        let mut renamed = std::collections::BTreeMap::new();
        let mut result = text[piece.clone()].to_owned();
        for (range, index) in free.into_iter().rev() {
            let old = &donor.variables[*index];
            if !renamed.contains_key(index) {
                let is_visible = self.outline.visible(scope).any(|own| self.outline.variables[own].name == old.name);
                let keeps_name = is_visible && self.percent(85);
                let new = if keeps_name { old.name.clone() } else { self.visible_name(scope, old.is_mutable)? };
                renamed.insert(*index, new);
            }
            result.replace_range(range.start - piece.start..range.end - piece.start, &renamed[index]);
        }
        Some(result)
    }

    fn change_operator(&mut self, site: &Site) -> Option<String> {
        let between = site.parts[0].end..site.parts[1].start;
        let old = self.text[between.clone()].trim_matches([' ', '\n', '(', ')']);
        let family = OPERATORS.iter().find(|family| family.contains(&old))?;
        let new = self.text[between.clone()].replace(old, self.among(family));
        self.replace(&between, &new)
    }

    fn add_signature(&mut self, site: &Site) -> Option<String> {
        let template = self.among(&["%type", "%type -> %type", "(%type -> %type) & (%type -> %type)", "self : %type"]);
        let signature = self.expand(template, "", None)?;
        self.replace(&site.range, &self.source(site).replacen("fun ", &format!("fun ({signature}) "), 1))
    }

    fn swap_with_another(&mut self, first: &Site) -> Option<String> {
        let is_later = |other: &&Site| other.form == first.form && other.range.start >= first.range.end;
        let second = self.pick(self.outline.expressions.iter().filter(is_later))?;
        let text = self.replace(&second.range, &enclosed(self.source(first)))?;
        Some(replaced(&text, first.range.clone(), &enclosed(self.source(second))))
    }
}

fn enclosed(expression: &str) -> String {
    if expression.contains([' ', '-', '\n']) { format!("({expression})") } else { expression.into() }
}
