//! Finds the parts of a program's annotations that can be replaced.

use super::space::{Part, Space};
use worra_frontend::source::{FileId, Sources};
use worra_frontend::{AnnotationPart, annotations, unknown_type};

/// Only the main file's annotations vary.
pub fn space_of(sources: &Sources) -> Space<'_> {
    let path = sources.path(FileId(0));
    let text = sources.text(FileId(0));
    let (generic, plain): (Vec<_>, Vec<_>) =
        annotations(path, text).into_iter().partition(|found| !found.variables.is_empty());
    let parts = plain.into_iter().map(part).chain(linked(generic).into_iter().map(together));
    Space::new(text, unknown_type(path), parts.collect())
}

fn part(annotation: AnnotationPart) -> Part {
    Part { ranges: vec![annotation.range], weight: 1, parts: annotation.parts.into_iter().map(part).collect() }
}

/// Groups the annotations that share a type variable, since the gradual guarantee holds only if they go together.
fn linked(annotations: Vec<AnnotationPart>) -> Vec<Vec<AnnotationPart>> {
    let mut groups: Vec<Vec<AnnotationPart>> = Vec::new();
    for annotation in annotations {
        let shares =
            |other: &AnnotationPart| other.variables.iter().any(|variable| annotation.variables.contains(variable));
        let mut group: Vec<_> = groups.extract_if(.., |group| group.iter().any(shares)).flatten().collect();
        group.push(annotation);
        groups.push(group);
    }
    groups
}

fn together(group: Vec<AnnotationPart>) -> Part {
    fn size(annotation: &AnnotationPart) -> usize {
        1 + annotation.parts.iter().map(size).sum::<usize>()
    }
    let weight = group.iter().map(size).sum();
    Part { ranges: group.into_iter().map(|annotation| annotation.range).collect(), weight, parts: Vec::new() }
}
