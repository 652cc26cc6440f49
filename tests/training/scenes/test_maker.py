from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.audio.mixing import noise_power
from exemplar_asr.building.builder import gather_material
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.decoding.decoder import decode
from exemplar_asr.decoding.frames import frame_levels
from exemplar_asr.model import Model
from exemplar_asr.training.first_pass.examples import SceneExamples
from exemplar_asr.training.scenes.channels import recolour
from exemplar_asr.training.scenes.formants import move_formants
from exemplar_asr.training.scenes.lines import suppress_silence
from exemplar_asr.training.scenes.maker import SceneMaker
from exemplar_asr.training.scenes.settings import Chances, SceneSettings


@pytest.fixture(scope="module")
def data(tiny_corpus, tmp_path_factory):
    recipe, folder = load_recipe("default"), tmp_path_factory.mktemp("scenes")
    data = gather_material(tiny_corpus.manifest, tiny_corpus.noise, recipe, checkpoints=folder)
    return replace(data, front_end=recipe.front_end)


@pytest.fixture(scope="module")
def maker(data):
    return SceneMaker(data, SceneSettings())


def test_recolouring_changes_the_pitch_by_the_speed_that_it_reports_and_keeps_the_power():
    tone = np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000).astype(np.float32)
    played, speed = recolour(tone, np.random.default_rng(0), speed=1.2, colour_db=6)
    assert speed == pytest.approx(1.2, rel=0.05)
    assert len(played) == pytest.approx(8000 / speed, abs=1)
    assert np.abs(np.fft.rfft(played, 8000)).argmax() == pytest.approx(1000 * speed, abs=1)
    assert np.mean(played**2) == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("factor", [0.85, 1.0, 1.2])
def test_a_formant_moves_by_the_factor_while_the_pitch_and_the_power_stay(factor):
    pulses = (np.arange(8000) % 80 == 0) - 1 / 80
    vowel = lfilter([1], [1, -1.8 * np.cos(2 * np.pi * 1500 / 8000), 0.81], pulses).astype("f4")
    moved = move_formants(vowel, factor, 0, np.random.default_rng(0))
    powers = np.abs(np.fft.rfft(moved)) ** 2
    assert powers.argmax() == pytest.approx(1500 * factor, abs=100)
    assert powers[::100].sum() > 0.95 * powers.sum()
    assert moved @ moved == pytest.approx(vowel @ vowel, rel=1e-3)


def test_noise_comes_at_about_unit_power_so_that_the_snr_is_as_drawn(maker):
    rng = np.random.default_rng(0)
    powers_db = [10 * np.log10(noise_power(maker.noises.draw(16000, rng))) for _ in range(40)]
    assert np.quantile(np.abs(powers_db), 0.8) < 1.5


def test_scenes_say_what_their_labels_say(maker, data):
    model, rng = Model.load(), np.random.default_rng(0)
    examples = SceneExamples(data, SceneSettings())
    scenes = [examples.draw(rng) for _ in range(40)]
    right = 0
    for features, scene in scenes:
        assert len(features) == len(scene.states)
        for word, start, stop in scene.words:
            assert set(scene.states[start + 2 : stop - 2]) <= set(maker.inventory.chains[word])
        scores = model.scorer(model.transforms[0](features))
        heard = decode(scores, model.inventory, model.decoder, model.frame_rate)
        right += heard.digits == digits_of(maker.inventory.words[w] for w in scene.words[:, 0])
    assert right >= len(scenes) / 2


def test_an_answer_after_a_sentence_is_a_number_or_more_talk(data):
    talk = [clip.aligned(None) for clip in data.speech[:4]]
    chances = Chances(nobody=0, talk=0, among_talk=0, spliced=0, cut_short=0, after_sentence=1)
    maker = SceneMaker(replace(data, other=talk), SceneSettings(chances=chances))
    rng, with_number = np.random.default_rng(0), []
    for scene in (maker.draw(rng).labels for _ in range(20)):
        talking = np.flatnonzero(scene.states == data.inventory.other)
        assert len(talking) and (scene.words[:, 1] > talking[-1]).all()
        with_number.append(len(scene.words) > 0)
    assert 10 <= sum(with_number) < 20


@pytest.mark.parametrize("seed", range(5))
def test_silence_suppression_keeps_the_caller_whole_and_mutes_most_of_the_rest(seed):
    rng, spoken = np.random.default_rng(seed), slice(40000, 48000)
    noise = rng.standard_normal(80000).astype("f4")
    gated = suppress_silence(noise, spoken, rng)
    assert np.std((gated - noise)[spoken][600:-600]) < 0.05
    assert np.median(gated.reshape(-1, 160).std(axis=1)) < 0.05


def test_a_line_with_silence_suppression_and_nobody_on_it_has_a_burst_of_noise(data):
    def swings_db(chance):
        silent = dict.fromkeys(Chances().of_speech, 0) | {"nobody": 1}
        chances = Chances(**silent, silence_suppression=chance, events=0, lost_packets=0)
        maker, rng = SceneMaker(data, SceneSettings(chances=chances)), np.random.default_rng(0)
        return np.median([np.ptp(frame_levels(maker.draw(rng).samples, 10)) for _ in range(15)])

    assert swings_db(0.0) < 20 < 28 < swings_db(0.2)
