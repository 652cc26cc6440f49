"""The encoder and the decoder as ONNX graphs.

They are built here from plain arrays, so a model file holds no graph and opening one runs nothing.
"""

import numpy as np
from onnx import NodeProto, TensorProto, helper

from exemplar_asr.second_pass.shape import Shape
from exemplar_asr.second_pass.weights import Arrays, dequantised

_RUNTIME_OPERATORS = "com.microsoft"


class Graph:
    """Each method adds nodes and returns the name of their result.

    `constants` stay outside the graph's bytes, so that the weights are not copied through them.
    """

    def __init__(self, shape: Shape, arrays: Arrays) -> None:
        self._shape, self._arrays = shape, arrays
        self._nodes: list[NodeProto] = []
        self._inputs: dict[str, tuple[int, int]] = {}
        self.outputs: list[str] = []
        self.constants: dict[str, np.ndarray] = {}

    def serialised(self) -> bytes:
        inputs = [
            helper.make_tensor_value_info(name, kind, [None] * rank)
            for name, (kind, rank) in self._inputs.items()
        ]
        outputs = [helper.make_tensor_value_info(n, TensorProto.FLOAT, None) for n in self.outputs]
        tensors = []
        for name, values in self.constants.items():
            kind = helper.np_dtype_to_tensor_dtype(values.dtype)
            tensor = TensorProto(name=name, data_type=kind, dims=values.shape)
            if values.dtype == np.int8:
                tensor.data_location = TensorProto.EXTERNAL
                tensor.external_data.add(key="location", value="memory")
            else:
                tensor.raw_data = values.tobytes()
            tensors.append(tensor)
        graph = helper.make_graph(self._nodes, "second pass", inputs, outputs, tensors)
        operators = [helper.make_opsetid("", 20), helper.make_opsetid(_RUNTIME_OPERATORS, 1)]
        model = helper.make_model(graph, opset_imports=operators, ir_version=9)
        return bytes(model.SerializeToString())

    def input(self, name: str, rank: int, kind: int = TensorProto.FLOAT) -> str:
        self._inputs[name] = kind, rank
        return name

    def node(self, operator: str, *inputs: str | np.ndarray, **attributes: object) -> str:
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        result = f"value{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [result], **attributes))  # type: ignore[arg-type]
        return result

    def norm(self, rows: str, name: str) -> str:
        parts = (self._arrays[f"{name}.{part}"].astype(np.float32) for part in ("weight", "bias"))
        return self.node("LayerNormalization", rows, *parts, epsilon=1e-5)

    def linear(self, rows: str, *names: str) -> str:
        """The products with these matrices, side by side, in int8 where they are stored so.

        The runtime has one step size for a whole input, and a few of Whisper's rows are far larger
        than the rest. So each row is scaled to the same peak first, and scaled back after.
        """
        arrays = self._arrays
        if arrays[f"{names[0]}.weight"].dtype != np.int8:
            product = self.node("MatMul", rows, dequantised(arrays, f"{names[0]}.weight").T)
        else:
            matrix = np.vstack([arrays[f"{name}.weight"] for name in names]).T
            scales = np.concatenate([arrays[f"{name}.weight.scale"] for name in names], dtype="f4")
            peaks = self.node("ReduceMax", self.node("Abs", rows), np.array([1]))
            peaks = self.node("Add", peaks, np.array(1e-12, np.float32))
            scaled = self.node("Div", rows, peaks)
            # The zero point is optional, but without it ONNX Runtime before 1.30 aborts as it
            # makes the weights unsigned for a processor with no VNNI.
            zero = np.zeros(1, np.int8)
            product = self.node(
                "DynamicQuantizeMatMul", scaled, matrix, scales, zero, domain=_RUNTIME_OPERATORS
            )
            product = self.node("Mul", product, peaks)
        zeros = (np.zeros(len(arrays[f"{name}.weight"])) for name in names)
        biases = [arrays.get(f"{name}.bias", zero) for name, zero in zip(names, zeros, strict=True)]
        return self.node("Add", product, np.concatenate(biases, dtype=np.float32))

    def heads(self, rows: str, name: str, *parts: str) -> list[str]:
        """Each part's projection of the rows, as `(heads, rows, width of a head)`."""
        shape = self._shape
        joined = self.linear(rows, *(f"{name}.{part}" for part in parts))
        sizes = np.array([-1, len(parts), shape.heads, shape.width // shape.heads])
        stacked = self.node("Transpose", self.node("Reshape", joined, sizes), perm=(1, 2, 0, 3))
        return [self.node("Gather", stacked, np.array(place)) for place in range(len(parts))]

    def attend(self, rows: str, name: str, query: str, keys: str, values: str, *mask: str) -> str:
        """The rows plus what they attend to. A `mask` is added to the scores."""
        mixed = self.node("Transpose", self._mixed(query, keys, values, *mask), perm=(1, 0, 2))
        joined = self.node("Reshape", mixed, np.array([-1, self._shape.width]))
        return self.node("Add", rows, self.linear(joined, f"{name}.out"))

    def self_attend(self, rows: str, name: str) -> str:
        """The rows plus what they attend to among themselves, one head at a time.

        All heads' scores at once are 20 MB for a long segment. Blocks so large fragment the heap,
        and the process's peak is then some 70 MB higher.
        """
        shape, parts = self._shape, ("query", "key", "value")
        joined = self.linear(self.norm(rows, f"{name}.norm"), *(f"{name}.{p}" for p in parts))
        sizes = np.array([-1, len(parts) * shape.heads, shape.width // shape.heads])
        stacked = self.node("Reshape", joined, sizes)
        own = [
            self.node("Gather", stacked, np.array(place), axis=1)
            for place in range(len(parts) * shape.heads)
        ]
        mixed = (self._mixed(*own[head :: shape.heads]) for head in range(shape.heads))
        joined = self.node("Concat", *mixed, axis=1)
        return self.node("Add", rows, self.linear(joined, f"{name}.out"))

    def feed_forward(self, rows: str, name: str) -> str:
        hidden = self.node("Gelu", self.linear(self.norm(rows, f"{name}.norm"), f"{name}.up"))
        return self.node("Add", rows, self.linear(hidden, f"{name}.down"))

    def _mixed(self, query: str, keys: str, values: str, *mask: str) -> str:
        scale = (self._shape.width // self._shape.heads) ** -0.5
        scores = self.node(
            "FusedMatMul", query, keys, transB=1, alpha=scale, domain=_RUNTIME_OPERATORS
        )
        scores = self.node("Add", scores, *mask) if mask else scores
        return self.node("MatMul", self.node("Softmax", scores), values)

    def _constant(self, values: np.ndarray) -> str:
        name = f"constant{len(self.constants)}"
        self.constants[name] = np.asarray(values, order="C")
        return name


def encoder_graph(shape: Shape, arrays: Arrays) -> Graph:
    """From `frames` in threes, the places of the second convolution's `threes`, and `positions`.

    Gives the CTC log-posteriors, then the keys and the values for each layer of the decoder.
    """
    graph = Graph(shape, arrays)
    rows = graph.node("Gelu", graph.linear(graph.input("frames", 2), "encoder.first"))
    padded = graph.node("Pad", rows, np.array([1, 0, 1, 0]))
    threes = graph.node("Gather", padded, graph.input("threes", 2, TensorProto.INT64))
    rows = graph.node("Gelu", graph.linear(graph.node("Flatten", threes), "encoder.second"))
    rows = graph.node("Add", rows, graph.input("positions", 2))
    for layer in range(shape.encoder_layers):
        rows = graph.self_attend(rows, f"encoder.attention.{layer}")
        rows = graph.feed_forward(rows, f"encoder.feed_forward.{layer}")
    rows = graph.norm(rows, "encoder.norm")
    graph.outputs.append(graph.node("LogSoftmax", graph.linear(rows, "letters")))
    for layer in range(shape.decoder_layers):
        graph.outputs += graph.heads(rows, f"decoder.cross_attention.{layer}", "key", "value")
    return graph


def decoder_graph(shape: Shape, arrays: Arrays) -> Graph:
    """From embedded `rows`, their `mask`, and two each of `memory` and `past` for every layer.

    Gives the next token's log-probabilities for each row, then `past` with the rows added.
    """
    graph = Graph(shape, arrays)
    rows, mask = graph.input("rows", 2), graph.input("mask", 2)
    for layer in range(shape.decoder_layers):
        name, places = f"decoder.attention.{layer}", (2 * layer, 2 * layer + 1)
        query, *new = graph.heads(graph.norm(rows, f"{name}.norm"), name, "query", "key", "value")
        graph.outputs += [
            graph.node("Concat", graph.input(f"past{place}", 3), each, axis=1)
            for place, each in zip(places, new, strict=True)
        ]
        rows = graph.attend(rows, name, query, *graph.outputs[-2:], mask)
        name = f"decoder.cross_attention.{layer}"
        (query,) = graph.heads(graph.norm(rows, f"{name}.norm"), name, "query")
        memory = [graph.input(f"memory{place}", 3) for place in places]
        rows = graph.attend(rows, name, query, *memory)
        rows = graph.feed_forward(rows, f"decoder.feed_forward.{layer}")
    logits = graph.linear(graph.norm(rows, "decoder.norm"), "decoder.tokens")
    graph.outputs.insert(0, graph.node("LogSoftmax", logits))
    return graph
