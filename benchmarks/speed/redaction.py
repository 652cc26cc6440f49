"""The cost of `redact` beside Whisper with word times, and how it grows with a recording's length.

    python -m benchmarks.speed.redaction CONVERSATIONS.jsonl [--calls 2] [--minutes 60]

Whisper's numerals and number words are joined and given margins as ours are.
"""

import argparse
import re
import subprocess
import sys
import time
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import print_table

# isort: split
import soundfile
import soxr

from benchmarks import peers
from benchmarks.accuracy.answers import share
from benchmarks.accuracy.redaction import is_hidden, read_calls
from exemplar_asr import Recognizer
from exemplar_asr.redaction.masking import MARGIN_SECONDS

JOINED_SECONDS = 3.0
TIMED = """import sys, time
from benchmarks.common import peak_megabytes
from exemplar_asr import Recognizer
(recognizer := Recognizer()).warm_up()
start = time.process_time()
recognizer.redact(*sys.argv[1:])
print(time.process_time() - start, peak_megabytes())"""


def whisper_masks(model: object, path: Path) -> list[dict]:
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    masks: list[dict] = []
    for channel, samples in enumerate(soxr.resample(audio, rate, 16000).T):
        segments, _ = model.transcribe(
            samples, language="en", temperature=0, word_timestamps=True, vad_filter=True
        )
        for word in (word for segment in segments for word in segment.words):
            if re.search(r"\d", word.word) or peers.as_digits(word.word):
                start, last = word.start - MARGIN_SECONDS, masks[-1] if masks else {}
                if last.get("channel") == channel and start - last["end"] < JOINED_SECONDS:
                    start = masks.pop()["start"]
                masks.append({"channel": channel, "start": start, "end": word.end + MARGIN_SECONDS})
    return masks


def beside_whisper(calls: list[dict]) -> None:
    (recognizer := Recognizer()).warm_up()
    model = peers.whisper_model()
    systems = {
        "exemplar-asr": lambda path: recognizer.redact(path).to_dict()["masked"],
        peers.NAMES["whisper"]: lambda path: whisper_masks(model, path),
    }
    audio, rows, speeds = sum(soundfile.info(call["path"]).duration for call in calls), [], []
    for name, masks_of in systems.items():
        start = time.process_time()
        masks = [masks_of(call["path"]) for call in calls]
        speeds.append(audio / (time.process_time() - start))
        pairs = zip(calls, masks, strict=True)
        hidden = share(is_hidden(each, own) for call, own in pairs for each in call["numbers"])
        rows.append((name, f"{speeds[-1]:.3g}", f"{speeds[0] / speeds[-1]:.0f}", hidden))
    print_table(("system", "times real time", "ours / this", "numbers wholly masked"), rows)


def growth(calls: list[dict], minutes: int) -> None:
    rows, costs = [], []
    for length in (minutes, 10 * minutes):
        with TemporaryDirectory() as folder:
            path, form = Path(folder, "long.wav"), soundfile.info(calls[0]["path"])
            with soundfile.SoundFile(path, "w", form.samplerate, form.channels, "ULAW") as file:
                recordings = (soundfile.read(call["path"])[0] for call in cycle(calls))
                while (left := 60 * length * form.samplerate - file.frames) > 0:
                    file.write(next(recordings)[:left])
            command = [sys.executable, "-c", TIMED, path, Path(folder, "masked.wav")]
            seconds, megabytes = map(float, subprocess.check_output(command).split())
        costs.append(seconds)
        speed, ratio = 60 * length / seconds, seconds / costs[0]
        rows.append((length, f"{speed:.0f}", f"{ratio:.1f}", f"{megabytes:.0f}"))
    print_table(("minutes of audio", "times real time", "ratio of time", "peak MB"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("conversations", type=Path)
    parser.add_argument("--calls", type=int, default=2, help="for Whisper; 0 leaves it out")
    parser.add_argument("--minutes", type=int, default=60, help="of the shorter recording, or 0")
    options = parser.parse_args()
    calls = read_calls(options.conversations)
    if options.calls:
        count = min(options.calls, len(calls))
        beside_whisper([calls[place * len(calls) // count] for place in range(count)])
    if options.minutes:
        growth(calls, options.minutes)


if __name__ == "__main__":
    main()
