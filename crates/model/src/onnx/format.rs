//! The parts of ONNX's protocol buffers that a generator needs, under their numbers in `onnx.proto`.

use prost::Message;

/// Old enough for every runtime, those in browsers included.
const IR_VERSION: i64 = 7;
const OPSET: i64 = 13;

pub(super) const FLOAT: i32 = 1;
pub(super) const INT64: i32 = 7;

#[derive(Clone, PartialEq, Message)]
pub(super) struct Model {
    #[prost(int64, tag = "1")]
    ir_version: i64,
    #[prost(string, tag = "2")]
    producer: String,
    #[prost(message, optional, tag = "7")]
    graph: Option<Graph>,
    #[prost(message, optional, tag = "8")]
    opset: Option<Opset>,
    #[prost(message, repeated, tag = "14")]
    metadata: Vec<Entry>,
}

#[derive(Clone, PartialEq, Message)]
struct Opset {
    #[prost(int64, tag = "2")]
    version: i64,
}

#[derive(Clone, PartialEq, Message)]
struct Entry {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(string, tag = "2")]
    value: String,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Graph {
    #[prost(message, repeated, tag = "1")]
    pub(super) nodes: Vec<Node>,
    #[prost(string, tag = "2")]
    name: String,
    #[prost(message, repeated, tag = "5")]
    pub(super) constants: Vec<Constant>,
    #[prost(message, repeated, tag = "11")]
    pub(super) inputs: Vec<Port>,
    #[prost(message, repeated, tag = "12")]
    pub(super) outputs: Vec<Port>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Node {
    #[prost(string, repeated, tag = "1")]
    pub(super) inputs: Vec<String>,
    #[prost(string, tag = "2")]
    pub(super) output: String,
    #[prost(string, tag = "4")]
    pub(super) operator: String,
    #[prost(message, repeated, tag = "5")]
    pub(super) attributes: Vec<Attribute>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Attribute {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(float, optional, tag = "2")]
    float: Option<f32>,
    #[prost(uint64, optional, tag = "3")]
    integer: Option<u64>,
    #[prost(uint64, repeated, packed = "false", tag = "8")]
    integers: Vec<u64>,
    #[prost(int32, tag = "20")]
    kind: i32,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Constant {
    #[prost(uint64, repeated, packed = "false", tag = "1")]
    pub(super) dims: Vec<u64>,
    #[prost(int32, tag = "2")]
    pub(super) element: i32,
    #[prost(string, tag = "8")]
    pub(super) name: String,
    /// Little-endian.
    #[prost(bytes = "vec", tag = "9")]
    pub(super) bytes: Vec<u8>,
}

/// An input or an output.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Port {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(message, optional, tag = "2")]
    kind: Option<Kind>,
}

#[derive(Clone, PartialEq, Message)]
struct Kind {
    #[prost(message, optional, tag = "1")]
    tensor: Option<TensorKind>,
}

#[derive(Clone, PartialEq, Message)]
struct TensorKind {
    #[prost(int32, tag = "1")]
    element: i32,
    #[prost(message, optional, tag = "2")]
    shape: Option<Shape>,
}

#[derive(Clone, PartialEq, Message)]
struct Shape {
    #[prost(message, repeated, tag = "1")]
    axes: Vec<Axis>,
}

#[derive(Clone, PartialEq, Message)]
struct Axis {
    #[prost(uint64, optional, tag = "1")]
    len: Option<u64>,
    #[prost(string, optional, tag = "2")]
    symbol: Option<String>,
}

impl Model {
    pub(super) fn new(graph: Graph, metadata: &[(&str, String)]) -> Self {
        let entry =
            |(key, value): &(&str, String)| Entry { key: (*key).into(), value: value.into() };
        Self {
            ir_version: IR_VERSION,
            producer: "rwgan".into(),
            graph: Some(Graph { name: "generator".into(), ..graph }),
            opset: Some(Opset { version: OPSET }),
            metadata: metadata.iter().map(entry).collect(),
        }
    }
}

impl Attribute {
    pub(super) fn of_float(name: &str, value: f32) -> Self {
        Self { name: name.into(), float: Some(value), kind: 1, ..Self::default() }
    }

    pub(super) fn of_integer(name: &str, value: usize) -> Self {
        Self { name: name.into(), integer: Some(value as u64), kind: 2, ..Self::default() }
    }

    pub(super) fn of_integers(name: &str, values: &[usize]) -> Self {
        let integers = values.iter().map(|&value| value as u64).collect();
        Self { name: name.into(), integers, kind: 7, ..Self::default() }
    }
}

impl Port {
    /// A batch of any size, of tensors of `dims`.
    pub(super) fn batch(name: &str, element: i32, dims: &[usize]) -> Self {
        let fixed = dims.iter().map(|&len| Axis { len: Some(len as u64), symbol: None });
        let axes = [Axis { len: None, symbol: Some("N".into()) }].into_iter().chain(fixed);
        let tensor = TensorKind { element, shape: Some(Shape { axes: axes.collect() }) };
        Self { name: name.into(), kind: Some(Kind { tensor: Some(tensor) }) }
    }
}
