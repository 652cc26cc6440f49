"""Between the network that is trained and the second pass that a model holds."""

from typing import Any

import torch

from exemplar_asr.second_pass.tokens import Tokens
from exemplar_asr.second_pass.weights import SecondPass, dequantised, quantised, sizes_of
from exemplar_asr.training.second_pass.network import Whisper


def exported(network: Whisper, tokens: Tokens, **more: Any) -> SecondPass:
    """In int8. `more` are the other fields of a `SecondPass`."""
    weights = {name: each.detach().cpu().numpy() for name, each in network.state_dict().items()}
    return SecondPass(network.shape, tokens, quantised(weights), **more)


def trainable(second_pass: SecondPass) -> Whisper:
    """Its weights in float32 again, so that training can go on from a file."""
    network, arrays = Whisper(second_pass.shape), second_pass.arrays
    network.load_state_dict(
        {name: torch.from_numpy(dequantised(arrays, name)) for name in sizes_of(second_pass.shape)}
    )
    return network
