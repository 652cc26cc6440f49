"""Fine-tune the second pass, or go on from its checkpoint.

    python train_second_pass.py CORPUS WORK [--minutes 150]

WORK is the folder that the earlier stages filled. The checkpoint is WORK/second-pass.pt. SIGTERM
and the end of `--minutes` stop the run after the step in progress, with the checkpoint saved.
With no checkpoint it goes on from the bundled weights, or with `--anew` from the pretrained ones.
"""

import argparse
import json
import math
import signal
import threading
import time
import tomllib
from dataclasses import replace
from pathlib import Path

from rooms import rooms_of
from synthesis.voices import KOKORO_DEV

from exemplar_asr.building.corpus import load_clips
from exemplar_asr.building.gathering import gather_material
from exemplar_asr.building.recipe import load_recipe, settings_of
from exemplar_asr.cli.steps import Steps
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.model.second_pass_file import bundled_second_pass
from exemplar_asr.training.data import TrainingData
from exemplar_asr.training.second_pass.examples import Example, SceneExamples, dev_examples
from exemplar_asr.training.second_pass.pretrained import from_hub
from exemplar_asr.training.second_pass.settings import FineTuning
from exemplar_asr.training.second_pass.trainer import Trainer

_NUMBERS = ("train", "numbers-train", "counting-train", "prompts-numbers", "synthetic-numbers")
# Each dev set: its manifest, every how many lines of it are taken, and its SNR.
_DEV_SETS = {
    "numbers": ("numbers-dev", 1, None),
    "numbers at 5 dB": ("numbers-dev", 1, 5.0),
    "answers at 10 dB": ("answers-dev", 1, 10.0),
    "talk at 15 dB": ("talk-dev", 5, 15.0),
}


def existing(*paths: Path) -> list[Path]:
    return [path for path in paths if path.exists()]


def material(corpus: Path, work: Path, seed: int) -> TrainingData:
    aligned = sorted((work / "aligned").glob("*.jsonl"))
    numbers = [path for path in aligned if path.stem in _NUMBERS]
    noise = corpus / "noise"
    data = gather_material(
        work / "aligned/train.jsonl",
        existing(noise / "train", noise / "more"),
        load_recipe({"extends": "default", "decoder": {"tune": []}}),
        extra=[path for path in numbers if path.stem != "train"]
        + list(work.glob("hesitant/numbers.jsonl")),
        other=[path for path in aligned if path not in numbers],
        dev_noise=noise / "dev",
        music=existing(noise / "music"),
        events=existing(noise / "events"),
        rooms=rooms_of(corpus, "train"),
        checkpoints=work,
        seed=seed,
        progress=Steps(),
    )
    held_out = {f"kokoro-{name}" for name in KOKORO_DEV}
    return replace(data, speech=[c for c in data.speech if c.utterance.speaker not in held_out])


def dev_sets(corpus: Path, data: TrainingData) -> dict[str, list[Example]]:
    sets = {}
    for name, (stem, every, snr_db) in _DEV_SETS.items():
        if not (corpus / f"{stem}.jsonl").exists():
            continue
        listed = list(read_corpus(corpus / f"{stem}.jsonl", any_word=True))[::every]
        clips = load_clips(listed, stem, f"Reading {stem}", data.progress)
        sets[name] = dev_examples(clips, list(data.dev_noises.values()), snr_db)
    return sets


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument(
        "--settings", type=Path, default=Path(__file__).with_name("second_pass.toml")
    )
    parser.add_argument("--set", default="{}", help="a JSON object that overrides settings")
    parser.add_argument("--checkpoint", type=Path)
    parser.add_argument("--anew", action="store_true")
    parser.add_argument("--minutes", type=float, default=math.inf)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    deadline = time.monotonic() + 60 * options.minutes
    table = tomllib.loads(options.settings.read_text()) | json.loads(options.set)
    settings = settings_of(FineTuning, table, str(options.settings))
    checkpoint = options.checkpoint or options.work / "second-pass.pt"

    data = material(options.corpus, options.work, options.seed)
    if checkpoint.exists():
        trainer = Trainer.restore(settings, checkpoint)
    elif not options.anew:
        trainer = Trainer.continuing(settings, bundled_second_pass())
    else:
        words = (word for clip in (*data.speech, *data.other) for word in clip.spellings)
        keywords = {*settings.keywords, *data.inventory.index}
        trainer = Trainer(
            settings, *from_hub(settings.pretrained, words, keywords, settings.tokens)
        )
    examples, dev = SceneExamples(data, settings), dev_sets(options.corpus, data)
    stopped = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stopped.set())
    trainer.run(
        examples, dev, checkpoint, Steps(), lambda: stopped.is_set() or time.monotonic() > deadline
    )


if __name__ == "__main__":
    main()
