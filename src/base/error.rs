//! An error in what the user gave: its cause, its place, and its cure.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, NamedSource};

use crate::base::text::printable;

/// A text file that errors can point into.
#[derive(Debug)]
pub(crate) struct SourceFile {
    pub path: PathBuf,
    pub text: String,
    /// The files whose texts follow its own, each with where it begins.
    pub included: Vec<(PathBuf, usize)>,
}

impl SourceFile {
    pub fn new(path: &Path, text: String) -> Self {
        Self { path: path.into(), text, included: Vec::new() }
    }

    /// Gives where the other file's text begins.
    pub fn append(&mut self, path: &Path, text: &str) -> usize {
        self.text.push('\n');
        self.included.push((path.into(), self.text.len()));
        self.text += text;
        self.text.len() - text.len()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct InputError {
    pub message: String,
    pub cure: String,
    /// Whether something could not be written, which is no fault of the input.
    pub is_in_writing: bool,
    span: Option<Range<usize>>,
    source: Option<Arc<SourceFile>>,
    /// The file that the message names.
    pub subject: Option<Box<Path>>,
}

impl InputError {
    pub fn new(message: impl Into<String>, cure: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            cure: cure.into(),
            is_in_writing: false,
            span: None,
            source: None,
            subject: None,
        }
    }

    /// An error about a whole file.
    pub fn about(path: &Path, message: impl fmt::Display, cure: impl Into<String>) -> Self {
        Self { subject: Some(path.into()), ..Self::new(format!("{}: {message}", path.display()), cure) }
    }

    /// A file or folder that cannot be written.
    pub fn writing(path: &Path, error: &std::io::Error) -> Self {
        use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        let cure = if matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge) {
            "the disk is full: free some space, or write somewhere else"
        } else {
            "check the path and its permissions, or write somewhere else"
        };
        Self { is_in_writing: true, ..Self::about(path, format!("cannot be written: {error}"), cure) }
    }

    pub fn cured_by(self, cure: &str) -> Self {
        Self { cure: cure.into(), ..self }
    }

    /// The same error, at these bytes of the file that is being read.
    pub fn at(self, span: &Range<usize>) -> Self {
        Self { span: self.span.or(Some(span.clone())), ..self }
    }

    /// The same error, in this file unless it is known to be in another.
    pub fn within(self, source: &Arc<SourceFile>) -> Self {
        let part =
            source.included.iter().rposition(|(_, start)| self.span.as_ref().is_some_and(|span| span.start >= *start));
        match (&self.source, part) {
            (Some(_), _) => self,
            (None, _) if source.included.is_empty() => Self { source: Some(Arc::clone(source)), ..self },
            (None, part) => {
                let (path, start) =
                    part.map_or((&source.path, 0), |part| (&source.included[part].0, source.included[part].1));
                let end = source
                    .included
                    .get(part.map_or(0, |part| part + 1))
                    .map_or(source.text.len(), |(_, next)| next - 1);
                let span = self.span.clone().map(|span| span.start - start..span.end - start);
                Self { source: Some(Arc::new(SourceFile::new(path, source.text[start..end].into()))), span, ..self }
            }
        }
    }

    /// The file at fault, if it is about one.
    pub fn file(&self) -> Option<&Path> {
        self.source.as_ref().map(|source| &*source.path).or(self.subject.as_deref())
    }

    /// From 1.
    pub fn line(&self) -> Option<usize> {
        let (source, span) = self.source.as_ref().zip(self.span.as_ref())?;
        Some(1 + source.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count())
    }

    /// `file:line: message`, with as much of the place as is known.
    pub fn headline(&self) -> String {
        let Some(source) = &self.source else { return self.message.clone() };
        let line = self.line().map(|line| format!(":{line}")).unwrap_or_default();
        format!("{}{line}: {}", source.path.display(), self.message)
    }

    /// The headline, the lines at fault, and the cure.
    pub fn render(&self, colour: bool) -> String {
        let mut excerpt = String::new();
        if let Some((source, span)) = self.source.as_ref().zip(self.span.clone()) {
            let line_start = source.text[..span.start.min(source.text.len())].rfind('\n').map_or(0, |at| at + 1);
            let line_end = source.text[line_start..].find(['\r', '\n']).map_or(source.text.len(), |at| line_start + at);
            // Control characters are replaced one for one, so that the span still fits.
            let text = source.text.replace(|c: char| c.is_ascii_control() && !"\r\n\t".contains(c), "?");
            let label = LabeledSpan::underline(span.start.min(line_end)..span.end.min(line_end));
            let report = miette::Report::new(miette::MietteDiagnostic::new("").with_label(label))
                .with_source_code(NamedSource::new(source.path.display().to_string(), text));
            let theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
            if line_end - line_start <= 400 {
                let _ = GraphicalReportHandler::new_themed(theme)
                    .with_context_lines(1)
                    .render_report(&mut excerpt, report.as_ref());
            }
        }
        let excerpt: String = excerpt.lines().skip(1).map(|line| format!("{line}\n")).collect();
        format!("error: {}\n{excerpt}  help: {}", printable(&self.headline()), printable(&self.cure))
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.headline(), self.cure)
    }
}
