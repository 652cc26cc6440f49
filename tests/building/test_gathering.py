"""Which recordings train, and which tune."""

from exemplar_asr.building.gathering import gather_material
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.corpora.reader import read_corpus


def test_talk_with_a_number_in_it_is_never_tuned_on_as_having_none(tiny_corpus, tmp_path):
    paths = [str(each.path) for each in read_corpus(tiny_corpus.manifest)][:20]
    talk = [
        {"id": str(place), "audio_filepath": path, "text": "", "speaker": str(place)}
        | ({"among": "four"} if place % 4 else {})
        for place, path in enumerate(paths * 2)
    ]
    recipe = load_recipe({"extends": "mfcc-gmm", "alignment": {"rounds": 1, "components": 1}})
    data = gather_material(
        tiny_corpus.manifest, tiny_corpus.noise, recipe, other=[talk], checkpoints=tmp_path
    )
    assert data.other_dev
    assert not any("among" in clip.utterance.fields for clip in data.other_dev)
