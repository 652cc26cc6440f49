"""Building a system and decoding a grid with it, keeping each result in a work folder."""

import hashlib
import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.common import corpus_path
from exemplar_asr import Recognizer
from exemplar_asr._cached import cached_property
from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.arrays import SAMPLE_RATE, Floats
from exemplar_asr.audio.mixing import read_noises
from exemplar_asr.building.builder import fit_model, gather_material
from exemplar_asr.building.recipe import Recipe, load_recipe
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.evaluation.grid import MANIFEST, write_grid
from exemplar_asr.files.drafts import replacing
from exemplar_asr.model import Model
from exemplar_asr.papers.digit_loop.decoder import decode_words
from exemplar_asr.training.data import TrainingData

SNRS_DB = (20, 15, 10, 5, 0, -5)
WHITE_SNRS_DB = (20, 10, 5, 0)
NOISE_SETS = {"dev": ("train",), "test": ("seen", "unseen")}
# Of each source's training lines, every nth is used. Of another corpus, all are.
SUBSETS = {
    "mixed": {"an4": 1, "an4cut": 1, "speechocean": 1, "commands": 19, "fsdd": 11},
    "all": {},
}
_SAVE_EVERY_SECONDS = 20

Heard = dict[str, str]
Choice = Callable[[Utterance], bool]


class Bench:
    """One training subset and one split. Results are filed under the recipe's full settings.

    With no subset nothing is built, and the bundled model stands for any recipe.
    """

    def __init__(self, work: Path, subset: str | None, split: str) -> None:
        self.work, self.subset, self.split = work, subset, split
        self._folder = work / (
            subset or "-".join(each[:8] for each in Model.load().digests().values())
        )
        self._folder.mkdir(parents=True, exist_ok=True)
        self._samples: dict[str, Floats] = {}

    @cached_property
    def grid(self) -> list[Utterance]:
        """The split clean, in the corpus's noises, and in white noise."""
        sets = {
            name: list(read_noises(corpus_path(f"noise/{name}")).items())
            for name in NOISE_SETS[self.split]
        }
        white = np.random.default_rng(0).normal(0, 0.1, 60 * SAMPLE_RATE).astype(np.float32)
        in_white = self._mixed("white", {"white": [("white", white)]}, WHITE_SNRS_DB)
        return [
            *self._mixed("grid", sets, SNRS_DB),
            *(each for each in in_white if "snr" in each.fields),
        ]

    def _mixed(self, name: str, noises: dict, snrs: Sequence[int]) -> Iterator[Utterance]:
        folder = self.work / f"{name}-{self.split}"
        if not (folder / MANIFEST).exists():
            speech = read_corpus(corpus_path(f"{self.split}.jsonl"), need_text=True)
            for error in write_grid(speech, noises, snrs, folder):
                raise error
        return read_corpus(folder / MANIFEST, need_text=True)

    @cached_property
    def data(self) -> TrainingData:
        """Read and aligned once, for every system."""
        source = corpus_path("train.jsonl")
        rows = [json.loads(line) for line in source.read_text().splitlines()]
        chosen = [
            row
            for name, step in SUBSETS[self.subset].items()
            for row in [row for row in rows if row.get("source") == name][::step]
        ]
        manifest = self._folder / "train.jsonl"
        with manifest.open("w") as file:
            for row in chosen or rows:
                path = (source.parent / row["audio_filepath"]).resolve()
                print(json.dumps(row | {"audio_filepath": str(path)}), file=file)
        return gather_material(
            manifest,
            corpus_path("noise/train"),
            load_recipe("mfcc-gmm"),
            dev=corpus_path("dev.jsonl"),
            dev_noise=corpus_path("noise/dev"),
            checkpoints=self._folder,
        )

    def model(self, recipe: Recipe) -> Model:
        if self.subset is None:
            return Model.load()
        path = self._file(recipe, "model")
        if not path.exists():
            data = self.data
            started = time.process_time()
            fit_model(data, recipe).save(path)
            _log(recipe, "built", started)
        return Model.load(path)

    def heard(self, recipe: Recipe) -> Heard:
        """The digits found so far, by utterance."""
        path = self._file(recipe, f"{self.split}.json")
        return json.loads(path.read_text()) if path.exists() else {}

    def decode(self, recipe: Recipe, wanted: Choice) -> Heard:
        """`heard`, with whatever it lacks of the wanted utterances."""
        heard = self.heard(recipe)
        missing = [each for each in self.grid if wanted(each) and each.id not in heard]
        if not missing:
            return heard
        model = self.model(recipe)
        started = saved = time.process_time()
        for utterance in missing:
            heard[utterance.id] = hear(model, self.samples(utterance))
            if utterance is missing[-1] or time.process_time() > saved + _SAVE_EVERY_SECONDS:
                with replacing(self._file(recipe, f"{self.split}.json")) as file:
                    file.write(json.dumps(heard).encode())
                saved = time.process_time()
        _log(recipe, f"decoded {len(missing)} recordings", started)
        return heard

    def samples(self, utterance: Utterance) -> Floats:
        if utterance.id not in self._samples:
            self._samples[utterance.id] = load_samples(utterance)
        return self._samples[utterance.id]

    def _file(self, recipe: Recipe, ending: str) -> Path:
        settings = recipe.to_dict() | {"name": "", "description": ""}
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
        return self._folder / f"{digest[:12]}.{ending}"


def hear(model: Model, samples: Floats) -> str:
    if model.decoder.search == "wordings":
        return Recognizer(model).transcribe_blocks([samples]).digits
    return digits_of(decode_words(model.scores(samples), model.inventory, model.decoder))


def _log(recipe: Recipe, done: str, started: float) -> None:
    print(f"{recipe.name}: {done} in {time.process_time() - started:.0f} s", file=sys.stderr)
