"""The recognisers that are compared, each a function from a file's path to its digits.

PocketSphinx's defaults are what `tune_peers.py` chose: on the dev grid for the digit words alone,
and on the dev calls for all number words.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from benchmarks.common import ROOT
from exemplar_asr.answers.vocabulary.inventory import WORDS, digits_of
from exemplar_asr.answers.vocabulary.table import english_numbers
from exemplar_asr.corpora.transcripts import ODD_WORD, heard_words
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.edits import count_edits

System = Callable[[Path], str]

NAMES = {"pocketsphinx": "PocketSphinx", "whisper": "Whisper-small"}


def as_digits(text: str) -> str:
    """The usual reading of a peer's numerals and number words. Its other words cost it nothing."""
    words = heard_words(f"{text} .", "a peer", english_numbers())
    return digits_of(word for word in words if word != ODD_WORD)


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


def exemplar_asr(model: str | None = None, passes: int | None = None) -> System:
    from exemplar_asr import Recognizer

    recognizer = Recognizer.load(model)
    return lambda path: recognizer.transcribe(path, passes=passes).digits


def pocketsphinx(
    upsampling: str = "linear",
    wip: float | None = None,
    silprob: float = 1.0,
    fillprob: float = 1e-8,
    bestpath: bool = False,
    digits_only: bool = False,
) -> System:
    """Its bundled US English model, with a loop of our number words for grammar and lexicon."""
    from pocketsphinx import Decoder, get_model_path

    words = WORDS if digits_only else tuple(english_numbers().index)
    wip = wip or (1e-2 if digits_only else 1e-4)
    options = {"wip": wip, "silprob": silprob, "fillprob": fillprob, "bestpath": bestpath}
    decoder = Decoder(lm=None, dict=None, loglevel="FATAL", **options)
    with Path(get_model_path("en-us/cmudict-en-us.dict")).open() as lexicon:
        for line in lexicon:
            word, phones = line.strip().split(maxsplit=1)
            if word.partition("(")[0] in words:
                decoder.add_word(word, phones)
    grammar = f"#JSGF V1.0; grammar digits; public <string> = ({' | '.join(words)})+;"
    decoder.add_jsgf_string("digits", grammar)
    decoder.activate_search("digits")

    def transcribe(path: Path) -> str:
        samples = np.clip(read_wideband(path, upsampling), -1, 1)
        decoder.start_utt()
        decoder.process_raw((samples * 32767).astype(np.int16).tobytes(), full_utt=True)
        decoder.end_utt()
        heard = decoder.hyp()
        return as_digits(heard.hypstr) if heard else ""

    return transcribe


def whisper_model() -> Any:
    """Whisper-small through faster-whisper, in 8-bit integers. It is converted on first use."""
    from faster_whisper import WhisperModel

    folder = ROOT / "build" / "whisper-small"
    if not (folder / "model.bin").exists():
        from ctranslate2.converters import TransformersConverter

        converter = TransformersConverter("openai/whisper-small", copy_files=["tokenizer.json"])
        converter.convert(str(folder), quantization="int8", force=True)
    return WhisperModel(str(folder), "cpu", compute_type="int8", cpu_threads=1)


def whisper(beam_size: int = 5) -> System:
    model = whisper_model()

    def transcribe(path: Path) -> str:
        settings = {"beam_size": beam_size, "temperature": 0, "max_new_tokens": 100}
        segments, _ = model.transcribe(
            read_wideband(path), language="en", without_timestamps=True, **settings
        )
        return as_digits(" ".join(segment.text for segment in segments))

    return transcribe
