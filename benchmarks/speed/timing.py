"""Time one of the recognisers on some files, in a process of its own."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from benchmarks.common import EXAMPLE, peak_megabytes

# isort: split
import soundfile

from benchmarks import peers
from exemplar_asr.corpora.utterance import Utterance


@dataclass
class Run:
    heard: dict[str, str]
    speed: float  # seconds of audio for each second of processor time
    megabytes: float


def _run_here(system: str, utterances: list[Utterance], options: dict) -> Run:
    transcribe = getattr(peers, system)(**options)
    if system != "whisper":  # It has nothing to warm up that would show beside seconds a file.
        transcribe(EXAMPLE)
    start, rounds = time.process_time(), 0
    while not rounds or time.process_time() - start < 3:
        heard = {each.id: transcribe(each.path) for each in utterances}
        rounds += 1
    seconds = (time.process_time() - start) / rounds
    audio = sum(soundfile.info(each.path).duration for each in utterances)
    return Run(heard, audio / seconds, peak_megabytes())


def run(system: str, utterances: list[Utterance], **options: object) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run_here, system, utterances, options).result()
