"""The tables of docs/papers/README.md: which systems, as recipes, on which part of the grid."""

import zlib
from dataclasses import dataclass, field, replace
from typing import Any

from exemplar_asr.building.recipe import Recipe, load_recipe
from exemplar_asr.corpora.utterance import Utterance

# Every system has the same two decoder settings tuned on the same 20 minutes of dev recordings.
DECODER = {"tune": ["insertion_penalty", "step_costs"]}


@dataclass(frozen=True)
class Part:
    """Some of the grid. An empty field allows anything; an SNR of None is clean speech.

    With `one_in`, each condition has another sample of the recordings.
    """

    snrs: tuple[int | None, ...] = (None,)
    # The dev grid's one set of noises stands in for both of the test grid's.
    sets: tuple[str, ...] = ("seen", "unseen", "train")
    noises: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    one_in: int = 1

    def __call__(self, utterance: Utterance) -> bool:
        if zlib.crc32(utterance.id.encode()) % self.one_in:
            return False
        fields = utterance.fields
        wanted = {"set": self.sets, "noise": self.noises, "source": self.sources}
        return fields.get("snr") in self.snrs and all(
            fields[name] in values for name, values in wanted.items() if values and name in fields
        )


@dataclass(frozen=True)
class Row:
    """A recipe, built from a `subset` of the training split; or with none, the bundled model."""

    recipe: Recipe
    baseline: "Row | None" = None
    subset: str | None = "mixed"


@dataclass(frozen=True)
class Table:
    """Accuracies on `columns`, and each row's gain over its baseline on `compared`."""

    rows: list[Row]
    columns: dict[str, Part]
    compared: dict[str, Part] = field(default_factory=dict)

    def covers(self, utterance: Utterance) -> bool:
        return any(part(utterance) for part in (*self.columns.values(), *self.compared.values()))


def row(name: str, extends: str, baseline: Row | None = None, **changes: Any) -> Row:
    recipe = {"name": name, "extends": extends, "decoder": DECODER} | changes
    return Row(load_recipe(recipe), baseline)


def named(name: str, baseline: Row | None = None) -> Row:
    return row(f"`{name}`", name, baseline)


SEEN, UNSEEN, AN4 = ("seen", "train"), ("unseen", "train"), ("an4",)
MEAN = (20, 15, 10, 5, 0)
FAST = (
    *("mfcc-gmm", "fan-msple", "sujatha-maxima", "rehr-cns"),
    *("plp-mlp", "ganapathy-fdlp", "ahmadi-mlp", "ahmadi-mlp-deltas"),
)
SPARSE = (
    *("ahmadi-sys1", "ahmadi-sys2", "ahmadi-sys3"),
    *("mel-sparse-5", "mel-sparse-30", "ahmadi-sys4"),
)
SAMPLE = {"clean": Part(), "10 dB": Part((10,)), "0 dB": Part((0,))}
IN_NOISE = {"in noise": Part((10, 0))}
STRINGS = {name: Part(part.snrs, sources=AN4) for name, part in SAMPLE.items()}
STRINGS_BY_SNR = {snr: Part((snr,), sources=AN4) for snr in (None, *MEAN, -5)}
STRINGS_IN_NOISE = {"in noise": Part((10, 0), sources=AN4)}
MVN, DELTAS = {"kind": "normalise"}, {"kind": "deltas"}
MULTI = {"condition": "multi", "copies": 2}


def whole_split(baseline: Row | None = None) -> Row:
    return replace(row("`ahmadi-sys1`, whole split", "ahmadi-sys1", baseline), subset="all")


def overview() -> Table:
    columns = {f"strings, {name}": part for name, part in STRINGS.items()}
    columns |= {
        "strings, -5 dB": STRINGS_BY_SNR[-5],
        "all, clean": Part(),
        "all, seen": Part(MEAN, SEEN, one_in=4),
        "all, unseen": Part(MEAN, UNSEEN, one_in=4),
        "all, -5 dB": Part((-5,), one_in=4),
    }
    bundled = replace(row("the bundled model", "default"), subset=None)
    return Table([*map(named, (*FAST, *SPARSE)), whole_split(), bundled], columns)


def curves() -> Table:
    """What is plotted: the best or the plainest system of each kind."""
    rows = [*map(named, ("mfcc-gmm", "fan-msple", "plp-mlp", "ahmadi-mlp-deltas"))]
    rows += [named("mel-sparse-30"), named("ahmadi-sys1"), *overview().rows[-2:]]
    return Table(rows, {str(snr).replace("None", "clean"): p for snr, p in STRINGS_BY_SNR.items()})


def ahmadi() -> Table:
    sys1, mlp = named("ahmadi-sys1"), named("ahmadi-mlp")
    bands = {"kind": "band-variance"}
    equalised = [bands, {"kind": "lda", "shrinkage": 1.0}, bands]
    rows = [sys1, whole_split(sys1), *(named(name, sys1) for name in (*SPARSE[1:], "ahmadi-mlp"))]
    rows += [
        named("ahmadi-mlp-deltas", mlp),
        named("plp-mlp", mlp),
        row("Sys2, equalised after LDA", "ahmadi-sys2", named("ahmadi-sys2"), transforms=equalised),
        row("MLP, trained clean", "ahmadi-mlp", mlp, training={"condition": "clean"}),
        row("Sys1, linear phase", "ahmadi-sys1", sys1, front_end={"phase": "linear"}),
        row("Sys1, multi-condition", "ahmadi-sys1", sys1, training={"condition": "multi"}),
        row("Sys1, 400 Hz", "ahmadi-sys1", sys1, front_end={"frame_rate": 400}),
    ]
    return Table(rows, STRINGS, STRINGS_IN_NOISE)


def fan() -> Table:
    def pair(name: str, before: list[dict], exponent: float) -> list[Row]:
        plain = row(name, "mfcc-gmm", transforms=[*before, DELTAS])
        after = [*before, {"kind": "msple", "exponent": exponent}, DELTAS]
        return [plain, row(f"{name} + MSPLE {exponent}", "mfcc-gmm", plain, transforms=after)]

    mvn, expanded = pair("MVN", [MVN], 1.8)
    variants = {
        "MVN + MSPLE 1.4": {"exponent": 1.4},
        "MVN + MSPLE 1.8, lowest quarter": {"band_ratio": 0.25},
        "MVN + MSPLE 1.8, lowest eighth": {"band_ratio": 0.125},
        "MVN + MSPLE 1.8, unitary DFT": {"unitary": True},
    }
    rows = [*pair("MFCC", [], 0.6), mvn, expanded]
    rows += [row(name, "fan-msple", mvn, transforms={"msple": to}) for name, to in variants.items()]
    rows += pair("CGN", [{"kind": "cgn"}], 1.6) + pair("MVA", [MVN, {"kind": "arma"}], 1.6)
    return Table(rows, SAMPLE, IN_NOISE)


def sujatha() -> Table:
    plain = {"kind": "mfcc", "window_ms": 32, "c0": False, "magnitude": True}
    rows = []
    for mean in (True, False):
        for order in (2, 0):
            extras = ", mean subtracted" * mean + ", deltas" * bool(order)
            steps = {"normalise": {"mean": mean}, "deltas": {"order": order}}
            base = row(f"MFCC{extras}", "sujatha-maxima", front_end=plain, transforms=steps)
            rows += [base, row(f"maxima{extras}", "sujatha-maxima", base, transforms=steps)]
    columns = {"clean": Part()} | {f"white {db} dB": Part((db,), ("white",)) for db in (10, 5)}
    return Table(rows, columns, {"in white noise": Part((10, 5), ("white",))})


def ganapathy() -> Table:
    plp, both = named("plp-mlp"), named("ganapathy-fdlp", named("plp-mlp"))
    tandem = {"transforms": [{"kind": "tandem"}], "scorer": {"kind": "gmm"}}
    rows = [plp, both, row("FDLP, TANDEM", "ganapathy-fdlp", both, **tandem)]
    for stream in ("static", "dynamic"):
        rows.append(
            row(f"FDLP, {stream} only", "ganapathy-fdlp", both, front_end={"streams": stream})
        )
    return Table(rows, SAMPLE, {"clean": Part()} | IN_NOISE)


def rehr() -> Table:
    rows = []
    for label, training in (("clean", {}), ("multi-condition", MULTI)):
        plain, wiener = {"kind": "mfcc", "window_ms": 32}, {"kind": "wiener-mfcc"}
        base = row(f"CMVN, {label}", "rehr-cns", front_end=plain, training=training)
        rows += [
            base,
            row(f"subtraction, {label}", "rehr-cns", base, training=training),
            row(f"Wiener, {label}", "rehr-cns", base, front_end=wiener, training=training),
        ]
    low = (5, 0, -5)
    noises = {name: Part(low, noises=(name,)) for name in ("seashore", "traffic", "cafe", "rain")}
    both = Part(low, noises=("seashore", "traffic"))
    return Table(rows, {"clean": Part()} | noises, {"seashore and traffic": both})


TABLES = {make.__name__: make for make in (overview, curves, ahmadi, fan, rehr, sujatha, ganapathy)}
