"""The second pass's network on ONNX Runtime, on one thread."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np

from exemplar_asr.arrays import Floats
from exemplar_asr.second_pass.features import log_mel
from exemplar_asr.second_pass.graphs import Graph, decoder_graph, encoder_graph
from exemplar_asr.second_pass.onnx_runtime import onnxruntime
from exemplar_asr.second_pass.shape import Shape, sinusoids
from exemplar_asr.second_pass.tokens import END, PROMPT, Tokens
from exemplar_asr.second_pass.weights import Arrays, dequantised

Text = tuple[int, ...]


class Runtime:
    """One instance serves any number of threads."""

    def __init__(self, shape: Shape, tokens: Tokens, arrays: Arrays) -> None:
        self.shape, self.tokens = shape, tokens
        self.encoder = _session(encoder_graph(shape, arrays))
        self.decoder = _session(decoder_graph(shape, arrays))
        self._sinusoids = sinusoids(shape.width)
        self._table = arrays["decoder.tokens.weight"], arrays["decoder.tokens.weight.scale"]
        self._positions = dequantised(arrays, "decoder.positions.weight")

    def encode(self, samples: Floats) -> "Encoded":
        """Up to 30 s at 8 kHz."""
        features = log_mel(samples)
        padded = np.pad(features, ((1, 1), (0, 0)))
        threes = np.arange(0, len(features), 2)[:, None] + np.arange(3)
        inputs = {
            "frames": np.hstack([padded[start : start + len(features)] for start in range(3)]),
            "threes": threes.astype(np.int64),
            "positions": self._sinusoids[: len(threes)],
        }
        letters, *memory = self.encoder.run(None, inputs)
        return Encoded(self, letters, memory)

    def embed(self, tokens: list[int], positions: list[int]) -> Floats:
        table, scales = self._table
        rows = table[tokens] * scales[tokens, None] + self._positions[positions]
        return np.asarray(rows, np.float32)


class Encoded:
    """A stretch of audio, and the decoder's scores for a tree of texts.

    Texts that begin alike share their rows, and any number of new rows go through the decoder at
    once, each attending only to its own ancestors. `letters` are the CTC head's log-posteriors.
    """

    def __init__(self, runtime: Runtime, letters: Floats, memory: Sequence[Floats]) -> None:
        self.letters, self.tokens, self._runtime = letters, runtime.tokens, runtime
        # A text leaves room for the prompt. Nobody says more than a token in each 80 ms.
        self.most_tokens = min(runtime.shape.positions - len(PROMPT), 2 + len(letters) // 4)
        self._memory = {f"memory{place}": each for place, each in enumerate(memory)}
        self._past = [each[:, :0] for each in memory]
        self._rows: dict[Text, int] = {}
        self._next: list[Floats] = []

    def evaluate(self, texts: Iterable[Text]) -> None:
        """Make `next_token` ready for these texts and all their prefixes."""
        old, new = len(self._rows), []
        for text in texts:
            for node in accumulate((token,) for token in (*PROMPT, *text)):
                if node not in self._rows:
                    self._rows[node] = len(self._rows)
                    new.append(node)
        if not new:
            return
        mask = np.full((len(new), old + len(new)), -np.inf, np.float32)
        for row, node in zip(mask, new, strict=True):
            row[[self._rows[node[: length + 1]] for length in range(len(node))]] = 0
        rows = self._runtime.embed([node[-1] for node in new], [len(node) - 1 for node in new])
        past = {f"past{place}": each for place, each in enumerate(self._past)}
        inputs = {"rows": rows, "mask": mask} | self._memory | past
        log_probabilities, *self._past = self._runtime.decoder.run(None, inputs)
        self._next.extend(log_probabilities)

    def next_token(self, text: Text) -> Floats:
        """The log-probability of each token after a text that has been evaluated."""
        return self._next[self._rows[(*PROMPT, *text)]]

    def score(self, texts: Sequence[Text]) -> list[list[float]]:
        """Forced decoding: for each text, the log-probability of each token and of its end."""
        self.evaluate(texts)
        return [
            [float(self.next_token(text[:at])[token]) for at, token in enumerate((*text, END))]
            for text in texts
        ]


def _session(graph: Graph) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    # Without VNNI, x86 sums signed 8-bit products in 16 bits, which overflow. This costs a fifth.
    options.add_session_config_entry("session.x64quantprecision", "1")
    # Every input has another length, so a plan of memory or an arena would only grow.
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False
    outside = {name: each for name, each in graph.constants.items() if each.dtype == np.int8}
    values = [onnxruntime.OrtValue.ortvalue_from_numpy(each) for each in outside.values()]
    options.add_external_initializers(list(outside), values)
    return onnxruntime.InferenceSession(graph.serialised(), options, ["CPUExecutionProvider"])
