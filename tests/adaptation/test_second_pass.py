from dataclasses import replace

import numpy as np
import pytest

from exemplar_asr import Recognizer
from exemplar_asr.adaptation import adapter
from exemplar_asr.adaptation.adapter import _read_speech, adapt_model
from exemplar_asr.adaptation.second_pass.resynthesis import resynthesise
from exemplar_asr.adaptation.second_pass.speech import spelled
from exemplar_asr.adaptation.validation import SITE, is_better
from exemplar_asr.building.tuning.logistic import fit_weights
from exemplar_asr.evaluation.edits import count_edits
from exemplar_asr.model import Model
from exemplar_asr.training.data import Silent
from exemplar_asr.training.first_pass.replay import replay_of, with_replay
from tests.sounds import RATE, sound


class Notes(Silent):
    def __init__(self):
        self.text = ""

    def note(self, message):
        self.text += f"{message}\n"


@pytest.fixture(scope="module")
def model():
    """The bundled one with a tenth of its replay, which is quick to hear."""
    whole = Model.load()
    (network,) = whole.transforms
    return replace(whole, transforms=(with_replay(network, replay_of(network)[::9]),))


def row(audio, text, **more):
    return {"audio": audio, "sample_rate": RATE, "text": text, **more}


def wrong_digits(model, names):
    heard = (Recognizer(model).transcribe(sound(name), 4800).digits for name in names)
    return sum(count_edits(*pair).total for pair in zip(names, heard, strict=True))


def test_speech_made_from_envelopes_has_those_envelopes_and_the_same_words(model):
    envelopes = model.front_end.envelopes(sound("365924"))
    made = resynthesise(envelopes, model.front_end, np.random.default_rng(0))
    loud = envelopes > envelopes.max() / 100
    assert np.abs(20 * np.log10(model.front_end.envelopes(made) / envelopes))[loud].mean() < 1
    assert Recognizer(model).transcribe(made, RATE).digits == "365924"


@pytest.mark.parametrize(
    ("name", "text", "rows"),
    [
        ("4071", "four zero seven one", ["four", "zero", "seven", "one"]),
        ("4071", "4071", ["four", "zero", "seven", "one"]),
        ("yes", "", ["yes that's right"]),
        ("4071", "", None),  # The transcript denies a number that is there.
    ],
)
def test_each_clip_is_spelled_or_left_out(model, name, text, rows):
    clips = _read_speech(model, [row(sound(name), text)], Silent())
    assert [list(each.spellings) for each in spelled(model, clips, "site")] == [rows] * bool(rows)


def test_talk_around_a_number_keeps_all_its_words(model):
    given = row(sound("yes", 0.3, "4071"), "yes that's right four zero seven one", digits="4071")
    (clip,) = spelled(model, _read_speech(model, [given], Silent()), "site")
    assert " ".join(clip.spellings) == "yes that's right four zero seven one"
    assert len(clip.spellings) == len(clip.words)


def test_a_refit_on_a_few_trials_stays_near_its_start_and_on_many_follows_them():
    rng, start = np.random.default_rng(0), (0.0, 2.0)
    cues = np.column_stack([rng.normal(0, 2, 4000), np.ones(4000)])
    right = rng.random(4000) < 1 / (1 + np.exp(-(cues[:, 0] - 1)))
    assert fit_weights(cues[:3], right[:3], start) == pytest.approx(start, abs=0.5)
    assert fit_weights(cues, right, start) == pytest.approx((0, -1), abs=0.15)


@pytest.mark.parametrize(
    ("errors", "gains", "is_kept"),
    [
        (0, [0.5] * 9, True),
        (0, [7.0] + [0.0] * 8, False),  # One recording's gain may be chance.
        (0, [-0.5] * 9, False),
        (1, [0.5] * 9, False),
    ],
)
def test_one_error_fewer_is_kept_if_the_gain_is_clear_in_the_log_loss(errors, gains, is_kept):
    before, after = {SITE: [1] + [0] * 8}, {SITE: [errors] + [0] * 8}
    assert is_better(after, before, np.array(gains)) is is_kept


def test_a_clear_gain_in_errors_needs_none_in_the_log_loss():
    assert is_better({SITE: [0] * 9}, {SITE: [1] * 9}, np.array([7.0] + [0.0] * 8))


def test_the_second_pass_learns_a_voice_and_the_model_carries_it(
    torch, model, tmp_path, monkeypatch
):
    """The examples played far too slowly, in fewer and smaller steps than usual.

    Three recordings are too few for the paired test, so any gain in log loss passes for clear.
    """
    from exemplar_asr.adaptation.second_pass import adapter as second_adapter
    from exemplar_asr.adaptation.second_pass import fine_tuning

    monkeypatch.setattr(second_adapter, "is_better", lambda after, before, gains: gains.sum() > 0)
    monkeypatch.setattr(fine_tuning, "_SETTINGS", replace(fine_tuning._SETTINGS, batch_seconds=10))
    names, notes = ("365924", "4071", "0925"), Notes()
    speech = [row(sound(name), name, sample_rate=4800) for name in names]
    adapt_model(model, speech=speech, steps=60, progress=notes).save(tmp_path / "site.model")
    new = Model.load(tmp_path / "site.model")
    (record,) = new.info["adaptations"]
    assert record["second_pass_steps"] == 60, notes.text
    assert record["both_errors_after"] < record["both_errors_before"]
    assert (
        f"{record['both_errors_before']} before, {record['both_errors_after']} after" in notes.text
    )
    before, after = model.load_second_pass().arrays, new.second_pass.arrays
    changed = {
        name.split(".")[0] for name in before if (abs(before[name] - after[name]) > 1e-6).any()
    }
    assert changed == {"encoder", "letters"}
    assert wrong_digits(new, names) < wrong_digits(model, names)
    assert Recognizer(new).transcribe(sound("yes"), RATE, expect="boolean").value == "yes"


def test_fine_tuning_on_two_threads_gives_the_same_weights_for_the_same_seed(torch, model):
    from exemplar_asr.adaptation.second_pass.fine_tuning import fine_tuned

    clips = _read_speech(model, [row(sound("4071"), "4071")], Silent())
    speech, noise = [*spelled(model, clips, "site")], np.random.default_rng(0).normal(size=RATE)

    def weights(seed):
        tuned = next(fine_tuned(model, speech, [noise.astype("f4")], [], 2, seed, Silent()))
        return b"".join(each.tobytes() for each in tuned.arrays.values())

    first, again, other = map(weights, (1, 1, 2))
    assert (first == again, first == other) == (True, False)


def test_fine_tuning_that_does_harm_is_not_kept(torch, model, monkeypatch):
    from exemplar_asr.adaptation.second_pass import fine_tuning

    ruinous = replace(fine_tuning._SETTINGS, encoder_rate=0.5, batch_seconds=4)
    monkeypatch.setattr(fine_tuning, "_SETTINGS", ruinous)
    new = adapt_model(model, speech=[row(sound("4071"), "4071", sample_rate=4800)], steps=1)
    (record,) = new.info["adaptations"]
    assert (record["second_pass_steps"], record["both_errors_before"] > 0) == (0, True)
    assert new.load_second_pass().arrays is model.load_second_pass().arrays


def test_without_the_extra_the_first_pass_adapts_and_the_rest_is_named(model, monkeypatch):
    monkeypatch.setattr(adapter, "find_spec", lambda name: None)
    notes = Notes()
    new = adapt_model(model, speech=[row(sound("4071"), "4071")], steps=1, progress=notes)
    assert new.second_pass == "bundled"
    assert "With the `train` extra installed, it is fine-tuned too" in notes.text
