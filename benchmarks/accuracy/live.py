"""A stream beside the same audio as a file: its answers, its wait and its cost.

    python -m benchmarks.accuracy.live CALLS.jsonl [--model FILE] [--every N]

Each answer is fed in 20 ms frames with its length given. The wait runs from the end of the last
word, as the file's result times it, to the frame that brings the answer. An answer that comes only
when the recording ends has no wait, and is counted apart.
"""

import argparse
import time
from pathlib import Path

from benchmarks.common import EXAMPLE, print_table

# isort: split
import numpy as np

from benchmarks.accuracy.answers import by_condition, said, share
from exemplar_asr import Recognizer, Stream, Transcript
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.corpora.reader import load_samples

FRAME = SAMPLE_RATE // 50


def first_answer(stream: Stream, samples: Floats) -> tuple[Transcript, float | None]:
    """With the time at which it came. The whole recording is fed, as a line would."""
    answers = [
        (each, stream.seconds)
        for start in range(0, len(samples), FRAME)
        for each in stream.feed(samples[start : start + FRAME])
    ]
    return answers[0] if answers else (stream.finish(), None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("calls", type=Path)
    parser.add_argument("--model")
    parser.add_argument("--passes", type=int)
    parser.add_argument("--every", type=int, default=1, help="take one answer in so many")
    options = parser.parse_args()
    recognizer = Recognizer(options.model)
    first_answer(Stream(recognizer, digits=4), read_audio(EXAMPLE))

    same, waits, at_the_end, costs = [], [], 0, np.zeros(2)
    answers = [each for group in by_condition(options.calls).values() for each in group]
    for each in answers[:: options.every]:
        samples, length, start = load_samples(each), len(said(each)), time.process_time()
        whole = recognizer.transcribe_blocks([samples], length, passes=options.passes)
        middle = time.process_time()
        live, came = first_answer(Stream(recognizer, digits=length, passes=options.passes), samples)
        costs += middle - start, time.process_time() - middle
        same.append(live.digits == whole.digits)
        if whole.digits and live.digits == whole.digits:
            at_the_end += came is None
            waits += [] if came is None else [came - whole.words[-1].end]
    median, late = np.percentile(waits, (50, 95))
    rows = [
        ("answers equal to the file's", share(same)),
        (f"wait, of {len(waits)}: median, 95th percentile", f"{median:.2f} s, {late:.2f} s"),
        ("answers that came only when the recording ended", at_the_end),
        ("processor time, live over recorded", f"{costs[1] / costs[0]:.1f}"),
    ]
    print_table(("measure", "result"), rows)


if __name__ == "__main__":
    main()
