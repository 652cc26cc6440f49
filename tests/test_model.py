"""The model file. Each fixture was written by its own release and must never be written again."""

import io
import json
import random
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from exemplar_asr import Recognizer
from exemplar_asr._lookup import find_class
from exemplar_asr.errors import ModelError
from exemplar_asr.model import Model, stages
from exemplar_asr.papers.features.linear import Scale

FIXTURE = Path(__file__).parent / "fixtures" / "version-1.model"
ATOMS = "scorer/atoms.npy"
HISS = np.random.default_rng(0).normal(0, 0.1, 800).astype(np.float32)


def npy(array):
    packed = io.BytesIO()
    np.save(packed, array)
    return packed.getvalue()


@pytest.fixture
def altered(tmp_path):
    """The fixture zipped again, with some members replaced and its header edited."""

    def write(members=(), edit=lambda header: None, source=FIXTURE):
        with zipfile.ZipFile(source) as original:
            contents = {name: original.read(name) for name in original.namelist()}
        header = json.loads(contents["header.json"])
        edit(header)
        contents |= {"header.json": json.dumps(header)} | dict(members)
        with zipfile.ZipFile(tmp_path / "odd.model", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in contents.items():
                if data is not None:
                    archive.writestr(name, data)
        return tmp_path / "odd.model"

    return write


def refusal(path):
    with pytest.raises(ModelError, match=rf"^.*{path.name}: .*$") as caught:
        Model.load(path).scores(HISS)
    return str(caught.value)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_of_each_version_transcribes(examples, version):
    path = FIXTURE.with_name(f"version-{version}.model")
    assert json.loads(zipfile.Path(path, "header.json").read_text())["version"] == version
    assert Recognizer.load(path).transcribe(examples / "4071.wav").digits == "4071"


def test_saving_keeps_everything_and_always_gives_the_same_bytes(tmp_path):
    model = Model.load(FIXTURE)
    model.save(tmp_path / "a")
    again = Model.load(tmp_path / "a")
    again.save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert (again.front_end, again.decoder, again.info) == (
        model.front_end,
        model.decoder,
        model.info,
    )
    with np.load(tmp_path / "a", allow_pickle=False) as plain:
        np.testing.assert_array_equal(plain[ATOMS], model.scorer.atoms, strict=True)


def test_a_save_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a.model").write_text("old")
    broken = replace(Model.load(FIXTURE), transforms=(Scale(np.float32([np.nan])),))
    with pytest.raises(ModelError, match="finite"):
        broken.save(tmp_path / "a.model")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("table", [stages.FRONT_ENDS, stages.TRANSFORMS, stages.SCORERS])
def test_every_kind_names_a_frozen_dataclass(table):
    for location in table.values():
        assert find_class(location).__dataclass_params__.frozen


def test_what_is_not_a_model_says_so(tmp_path):
    assert "no such model file" in refusal(tmp_path / "gone.model")
    assert "cannot be read" in refusal(tmp_path)
    for data, message in [
        (b"", "empty"),
        (b"<html>", "not an exemplar-asr model"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (FIXTURE.read_bytes()[:-100], "cut short"),
    ]:
        (tmp_path / "odd.model").write_bytes(data)
        assert message in refusal(tmp_path / "odd.model")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda header: header.update(version=4), "format version 4, newer"),
        (lambda header: header["scorer"].update(kind="os:system"), "newer release"),
        (lambda header: header["decoder"]["settings"].update(beam=3), "newer release"),
        (lambda header: header.pop("scorer"), "lacks 'scorer'"),
        (lambda header: header.update(words=["one", "cat"]), "not digits"),
        (lambda header: header.update(words=["one", "two"]), "each digit"),
        (lambda header: header["scorer"]["settings"].update(penalty="high"), "wrong type"),
        (lambda header: header["decoder"]["settings"].update(word_weights=7), "wrong type"),
        (lambda header: header["scorer"]["settings"].update(floor=float("nan")), "not a finite"),
        (lambda header: header["front_end"]["settings"].update(frame_rate=0), "frame_rate"),
    ],
)
def test_a_wrong_header_is_refused(altered, edit, message):
    assert message in refusal(altered(edit=edit))


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("header.json", None, "not an exemplar-asr model"),
        ("header.json", "[" * 100_000, "damaged"),
        (ATOMS, None, "lacks"),
        (ATOMS, b"junk", "not an array"),
        (ATOMS, npy(np.array([{}], object)), "other than plain numbers"),
        (ATOMS, npy(np.float32([np.inf])), "not finite"),
        (
            ATOMS,
            npy(np.zeros(2)).replace(b"(2,), }" + b" " * 12, b"(9999999999999,), }"),
            "damaged",
        ),
        (ATOMS, npy(np.zeros((3, 3))), "differ in number"),
        (ATOMS, bytes(5_000_000), "far more than its size"),
        ("transforms/0/gains.npy", npy(np.ones(7)), "do not fit together"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_wrong_member_is_refused(altered, name, data, message):
    assert message in refusal(altered({name: data}))


def test_a_flipped_bit_is_refused_or_harmless(tmp_path):
    data, rng = FIXTURE.read_bytes(), random.Random(0)
    expected = Model.load(FIXTURE).scores(HISS)
    # The zip's own records are at the two ends.
    for place in [*range(60), *range(-300, 0, 3), *rng.sample(range(len(data)), 20)]:
        flipped = bytearray(data)
        flipped[place] ^= 1 << rng.randrange(8)
        (tmp_path / "odd.model").write_bytes(flipped)
        try:
            scores = Model.load(tmp_path / "odd.model").scores(HISS)
        except ModelError:
            continue
        np.testing.assert_array_equal(scores, expected)


def test_a_model_keeps_its_own_second_pass_or_names_the_bundled_one(tmp_path):
    own = Model.load(FIXTURE.with_stem("version-3"))
    own.save(tmp_path / "own")
    again = Model.load(tmp_path / "own").second_pass
    assert (again.combination, again.tokens) == (
        own.second_pass.combination,
        own.second_pass.tokens,
    )
    for name, values in own.second_pass.arrays.items():
        np.testing.assert_array_equal(again.arrays[name], values, strict=True)
    replace(own, second_pass="bundled").save(tmp_path / "lean")
    assert Model.load(tmp_path / "lean").load_second_pass() is Model.load().load_second_pass()


@pytest.mark.parametrize(
    "edit",
    [
        lambda header: header.update(third_pass="bundled"),
        lambda header: header.update(second_pass="larger"),
        lambda header: header["second_pass"].update(adapter={}),
        lambda header: header["second_pass"]["combination"]["settings"].update(bias=1),
    ],
)
def test_an_unknown_key_means_upgrade(altered, edit):
    assert "newer release" in refusal(altered(edit=edit, source=FIXTURE.with_stem("version-3")))
