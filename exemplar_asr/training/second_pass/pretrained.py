"""A published Whisper as our network, with its table of tokens cut to those that English needs."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import torch
from torch import Tensor

from exemplar_asr.second_pass.shape import Shape
from exemplar_asr.second_pass.tokens import LETTERS, SPECIAL, Tokens, is_piece
from exemplar_asr.training.second_pass.network import Whisper

_POSITIONS = 160
# From the names of transformers to ours, applied in turn.
_RENAMED = {
    r"layers\.(\d+)\.self_attn": r"attention.\1",
    r"layers\.(\d+)\.encoder_attn": r"cross_attention.\1",
    r"layers\.(\d+)\.final_layer_norm": r"feed_forward.\1.norm",
    r"layers\.(\d+)\.fc1": r"feed_forward.\1.up",
    r"layers\.(\d+)\.fc2": r"feed_forward.\1.down",
    r"[_.]layer_norm": ".norm",
    "q_proj": "query",
    "k_proj": "key",
    "v_proj": "value",
    "out_proj": "out",
    "conv1": "first",
    "conv2": "second",
    "embed_": "",
}


def from_hub(
    name: str, words: Iterable[str], keywords: Collection[str], most_tokens: int
) -> tuple[Whisper, Tokens]:
    """`name` is a model of huggingface.co, or a folder. `words` are the training transcripts'."""
    from transformers import AutoTokenizer, WhisperModel

    tokenizer: Any = AutoTokenizer.from_pretrained(name)
    counts = Counter(words)
    # A keyword's pieces are kept however rare it is.
    counts.update(dict.fromkeys(keywords, counts.total()))
    uses: Counter[int] = Counter()
    for word, count in counts.items():
        for token in tokenizer.encode(f" {word}", add_special_tokens=False):
            uses[token] += count
    for letter in LETTERS[2:]:
        for text in (letter, f" {letter}"):
            uses[tokenizer.encode(text, add_special_tokens=False)[0]] += counts.total()
    texts = {token: tokenizer.decode([token], clean_up_tokenization_spaces=False) for token in uses}
    commonest = [token for token, _ in uses.most_common() if is_piece(texts[token])]
    # Whisper numbers its tokens by how common they were in its own, far larger, text.
    kept = sorted(commonest[: most_tokens - len(SPECIAL)])
    tokens = Tokens((*SPECIAL, *(texts[token] for token in kept)))
    rows = [*tokenizer.convert_tokens_to_ids(list(SPECIAL)), *kept]
    return converted(WhisperModel.from_pretrained(name, dtype=torch.float32), rows), tokens


def converted(published: Any, token_rows: list[int]) -> Whisper:
    """From a `WhisperModel` of transformers, with those rows of its token table."""
    config = published.config
    shape = Shape(
        config.d_model,
        config.encoder_ffn_dim,
        config.encoder_attention_heads,
        config.encoder_layers,
        config.decoder_layers,
        len(token_rows),
        min(_POSITIONS, config.max_target_positions),
    )
    weights = _renamed(published.state_dict())
    del weights["encoder.positions.weight"]
    for name in ("encoder.first.weight", "encoder.second.weight"):
        weights[name] = weights[name].transpose(1, 2).flatten(1)
    weights["decoder.tokens.weight"] = weights["decoder.tokens.weight"][token_rows]
    weights["decoder.positions.weight"] = weights["decoder.positions.weight"][: shape.positions]
    network = Whisper(shape)
    # The new head starts by saying blank, so that its first gradients do not shake the encoder.
    weights["letters.weight"] = torch.zeros(len(LETTERS), shape.width)
    weights["letters.bias"] = 4 * torch.eye(len(LETTERS))[0]
    network.load_state_dict(weights)
    return network


def _renamed(weights: Mapping[str, Tensor]) -> dict[str, Tensor]:
    renamed = {}
    for name, values in weights.items():
        for pattern, replacement in _RENAMED.items():
            name = re.sub(pattern, replacement, name)
        renamed[name] = values
    return renamed
