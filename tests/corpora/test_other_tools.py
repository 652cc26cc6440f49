"""Manifests and transcripts as other tools and other people write them."""

import json
import shutil
from pathlib import Path

import pytest
import soundfile

from exemplar_asr import ExemplarError, score
from exemplar_asr.answers.vocabulary.inventory import digits_of
from exemplar_asr.building.recipe import load_recipe
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.errors import CorpusError
from tests.sounds import RATE, two_party

CUT = json.loads((Path(__file__).parent / "lhotse" / "cuts.jsonl").read_text().splitlines()[0])


@pytest.fixture(autouse=True)
def folder(examples, tmp_path, monkeypatch):
    """The current folder and the home folder, with a.wav in it. Manifests go one level down."""
    shutil.copy(examples / "4071.wav", tmp_path / "a.wav")
    (tmp_path / "lists").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))


def manifest(content):
    text = content if isinstance(content, str) else "\n".join(map(json.dumps, content))
    (path := Path("lists/manifest")).write_text(text)
    return path


def read(content, need_text=True):
    return list(read_corpus(manifest(content), need_text=need_text))


@pytest.mark.parametrize(
    "content",
    [
        "file,transcript\n../a.wav,4071",
        "path\tsentence\n../a.wav\t4071",
        [{"audio_filepath": "a.wav", "text": "4071"}],
        [{"audio_filepath": "~/a.wav", "text": "4071"}],
        [{"audio_filename": "../a.wav", "normalized_text": "4071"}],
        [{"audio_filepath": "../a.wav", "text": "4071", "offset": 0, "duration": 0}],
    ],
)
def test_other_names_and_paths_give_the_whole_recording(content):
    (utterance,) = read(content)
    assert digits_of(utterance.words) == "4071"
    assert len(load_samples(utterance)) == soundfile.info("a.wav").frames


def test_a_plain_list_of_paths():
    assert [each.path.exists() for each in read("../a.wav\n\na.wav\n", False)] == [True, True]


def test_start_and_end_pick_a_stretch():
    (utterance,) = read("audio_filepath,start,end,text\na.wav,0.5,1.25,07")
    assert (utterance.offset, len(load_samples(utterance))) == (0.5, 6000)
    with pytest.raises(CorpusError, match="line 2: the start 'n/a'"):
        read("audio_filepath,start,end,text\na.wav,n/a,1.25,07")
    with pytest.warns(UserWarning, match="not in seconds"):
        (utterance,) = read("audio_filepath,start,end,text\na.wav,09:30,09:35,4071")
    assert (utterance.offset, utterance.duration) == (0, None)


@pytest.mark.parametrize(
    ("text", "digits"),
    [
        ("forty seventy-one", "4071"),
        ("Double five", "55"),
        ("+1 407", "1407"),
        ("[noise] 41 <cough>", "41"),
        ("[noise]", ""),
        ("4071?", "4071"),
        ("202-555-0143", "2025550143"),
    ],
)
def test_transcripts_as_people_write_them(text, digits):
    (utterance,) = read([{"audio_filepath": "a.wav", "text": text}])
    assert digits_of(utterance.words) == digits


@pytest.mark.parametrize("text", ["?", "???", "40?1", "-", "[unk]", "10-12-2024", "2024/12/10"])
def test_a_transcript_that_says_nothing_or_is_a_date_is_refused(text):
    with pytest.raises(CorpusError, match="line 1"):
        read([{"audio_filepath": "a.wav", "text": text}])


def test_all_bad_lines_are_reported_at_once():
    with pytest.raises(CorpusError) as caught:
        read("audio_filepath,text,offset\na.wav,cat,\nb.wav,1,\nc.wav,2,soon\n,3,\n")
    assert [f"line {n}:" in str(caught.value) for n in (2, 3, 4, 5)] == [True, False, True, True]


def test_an_odd_word_in_a_hypothesis_is_one_error():
    Path("theirs.txt").write_text("a.wav four zero seven won\n")
    scores = score(manifest("file,text\na.wav,4071"), hypotheses="theirs.txt")
    assert (scores["substitutions"], scores["accuracy"]) == (1, 0.75)


def test_kaldi_hears_the_first_channel_and_lhotse_each_supervisions():
    soundfile.write("both.wav", call := two_party(["4071"], ["0925"]), RATE)
    Path("lists/wav.scp").write_text("a both.wav\n")
    Path("lists/text").write_text("a 4071\n")
    assert score("lists")["string_accuracy"] == 1

    whole = {"start": 0, "duration": len(call) / RATE}
    source = {"type": "file", "channels": [0, 1], "source": "both.wav"}
    said = [whole | {"channel": n, "text": text} for n, text in enumerate(("4071", "0925"))]
    cut = {"id": "c", "type": "MultiCut", "channel": [0, 1], "recording": {"sources": [source]}}
    scores = score(manifest([cut | whole | {"supervisions": said}]))
    assert (scores["utterances"], scores["string_accuracy"]) == (2, 1)


def test_a_transcript_that_overhangs_its_cut_is_refused():
    with pytest.raises(CorpusError, match="outside the cut"):
        read([CUT | {"duration": 1.0}])


def test_what_is_nested_too_deep_is_refused_with_the_limit():
    Path("deep.toml").write_text("a = " + "[" * 5000 + "]" * 5000)
    Path("dots.toml").write_text(".".join("a" * 5000) + " = 1")
    path = Path("deep")
    for _ in range(60):
        (path := path / "a").mkdir(parents=True)
    for attempt in (
        lambda: read('{"audio_filepath": "a.wav", "x": ' + "[" * 900 + "]" * 900 + "}"),
        lambda: load_recipe("deep.toml"),
        lambda: load_recipe("dots.toml"),
        lambda: list(read_corpus("deep")),
    ):
        with pytest.raises(ExemplarError, match="over 50 deep"):
            attempt()
