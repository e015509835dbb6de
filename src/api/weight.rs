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

/// A `String` or a `Vec`, less its contents. No number is larger.
const HANDLE: usize = 24;

/// A list doubles as it grows.
const SLACK: usize = 2;

/// The type that `build.rs` puts in a box, so that it takes room only where it occurs.
const BOXED: &str = ".clearway.v1.LanePlace";

/// How a type of message lies in memory.
#[derive(Default)]
pub struct Shape {
    size: usize,
    /// By field number.
    fields: Vec<Field>,
}

#[derive(Default)]
struct Field {
    /// What each occurrence adds to a list, or takes in its box.
    element: usize,
    inner: Option<Shape>,
}

type Types<'d> = HashMap<String, &'d DescriptorProto>;

/// The name of each method of the service, and the shape of its request.
static METHODS: LazyLock<Vec<(String, Shape)>> = LazyLock::new(|| {
    let files = FileDescriptorSet::decode(DESCRIPTORS).expect("the build wrote them").file;
    let mut types = Types::new();
    for file in &files {
        gather(&format!(".{}", file.package()), &file.message_type, &mut types);
    }
    let methods = files.iter().flat_map(|file| &file.service).flat_map(|service| &service.method);
    methods.map(|method| (method.name().into(), Shape::of(types[method.input_type()], &types))).collect()
});

/// The method of this name, and the shape of its request.
pub fn method(name: &str) -> Option<(&'static str, &'static Shape)> {
    METHODS.iter().find(|(known, _)| known == name).map(|(known, shape)| (known.as_str(), shape))
}

fn gather<'d>(scope: &str, messages: &'d [DescriptorProto], types: &mut Types<'d>) {
    for message in messages {
        let name = format!("{scope}.{}", message.name());
        gather(&name, &message.nested_type, types);
        types.insert(name, message);
    }
}

impl Shape {
    fn of(message: &DescriptorProto, types: &Types<'_>) -> Self {
        let (mut shape, mut largest_choice) = (Self::default(), HashMap::new());
        for field in &message.field {
            let inner = (field.r#type() == Type::Message).then(|| Self::of(types[field.type_name()], types));
            let size = inner.as_ref().map_or(HANDLE, |inner| inner.size);
            let (size, boxed) = if field.type_name() == BOXED { (HANDLE, size) } else { (size, 0) };
            let is_list = field.label() == Label::Repeated;
            match field.oneof_index {
                Some(oneof) => {
                    _ = largest_choice.entry(oneof).and_modify(|most| *most = size.max(*most)).or_insert(size)
                }
                None => shape.size += if is_list { HANDLE } else { size },
            }
            let number = field.number() as usize;
            shape.fields.resize_with(shape.fields.len().max(number + 1), Field::default);
            shape.fields[number] = Field { element: if is_list { SLACK * size } else { boxed }, inner };
        }
        shape.size += largest_choice.values().sum::<usize>();
        shape
    }

    /// An upper estimate in bytes, or `None` if `wire` is not a protobuf message.
    pub fn weigh(&self, mut wire: &[u8]) -> Option<usize> {
        let mut weight = 0;
        while !wire.is_empty() {
            let (number, kind) = decode_key(&mut wire).ok()?;
            let (WireType::LengthDelimited, Some(field)) = (kind, self.fields.get(number as usize)) else {
                skip_field(kind, number, &mut wire, DecodeContext::default()).ok()?;
                weight += self.fields.get(number as usize).map_or(0, |field| field.element);
                continue;
            };
            let length = decode_varint(&mut wire).ok()?;
            let contents = wire.split_off(..usize::try_from(length).ok()?)?;
            weight += field.element;
            weight += field.inner.as_ref().map_or(Some(contents.len()), |inner| inner.weigh(contents))?;
        }
        Some(weight)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::proto;

    #[test]
    fn empty_elements_weigh_what_they_take_in_memory() {
        let problem = proto::Problem { agents: vec![proto::Agent::default(); 1000], ..Default::default() };
        let path = proto::Path { steps: vec![proto::Location::default(); 9000], ..Default::default() };
        let wire = proto::ValidateRequest { problem: Some(problem), paths: vec![path] }.encode_to_vec();
        let least = 1000 * size_of::<proto::Agent>() + 9000 * size_of::<proto::Location>();
        let (_, shape) = method("Validate").unwrap();
        let weight = shape.weigh(&wire).unwrap();
        assert!((least..5 * least).contains(&weight) && weight > 20 * wire.len(), "{weight} for {least}");
        assert_eq!(shape.weigh(&wire[..wire.len() - 1]), None);
    }

    #[test]
    fn a_lane_weighs_its_box_and_makes_no_location_larger() {
        let weigh = |kind| {
            let path = proto::Path { steps: vec![proto::Location { kind }], ..Default::default() };
            let wire = proto::ValidateRequest { problem: None, paths: vec![path] }.encode_to_vec();
            method("Validate").unwrap().1.weigh(&wire).unwrap()
        };
        let lane = Some(proto::location::Kind::Lane(Box::default()));
        assert!(weigh(lane) >= weigh(None) + size_of::<proto::LanePlace>());
        assert_eq!(size_of::<proto::Location>(), HANDLE);
    }
}
