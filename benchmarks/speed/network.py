"""The first pass's network beside the same in ONNX Runtime, on steps of several streams at once."""

import argparse
import time
from collections.abc import Callable
from functools import partial

from benchmarks.common import EXAMPLE, print_table

# isort: split
import numpy as np
from onnx import TensorProto, helper, numpy_helper

from exemplar_asr.arrays import unit_rows
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.model import Model
from exemplar_asr.network.causal import FRAMES_A_STEP, CausalProjection
from exemplar_asr.network.kernel import EPSILON
from exemplar_asr.network.layers import band_patches
from exemplar_asr.second_pass.onnx_runtime import onnxruntime

STEPS = 4  # What a stream brings at a time, which is 0.16 s.
ROUNDS = 100
HALF, ONE = np.float32(0.5), np.float32(1)


class InOnnx:
    """Values are `(streams, steps, channels)`. The streams' memories stay stacked between calls."""

    def __init__(self, network: CausalProjection, streams: int, in_int8: bool) -> None:
        self._network, self._streams, self._in_int8 = network, streams, in_int8
        self._arrays = {k: (w.astype("f4"), b) for k, (w, b) in network.arrays().items()}
        self._nodes, self._constants, self._memories, self._kept = [], [], {}, []
        values = self._node("Reshape", "features", [-1, network.filters])
        values = self._node("MatMul", values, network.whitening)
        for name, bands in (("local", network.bands), ("regional", network.bands // 2)):
            inputs = len(self._arrays[name][0])
            cells = self._node("Reshape", values, [-1, 2 * bands, inputs // 8])
            patches = self._node("Gather", cells, band_patches(bands), axis=1)
            values = self._dense(self._node("Reshape", patches, [-1, inputs]), name)
            values = self._node("Relu", values)
        values = self._dense(self._node("Reshape", values, [streams, STEPS, -1]), "gather")
        for number, block in enumerate(network.blocks):
            values = self._block(values, number, block)
        self._session = self._compiled(self._dense(self._normalised(values), "embed"))

    def push(self, features: np.ndarray) -> np.ndarray:
        points, *kept = self._session.run(None, {"features": features} | self._memories)
        self._memories = dict(zip(self._memories, kept, strict=True))
        return unit_rows(points.reshape(-1, self._network.dimensions))

    def _block(self, values: str, number: int, block: str) -> str:
        node, (wide, size) = self._node, self._network.channels(block)
        taps, mixed = self._arrays[f"filter{number}"]
        rows = self._dense(self._normalised(values), f"widen{number}")
        rows = self._after_the_past(rows, len(taps) - 1, wide)
        for tap, weights in enumerate(taps):
            mixed = node("Add", node("Mul", self._cut(rows, tap, STEPS), weights), mixed)
        first, gates, *rates = (self._cut(mixed, at, size, 2) for at in range(0, wide, size))
        if rates:
            root = node("Sqrt", node("Add", node("Mul", rates[0], rates[0]), ONE))
            shares = node("Add", node("Mul", node("Div", rates[0], root), HALF), HALF)
            means = [self._memory(1, size)]
            for step in range(STEPS):
                change = node("Sub", self._cut(first, step, 1), means[-1])
                change = node("Mul", change, self._cut(shares, step, 1))
                means.append(node("Add", means[-1], change))
            self._kept.append(means[-1])
            first = node("Concat", *means[1:], axis=1)
        change = self._dense(node("Mul", first, node("HardSwish", gates)), f"narrow{number}")
        if block.isupper():
            values = self._cut(self._after_the_past(values, 1, self._network.width), 0, STEPS)
        return node("Add", values, change)

    def _after_the_past(self, rows: str, steps: int, width: int) -> str:
        joined = self._node("Concat", self._memory(steps, width), rows, axis=1)
        self._kept.append(self._cut(joined, STEPS, steps))
        return joined

    def _memory(self, steps: int, width: int) -> str:
        name = f"memory{len(self._memories)}"
        self._memories[name] = np.zeros((self._streams, steps, width), np.float32)
        return name

    def _cut(self, values: str, start: int, count: int, axis: int = 1) -> str:
        return self._node("Slice", values, [start], [start + count], [axis])

    def _normalised(self, values: str) -> str:
        ones = np.ones(self._network.width, np.float32)
        return self._node("SimplifiedLayerNormalization", values, ones, epsilon=EPSILON)

    def _dense(self, values: str, name: str) -> str:
        weights, biases = self._arrays[name]
        if not self._in_int8:
            return self._node("Add", self._node("MatMul", values, weights), biases)
        scales = np.abs(weights).max(axis=0) / 63  # With eight bits, AVX2's products can saturate.
        operands = np.rint(weights / scales).astype(np.int8), scales, "", biases
        return self._node("DynamicQuantizeMatMul", values, *operands, domain="com.microsoft")

    def _node(self, operator: str, *inputs: object, **attributes: object) -> str:
        names = list(inputs)
        for place, each in enumerate(inputs):
            if not isinstance(each, str):
                names[place] = f"constant{len(self._constants)}"
                self._constants.append(numpy_helper.from_array(np.asarray(each), names[place]))
        result = f"value{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [result], **attributes))
        return result

    def _compiled(self, result: str) -> onnxruntime.InferenceSession:
        declared = partial(helper.make_tensor_value_info, elem_type=TensorProto.FLOAT, shape=None)
        inputs = [declared(name, shape=each.shape) for name, each in self._memories.items()]
        ends = [declared("features"), *inputs], [*map(declared, (result, *self._kept))]
        graph = helper.make_graph(self._nodes, "network", *ends, self._constants)
        operators = [helper.make_opsetid("", 20), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(graph, opset_imports=operators, ir_version=9)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        return onnxruntime.InferenceSession(model.SerializeToString(), options)


def seconds(work: Callable[[], object]) -> float:
    start = time.thread_time()
    work()
    return time.thread_time() - start


def error(peer: InOnnx, network: CausalProjection, steps: np.ndarray, count: int) -> float:
    """The mean distance of the peer's points from ours. Both have length one."""
    ours = network.start().push(np.concatenate(steps))
    theirs = np.concatenate([peer.push(np.stack([each] * count))[: 2 * STEPS] for each in steps])
    return float(np.linalg.norm(theirs[-len(ours) :] - ours, axis=1).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--streams", type=int, nargs="+", default=[1, 4, 16])
    model, frames, table = Model.load(), STEPS * FRAMES_A_STEP, []
    network, features = model.transforms[0], model.front_end(read_audio(EXAMPLE))
    steps = features[: len(features) // frames * frames].reshape(-1, frames, features.shape[1])
    for count in parser.parse_args().streams:
        streams, given = [network.start() for _ in range(count)], np.stack([steps[3]] * count)
        peers = [InOnnx(network, count, in_int8) for in_int8 in (False, True)]
        errors = [error(peer, network, steps, count) for peer in peers]
        works = [partial(streams[0].push_together, streams, given)]
        works += [partial(peer.push, given) for peer in peers]
        # Each has a turn in every round, and its second run in a row is timed.
        rounds = [[(work(), seconds(work))[1] for work in works] for _ in range(ROUNDS)]
        ours, *others = np.median(rounds, axis=0)
        cells = (f"{x / ours:.2f} ({off:.4f})" for x, off in zip(others, errors, strict=True))
        table.append([count, f"{1e5 * ours / (count * frames):.2f}", *cells])
    peers = (f"{name} / ours (error)" for name in ("float32", "int8"))
    print_table(("streams", "ours, ms a second", *peers), table)


if __name__ == "__main__":
    main()
