"""The second pass's loss: cross-entropy of the decoder, and CTC of the encoder's letters."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from exemplar_asr.second_pass.tokens import END, PROMPT, Tokens, letters_of
from exemplar_asr.training.second_pass.examples import Example
from exemplar_asr.training.second_pass.network import Whisper


class Losses(NamedTuple):
    """For each example: its two losses in nats, and whether greedy decoding would be right."""

    decoder: Tensor
    ctc: Tensor
    is_right: Tensor


def losses_of(
    network: Whisper, tokens: Tokens, examples: Sequence[Example], in_bfloat16: bool = False
) -> Losses:
    """`in_bfloat16` is for the layers' products. Weights, residuals and losses stay in float32."""
    device = network.letters.weight.device
    clips = [torch.as_tensor(each.features, device=device) for each in examples]
    texts = [
        torch.tensor([*PROMPT, *tokens.encode(each.words), END], device=device)[
            : network.shape.positions + 1
        ]
        for each in examples
    ]
    with torch.autocast(device.type, torch.bfloat16, in_bfloat16, cache_enabled=False):
        memory = network.encoder(clips)
        logits = network.decoder([text[:-1] for text in texts], memory)
    entropies, rights = [], []
    for own, text in zip(logits.split([len(text) - 1 for text in texts]), texts, strict=True):
        predicted, targets = own[len(PROMPT) - 1 :], text[len(PROMPT) :]
        entropies.append(functional.cross_entropy(predicted, targets, reduction="sum"))
        rights.append((predicted.argmax(dim=1) == targets).all())

    rows, lengths = memory
    letters = [letters_of(each.words) for each in examples]
    ctc = functional.ctc_loss(
        torch.nn.utils.rnn.pad_sequence(list(network.letters(rows).log_softmax(1).split(lengths))),
        torch.tensor([letter for own in letters for letter in own], dtype=torch.long),
        torch.tensor(lengths),
        torch.tensor([len(own) for own in letters]),
        reduction="none",
        zero_infinity=True,
    )
    return Losses(torch.stack(entropies), ctc, torch.stack(rights))
