//! Walks the elements of an XML file, forgiving what exporters get wrong.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};

use super::FmuError;
use crate::base::{limits, text};

/// The attributes of an element.
pub(super) struct Attributes<'a>(Vec<(&'a str, Cow<'a, str>)>);

impl<'a> Attributes<'a> {
    /// Attributes that cannot be read are passed over.
    fn of(element: &'a BytesStart<'_>) -> Self {
        let mut attributes = element.attributes();
        let read = |attribute: quick_xml::events::attributes::Attribute<'a>| {
            (attribute.key.0, attribute.normalized_value(quick_xml::XmlVersion::Implicit1_0).unwrap_or(attribute.value))
        };
        Self(attributes.with_checks(false).take(1000).flatten().map(read).collect())
    }

    /// Some exporters spell attributes with the wrong case.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
    }

    pub fn owned(&self, name: &str) -> Option<String> {
        self.text(name).filter(|text| !text.is_empty()).map(String::from)
    }

    pub fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.text(name)?.trim().parse().ok()
    }

    pub fn flag(&self, name: &str) -> bool {
        self.text(name).is_some_and(|text| text.trim().eq_ignore_ascii_case("true") || text.trim() == "1")
    }
}

/// Calls `visit` on each element with the names from the root down to it. An `Err` is a fault in that element.
pub(super) fn walk(
    file: &'static str,
    bytes: &[u8],
    mut visit: impl FnMut(&[&str], &Attributes<'_>) -> Result<(), String>,
) -> Result<(), FmuError> {
    let (content, _) = text::decode(bytes);
    let mut reader = quick_xml::Reader::from_str(&content);
    let mut path: Vec<&str> = Vec::new();
    let fault = |position: u64, message: String| {
        let line = 1 + content.bytes().take(position as usize).filter(|&byte| byte == b'\n').count();
        FmuError::Xml { file, line, message }
    };
    loop {
        let start = reader.buffer_position();
        let event = reader.read_event().map_err(|error| fault(reader.error_position(), error.to_string()))?;
        match &event {
            Event::Start(element) | Event::Empty(element) => {
                if path.len() >= limits::XML_DEPTH {
                    return Err(fault(
                        start,
                        format!("elements are nested more than {} deep, the limit", limits::XML_DEPTH),
                    ));
                }
                // The name is taken from the text itself, which outlives the event.
                let name = content.get(start as usize + 1..).and_then(|rest| rest.get(..element.name().0.len()));
                path.push(name.unwrap_or(""));
                visit(&path, &Attributes::of(element)).map_err(|message| fault(start, message))?;
                if matches!(event, Event::Empty(_)) {
                    path.pop();
                }
            }
            Event::End(_) => drop(path.pop()),
            Event::Eof => {
                return path.last().map_or(Ok(()), |open| Err(fault(start, format!("the file ends inside <{open}>"))));
            }
            _ => {}
        }
        // Some exporters leave stray bytes after the root element.
        if path.is_empty() && matches!(event, Event::End(_)) {
            return Ok(());
        }
    }
}
