"""Whisper in PyTorch, for clips of any length, with a CTC head on the encoder.

A batch is its clips end to end, with no padding: only attention is computed clip by clip.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from exemplar_asr.second_pass.features import BANDS
from exemplar_asr.second_pass.shape import Shape, sinusoids
from exemplar_asr.second_pass.tokens import LETTERS


class Attention(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.heads = shape.heads
        self.norm = nn.LayerNorm(shape.width)
        self.query, self.value, self.out = (nn.Linear(shape.width, shape.width) for _ in range(3))
        self.key = nn.Linear(shape.width, shape.width, bias=False)

    def forward(
        self,
        rows: Tensor,
        lengths: list[int],
        memory: tuple[Tensor, list[int]] | None = None,
        causal: bool = False,
    ) -> Tensor:
        normed = self.norm(rows)
        source, source_lengths = memory or (normed, lengths)

        def by_clip(values: Tensor, sizes: list[int]) -> list[Tensor]:
            parts = values.float().unflatten(1, (self.heads, -1)).split(sizes)
            return [part.transpose(0, 1)[None] for part in parts]

        queries = by_clip(self.query(normed), lengths)
        keys, values = (by_clip(each(source), source_lengths) for each in (self.key, self.value))
        # A processor is slower at products so small in bfloat16.
        with torch.autocast(rows.device.type, enabled=False):
            attended = [
                functional.scaled_dot_product_attention(*each, is_causal=causal)[0].transpose(0, 1)
                for each in zip(queries, keys, values, strict=True)
            ]
        return rows + self.out(torch.cat(attended).flatten(1))


class FeedForward(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(shape.width)
        self.up = nn.Linear(shape.width, shape.hidden)
        self.down = nn.Linear(shape.hidden, shape.width)

    def forward(self, rows: Tensor) -> Tensor:
        return rows + self.down(functional.gelu(self.up(self.norm(rows))))


class Encoder(nn.Module):
    """The two convolutions are matrices on three frames side by side."""

    positions: Tensor

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        layers = range(shape.encoder_layers)
        self.first = nn.Linear(3 * BANDS, shape.width)
        self.second = nn.Linear(3 * shape.width, shape.width)
        self.attention = nn.ModuleList(Attention(shape) for _ in layers)
        self.feed_forward = nn.ModuleList(FeedForward(shape) for _ in layers)
        self.norm = nn.LayerNorm(shape.width)
        self.register_buffer("positions", torch.from_numpy(sinusoids(shape.width)), False)

    def forward(self, clips: Sequence[Tensor]) -> tuple[Tensor, list[int]]:
        """From each clip's log-Mel frames: the rows of all, at half the rate, and their counts."""
        rows = functional.gelu(self.first(torch.cat([_in_threes(clip, 1) for clip in clips])))
        halved = [_in_threes(part, 2) for part in rows.split([len(clip) for clip in clips])]
        lengths = [len(part) for part in halved]
        rows = functional.gelu(self.second(torch.cat(halved)))
        rows = rows + torch.cat([self.positions[:length] for length in lengths])
        for attention, feed_forward in zip(self.attention, self.feed_forward, strict=True):
            rows = feed_forward(attention(rows, lengths))
        return self.norm(rows), lengths


class Decoder(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        layers = range(shape.decoder_layers)
        self.tokens = nn.Embedding(shape.tokens, shape.width)
        self.positions = nn.Embedding(shape.positions, shape.width)
        self.attention = nn.ModuleList(Attention(shape) for _ in layers)
        self.cross_attention = nn.ModuleList(Attention(shape) for _ in layers)
        self.feed_forward = nn.ModuleList(FeedForward(shape) for _ in layers)
        self.norm = nn.LayerNorm(shape.width)

    def forward(self, texts: Sequence[Tensor], memory: tuple[Tensor, list[int]]) -> Tensor:
        """The logits of the token after each one of the texts, end to end."""
        lengths = [len(text) for text in texts]
        rows = self.tokens(torch.cat(list(texts)))
        rows = rows + torch.cat([self.positions.weight[:length] for length in lengths])
        layers = zip(self.attention, self.cross_attention, self.feed_forward, strict=True)
        for attention, cross_attention, feed_forward in layers:
            rows = attention(rows, lengths, causal=True)
            rows = feed_forward(cross_attention(rows, lengths, memory))
        # Logits of 30 and more would be rounded to eighths in bfloat16.
        with torch.autocast(rows.device.type, enabled=False):
            return self.norm(rows) @ self.tokens.weight.T


class Whisper(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.encoder, self.decoder = Encoder(shape), Decoder(shape)
        self.letters = nn.Linear(shape.width, len(LETTERS))


def _in_threes(rows: Tensor, stride: int) -> Tensor:
    padded = functional.pad(rows, (0, 0, 1, 1))
    return torch.cat([padded[start : start + len(rows) : stride] for start in range(3)], dim=1)
