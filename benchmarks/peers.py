"""The recognisers that are compared, each a function from a file's path to its digits.

The defaults are what `tune_peers.py` chose on the dev grid.
"""

import math
import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.vocabulary.inventory import DIGIT_OF, WORDS, digits_of

System = Callable[[Path], str]


def accuracy(utterances: Iterable[Utterance], heard: dict[str, str]) -> float:
    """Digit accuracy in percent."""
    pairs = [(digits_of(each.words or ()), heard[each.id]) for each in utterances]
    errors = sum(count_edits(said, answer).total for said, answer in pairs)
    return 100 * (1 - errors / sum(len(said) for said, _ in pairs))


def read_wideband(path: Path, upsampling: str = "filter") -> np.ndarray:
    """An 8 kHz file at the 16 kHz that both peers' models need.

    "linear" and "hold" leave an image of the speech above 4 kHz, in place of nothing at all.
    """
    samples = soundfile.read(path, dtype="float32")[0]
    if upsampling == "filter":
        from scipy.signal import resample_poly

        return resample_poly(samples, 2, 1)
    held = np.repeat(samples, 2)
    return held if upsampling == "hold" else (held[1:] + held[:-1]) / 2


def exemplar_asr(model: str | None = None) -> System:
    from exemplar_asr import Recognizer

    recognizer = Recognizer.load(model)
    return lambda path: recognizer.transcribe(path).digits


def pocketsphinx(
    upsampling: str = "linear",
    wip: float = 0.01,
    silprob: float = 1.0,
    fillprob: float = 1e-8,
    bestpath: bool = False,
) -> System:
    """Its bundled US English model, with a loop of the eleven words for grammar and lexicon."""
    from pocketsphinx import Decoder, get_model_path

    options = {"wip": wip, "silprob": silprob, "fillprob": fillprob, "bestpath": bestpath}
    decoder = Decoder(lm=None, dict=None, loglevel="FATAL", **options)
    with Path(get_model_path("en-us/cmudict-en-us.dict")).open() as lexicon:
        for line in lexicon:
            word, phones = line.strip().split(maxsplit=1)
            if word.partition("(")[0] in WORDS:
                decoder.add_word(word, phones)
    grammar = f"#JSGF V1.0; grammar digits; public <string> = ({' | '.join(WORDS)})+;"
    decoder.add_jsgf_string("digits", grammar)
    decoder.activate_search("digits")

    def transcribe(path: Path) -> str:
        samples = np.clip(read_wideband(path, upsampling), -1, 1)
        decoder.start_utt()
        decoder.process_raw((samples * 32767).astype(np.int16).tobytes(), full_utt=True)
        decoder.end_utt()
        heard = decoder.hyp()
        return digits_of(heard.hypstr.split()) if heard else ""

    return transcribe


@cache
def _load_whisper() -> tuple[Any, Any]:
    import transformers

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    name = "openai/whisper-small"
    model = transformers.WhisperForConditionalGeneration.from_pretrained(name)
    return transformers.WhisperProcessor.from_pretrained(name), model.requires_grad_(False)


def encode_for_whisper(path: Path) -> Any:
    processor, model = _load_whisper()
    features = processor(read_wideband(path), sampling_rate=16000, return_tensors="pt")
    return model.model.encoder(features.input_features)


def whisper(spelling: str = "words", encode: Callable[[Path], Any] = encode_for_whisper) -> System:
    """Whisper-small in float32, decoded greedily over digits, separators and the end token.

    `spelling` allows "words", "numerals" or "either". A cap of four digits a second ends loops.
    """
    import torch

    processor, model = _load_whisper()
    tokenizer = processor.tokenizer
    start = ["<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>"]
    meaning = {tokenizer.eos_token_id: ""}
    for token, index in tokenizer.get_vocab().items():
        text = token.removeprefix("Ġ").lower()
        if text in (",", ".", "-"):
            meaning[index] = ""
        elif text in WORDS and spelling != "numerals":
            meaning[index] = DIGIT_OF[text]
        elif re.fullmatch("[0-9]+", text) and spelling != "words":
            meaning[index] = text
    allowed = list(meaning)
    output_layer = model.proj_out.weight[allowed]

    def transcribe(path: Path) -> str:
        encoded, most = encode(path).last_hidden_state, math.ceil(4 * soundfile.info(path).duration)
        tokens, past, digits = tokenizer.convert_tokens_to_ids(start), None, ""
        for _ in range(2 * most):
            state = model.model.decoder(
                torch.tensor([tokens]), encoder_hidden_states=encoded, cache=past
            )
            scores = output_layer @ state.last_hidden_state[0, -1]
            if not digits:  # Like the PocketSphinx grammar, it must begin with a digit.
                scores[[not meaning[index] for index in allowed]] = -math.inf
            token = allowed[int(scores.argmax())]
            digits += meaning[token]
            if token == tokenizer.eos_token_id or len(digits) >= most:
                break
            tokens, past = [token], state.cache
        return digits

    return transcribe
