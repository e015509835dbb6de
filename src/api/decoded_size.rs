//! The memory that a request will take once decoded, found without decoding it.
//!
//! An empty element of a list is two bytes on the wire and can be hundreds in memory, so a limit on
//! the size of messages does not bound their memory.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

use prost::Message;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FieldDescriptorProto, FileDescriptorSet};

use super::DESCRIPTORS;

/// The size of a `String` or a `Vec` without its contents. It also bounds the size of any number.
const VEC_BYTES: usize = 24;

/// A `Vec` doubles as it grows, so it can take twice the room of its elements.
const GROWTH: usize = 2;

/// The types that `build.rs` puts in a box, so that they take room only where they occur.
const BOXED: [&str; 2] = [".clearway.v1.LanePlace", ".clearway.v1.AnyOf"];

/// A location can hold locations. Prost decodes no message that is nested more deeply than this.
const MAX_DEPTH: usize = 100;

/// The memory layout of one type of message.
#[derive(Default)]
pub struct MessageLayout {
    /// By field number.
    fields: Vec<FieldLayout>,
}

#[derive(Default)]
struct FieldLayout {
    /// Heap bytes for each occurrence of a repeated or boxed field.
    element: usize,
    contents: FieldContents,
}

/// What follows a field's length on the wire.
#[derive(Clone, Copy)]
enum FieldContents {
    /// Text or a packed list, and the most memory that each of its bytes takes.
    Bytes(usize),
    /// An index into `LAYOUTS`.
    Message(usize),
}

impl Default for FieldContents {
    fn default() -> Self {
        Self::Bytes(1)
    }
}

/// By full name.
type MessageTypes<'d> = BTreeMap<String, &'d DescriptorProto>;

struct ServiceLayouts {
    /// In the order of their names.
    messages: Vec<MessageLayout>,
    /// The name of each method, and the index of its request.
    methods: Vec<(String, usize)>,
}

static LAYOUTS: LazyLock<ServiceLayouts> = LazyLock::new(|| {
    let files = FileDescriptorSet::decode(DESCRIPTORS).expect("the build wrote them").file;
    let mut types = MessageTypes::new();
    for file in &files {
        gather(&format!(".{}", file.package()), &file.message_type, &mut types);
    }
    let methods = files.iter().flat_map(|file| &file.service).flat_map(|service| &service.method);
    ServiceLayouts {
        messages: types.values().map(|message| MessageLayout::of(message, &types)).collect(),
        methods: methods
            .map(|method| (method.name().into(), index_of(method.input_type(), &types)))
            .collect(),
    }
});

/// The method of this name, and the layout of its request.
pub fn method(name: &str) -> Option<(&'static str, &'static MessageLayout)> {
    let (name, request) = LAYOUTS.methods.iter().find(|(known, _)| known == name)?;
    Some((name, &LAYOUTS.messages[*request]))
}

fn index_of(name: &str, types: &MessageTypes<'_>) -> usize {
    types.keys().take_while(|&other| other != name).count()
}

fn gather<'d>(scope: &str, messages: &'d [DescriptorProto], types: &mut MessageTypes<'d>) {
    for message in messages {
        let name = format!("{scope}.{}", message.name());
        gather(&name, &message.nested_type, types);
        types.insert(name, message);
    }
}

/// The size of one value of a field, without what it has on the heap.
fn value_size(field: &FieldDescriptorProto, types: &MessageTypes<'_>) -> usize {
    let Some(message) = types.get(field.type_name()) else { return VEC_BYTES };
    let (mut size, mut largest_choice) = (0, HashMap::new());
    for field in &message.field {
        let is_on_heap = field.label() == Label::Repeated || BOXED.contains(&field.type_name());
        let inline = if is_on_heap { VEC_BYTES } else { value_size(field, types) };
        match field.oneof_index {
            Some(oneof) => {
                _ = largest_choice.entry(oneof).and_modify(|most| *most = inline.max(*most)).or_insert(inline)
            }
            None => size += inline,
        }
    }
    size + largest_choice.values().sum::<usize>()
}

impl FieldLayout {
    fn of(field: &FieldDescriptorProto, types: &MessageTypes<'_>) -> Self {
        let copies = match field.label() {
            Label::Repeated => GROWTH,
            _ => usize::from(BOXED.contains(&field.type_name())),
        };
        let contents = match field.r#type() {
            Type::Message => FieldContents::Message(index_of(field.type_name(), types)),
            Type::String => FieldContents::default(),
            Type::Double => FieldContents::Bytes(GROWTH),
            _ => FieldContents::Bytes(GROWTH * size_of::<u64>()),
        };
        Self { element: copies * value_size(field, types), contents }
    }
}

impl MessageLayout {
    fn of(message: &DescriptorProto, types: &MessageTypes<'_>) -> Self {
        let mut fields = Vec::new();
        for field in &message.field {
            let number = field.number() as usize;
            fields.resize_with(fields.len().max(number + 1), FieldLayout::default);
            fields[number] = FieldLayout::of(field, types);
        }
        Self { fields }
    }

    /// An upper estimate in bytes, or `None` if `wire` is not a protobuf message that can be decoded.
    pub fn decoded_size(&self, wire: &[u8]) -> Option<usize> {
        self.size_within(MAX_DEPTH, wire)
    }

    fn size_within(&self, depth: usize, mut wire: &[u8]) -> Option<usize> {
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
            size += match field.contents {
                FieldContents::Bytes(each) => each * contents.len(),
                FieldContents::Message(inner) => {
                    LAYOUTS.messages[inner].size_within(depth.checked_sub(1)?, contents)?
                }
            };
        }
        Some(size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::{location, proto};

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
    fn sets_and_packed_numbers_count_and_endless_nesting_is_no_message() {
        let size = |path| {
            let wire = proto::ValidateRequest { problem: None, paths: vec![path] }.encode_to_vec();
            let size = method("Validate").unwrap().1.decoded_size(&wire);
            assert_eq!(size.is_some(), proto::ValidateRequest::decode(&wire[..]).is_ok());
            size
        };
        let nested = |depth| {
            let inner = location::any_of(vec![proto::Location::default(); 1000]);
            let steps = vec![(0..depth).fold(inner, |inner, _| location::any_of(vec![inner]))];
            proto::Path { steps, ..Default::default() }
        };
        assert!(size(nested(3)).unwrap() > 1000 * size_of::<proto::Location>());
        assert_eq!(size(nested(60)), None);
        assert!(size(proto::Path { stop_steps: vec![0; 1000], ..Default::default() }).unwrap() > 8000);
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
