import numpy as np
import soundfile
from matplotlib.image import imread

from exemplar_asr.audio.reader import read_audio
from exemplar_asr.explain.explanation import explain_samples
from exemplar_asr.model import Model


def test_each_digit_is_carried_by_its_own_exemplars_along_its_own_states(examples):
    model = Model.load()
    explanation = explain_samples(model, read_audio(examples / "4071.wav"))
    assert explanation.transcript.digits == "4071"
    for word, carriers in zip(explanation.transcript.words, explanation.carriers, strict=True):
        index = model.inventory.words.index(word.word)
        assert index in [carrier.state // 16 for carrier in carriers]
        assert all(each.origin.source and not each.origin.recording for each in carriers)
        frames = slice(round(word.start * model.frame_rate), round(word.end * model.frame_rate))
        assert np.median(explanation.path[frames]) // 16 == index
        digits, *others = explanation.activations[frames].sum(axis=0)
        assert digits > sum(others)


def test_the_command_prints_the_digits_and_draws_a_picture(cli, examples, tmp_path):
    finished = cli("explain", examples / "4071.wav", "--output", tmp_path / "why.png")
    assert (finished.code, finished.out) == (0, "4071\n")
    assert imread(tmp_path / "why.png")[..., :3].std() > 0.1


def test_bad_calls_name_the_cause_and_write_nothing(cli, examples, tmp_path):
    soundfile.write(tmp_path / "flat.wav", np.zeros(8000), 8000)
    silent = cli("explain", tmp_path / "flat.wav", "--output", tmp_path / "why.png")
    assert silent.code == 1
    assert "flat.wav: it is too short or too silent" in silent.err
    assert cli("explain", examples / "4071.wav", "--output", tmp_path / "why.doc").code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["flat.wav"]


def test_both_passes_scores_are_shown_for_each_finalist(examples):
    explanation = explain_samples(Model.load(), read_audio(examples / "4071.wav"))
    best, *others = explanation.finalists
    assert (best.value, len(best.words)) == ("4071", 4)
    assert min(best.first, best.second, best.combined) > 0.5
    assert others and all(each.combined < best.combined for each in others)
    ((start, end),) = explanation.stretches
    assert start <= best.words[0].start < best.words[-1].end <= end
