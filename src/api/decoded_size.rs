//! The memory that a request will take once decoded, found without decoding it.
//!
//! An empty element of a list is two bytes on the wire and can be hundreds in memory, so a limit on
//! the size of messages does not bound their memory.

use std::collections::HashMap;
use std::sync::LazyLock;

use prost::Message;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FileDescriptorSet};

use super::DESCRIPTORS;

/// The size of a `String` or a `Vec` without its contents. It also bounds the size of any number.
const VEC_BYTES: usize = 24;

/// A `Vec` doubles as it grows, so it can take twice the room of its elements.
const GROWTH: usize = 2;

/// The type that `build.rs` puts in a box, so that it takes room only where it occurs.
const BOXED: &str = ".clearway.v1.LanePlace";

/// The memory layout of one type of message.
#[derive(Default)]
pub struct MessageLayout {
    size: usize,
    /// By field number.
    fields: Vec<FieldLayout>,
}

#[derive(Default)]
struct FieldLayout {
    /// Heap bytes for each occurrence of a repeated or boxed field.
    element: usize,
    inner: Option<MessageLayout>,
}

type MessageTypes<'d> = HashMap<String, &'d DescriptorProto>;

/// The name of each method of the service, and the layout of its request.
static METHODS: LazyLock<Vec<(String, MessageLayout)>> = LazyLock::new(|| {
    let files = FileDescriptorSet::decode(DESCRIPTORS).expect("the build wrote them").file;
    let mut types = MessageTypes::new();
    for file in &files {
        gather(&format!(".{}", file.package()), &file.message_type, &mut types);
    }
    let methods = files.iter().flat_map(|file| &file.service).flat_map(|service| &service.method);
    methods
        .map(|method| (method.name().into(), MessageLayout::of(types[method.input_type()], &types)))
        .collect()
});

/// The method of this name, and the layout of its request.
pub fn method(name: &str) -> Option<(&'static str, &'static MessageLayout)> {
    METHODS.iter().find(|(known, _)| known == name).map(|(known, layout)| (known.as_str(), layout))
}

fn gather<'d>(scope: &str, messages: &'d [DescriptorProto], types: &mut MessageTypes<'d>) {
    for message in messages {
        let name = format!("{scope}.{}", message.name());
        gather(&name, &message.nested_type, types);
        types.insert(name, message);
    }
}

impl MessageLayout {
    fn of(message: &DescriptorProto, types: &MessageTypes<'_>) -> Self {
        let (mut layout, mut largest_choice) = (Self::default(), HashMap::new());
        for field in &message.field {
            let inner = (field.r#type() == Type::Message).then(|| Self::of(types[field.type_name()], types));
            let size = inner.as_ref().map_or(VEC_BYTES, |inner| inner.size);
            let (size, boxed) = if field.type_name() == BOXED { (VEC_BYTES, size) } else { (size, 0) };
            let is_list = field.label() == Label::Repeated;
            match field.oneof_index {
                Some(oneof) => {
                    _ = largest_choice.entry(oneof).and_modify(|most| *most = size.max(*most)).or_insert(size)
                }
                None => layout.size += if is_list { VEC_BYTES } else { size },
            }
            let number = field.number() as usize;
            layout.fields.resize_with(layout.fields.len().max(number + 1), FieldLayout::default);
            layout.fields[number] =
                FieldLayout { element: if is_list { GROWTH * size } else { boxed }, inner };
        }
        layout.size += largest_choice.values().sum::<usize>();
        layout
    }

    /// An upper estimate in bytes, or `None` if `wire` is not a protobuf message.
    pub fn decoded_size(&self, mut wire: &[u8]) -> Option<usize> {
        let mut size = 0;
        while !wire.is_empty() {
            let (number, kind) = decode_key(&mut wire).ok()?;
            let (WireType::LengthDelimited, Some(field)) = (kind, self.fields.get(number as usize)) else {
                skip_field(kind, number, &mut wire, DecodeContext::default()).ok()?;
                size += self.fields.get(number as usize).map_or(0, |field| field.element);
                continue;
            };
            let length = decode_varint(&mut wire).ok()?;
            let contents = wire.split_off(..usize::try_from(length).ok()?)?;
            size += field.element;
            size +=
                field.inner.as_ref().map_or(Some(contents.len()), |inner| inner.decoded_size(contents))?;
        }
        Some(size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::proto;

    #[test]
    fn empty_elements_count_for_what_they_take_in_memory() {
        let problem = proto::Problem { agents: vec![proto::Agent::default(); 1000], ..Default::default() };
        let path = proto::Path { steps: vec![proto::Location::default(); 9000], ..Default::default() };
        let wire = proto::ValidateRequest { problem: Some(problem), paths: vec![path] }.encode_to_vec();
        let least = 1000 * size_of::<proto::Agent>() + 9000 * size_of::<proto::Location>();
        let (_, layout) = method("Validate").unwrap();
        let size = layout.decoded_size(&wire).unwrap();
        assert!((least..5 * least).contains(&size) && size > 20 * wire.len(), "{size} for {least}");
        assert_eq!(layout.decoded_size(&wire[..wire.len() - 1]), None);
    }

    #[test]
    fn a_lane_counts_its_box_and_makes_no_location_larger() {
        let size = |kind| {
            let path = proto::Path { steps: vec![proto::Location { kind }], ..Default::default() };
            let wire = proto::ValidateRequest { problem: None, paths: vec![path] }.encode_to_vec();
            method("Validate").unwrap().1.decoded_size(&wire).unwrap()
        };
        let lane = Some(proto::location::Kind::Lane(Box::default()));
        assert!(size(lane) >= size(None) + size_of::<proto::LanePlace>());
        assert_eq!(size_of::<proto::Location>(), VEC_BYTES);
    }
}
