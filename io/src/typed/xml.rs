//! XML, read by quick-xml, as a flat list of elements.

use quick_xml::events::Event;

use super::document::{Entry, Value};
use super::label::Label;
use super::text;
use crate::error::refuse;
use crate::{Error, Result};

pub struct Element {
    pub label: Label,
    pub line: usize,
    pub attributes: Vec<Entry>,
    /// What stands directly in it, without entities.
    pub text: String,
}

/// Every element, in the order in which they open.
pub fn parse(source: &str) -> Result<Vec<Element>> {
    let lines: Vec<_> = text::lines(source).map(|(_, line)| line).collect();
    let source = lines.join("\n").replace(['“', '”', '„'], "\"").replace('\u{a0}', " ");
    let mut reader = quick_xml::Reader::from_str(&source);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let (mut elements, mut open) = (Vec::<Element>::new(), Vec::new());
    let (mut line, mut counted) = (1, 0);
    loop {
        let position = (reader.buffer_position() as usize).min(source.len());
        line += source.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let faulty =
            |error: quick_xml::Error| Error::new(format!("its XML is faulty: {error}")).at_line(line);
        match reader.read_event().map_err(faulty)? {
            Event::Start(tag) => {
                let mut attributes = Vec::new();
                for attribute in tag.attributes().with_checks(false) {
                    let attribute = attribute.map_err(|error| faulty(error.into()))?;
                    let value = Value::Text(attribute.value.trim().into());
                    attributes.push(Entry { label: Label::new(attribute.key.0), line, value });
                }
                open.push(elements.len());
                elements.push(Element {
                    label: Label::new(tag.name().0),
                    line,
                    attributes,
                    text: String::new(),
                });
            }
            Event::End(_) => _ = open.pop(),
            Event::Text(text) => open.last().into_iter().for_each(|&index| elements[index].text += &text),
            Event::Eof if open.is_empty() => return Ok(elements),
            Event::Eof => {
                refuse!(line = line, "its XML ends before its tags close; copy it again from its source")
            }
            _ => {}
        }
    }
}
