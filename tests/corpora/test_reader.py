import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from exemplar_asr.audio.reader import read_audio
from exemplar_asr.corpora.reader import load_samples, read_corpus
from exemplar_asr.corpora.utterance import Utterance
from exemplar_asr.errors import AudioWarning, CorpusError

LHOTSE = Path(__file__).parent / "lhotse"
TABLE = "audio_filepath,text,offset,duration,speaker\nin/é.wav,04,0.5,1.25,Zoë\nb.wav,,,,\n"
ROWS = [
    {"audio_filepath": "in/é.wav", "text": "04", "offset": 0.5, "duration": 1.25, "speaker": "Zoë"},
    {"audio_filepath": "b.wav", "text": ""},
]
LINES = "".join(json.dumps(row) + "\n" for row in ROWS)
FORMS = {
    "csv": TABLE,
    "tsv": TABLE.replace(",", "\t"),
    "semicolons and decimal commas": TABLE.replace(",", ";")
    .replace(".5", ",5")
    .replace(".2", ",2"),
    "quoted decimal comma": TABLE.replace("0.5", '"0,5"'),
    "letter case": TABLE.replace("audio_filepath,text", "Audio Filepath ,TEXT"),
    "title": "Calls, March\n\n" + TABLE,
    "excel's separator line": "sep=;\n" + TABLE.replace(",", ";"),
    "empty rows and columns": TABLE.replace("\n", ",\n,,,\n  \n"),
    "spaces": TABLE.replace(",", ", "),
    "windows paths": TABLE.replace("/", "\\"),
    "accents apart": TABLE.replace("é", "e\u0301").replace("ë", "e\u0308"),
    "json lines": LINES,
    "json with gaps": "// exported\n" + LINES.replace("\n", ",\n \n").replace('"text"', '"Text"'),
    "json array": json.dumps(ROWS, indent=2),
}


def read(folder, content, name="manifest", need_text=True):
    (folder / name).write_text(content, encoding="utf-8")
    return list(read_corpus(folder / name, need_text=need_text))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_utterances(form, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/é.wav").touch()
    assert read(tmp_path, FORMS[form]) == [
        Utterance(
            "in/é.wav@0.5", tmp_path / "in/é.wav", ("zero", "four"), 0.5, 1.25, {"speaker": "Zoë"}
        ),
        Utterance("b.wav", tmp_path / "b.wav", ()),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE + "b.wav,1\n", "line 4: duplicate id 'b.wav', first seen at line 3"),
        ("A title\n" + TABLE + "c.wav,4.11E+15\n", "line 5: .*mangled"),
        (TABLE.replace("0.5", "0,5"), "line 2: more values.*decimal comma"),
        (TABLE.replace("0.5", "n/a"), "line 2: the offset 'n/a'"),
        (TABLE.replace("1.25", "-1"), "line 2: the duration"),
        (TABLE.replace("Zoë", '"Zoë'), "line 2: not valid CSV"),
        (TABLE.replace("speaker", "Text"), "line 1: 'text' is there twice"),
        (TABLE + ",12\n", "line 4: it has no audio_filepath"),
        (TABLE.replace("b.wav", r"C:\calls\b.wav"), "line 3: .*Windows drive"),
        (TABLE.replace("b.wav", "s3://calls/b.wav"), "line 3: .*never fetched"),
        (TABLE.replace("audio_filepath", "call"), "column named audio_filepath"),
        (LINES + '{"audio_filepath": "c.wav"}', "line 3: 'c.wav' has no text"),
        (LINES + '{"audio_filepath": "in\\c.wav"}', "line 3: not valid JSON.*backslash"),
        (LINES + '{"audio_filepath": "in\\new.wav"}', "line 3: .*backslash"),
        (LINES + "[1]", "line 3: not a JSON object"),
        (TABLE + "Total,,0.5,1.25\n", "line 4: .*row of totals"),
        ("audio_filepath,text\n", "lists no recording"),
        ("", "lists no recording"),
    ],
    ids=range(18),
)
def test_a_fault_is_named_with_its_line(content, message, tmp_path):
    with pytest.raises(CorpusError, match=message):
        read(tmp_path, content)


def test_other_words_do_not_stop_a_job_that_needs_no_text(tmp_path):
    with pytest.warns(UserWarning, match="line 2: 'hello'"):
        (utterance,) = read(tmp_path, "audio_filepath,text\na.wav,hello\n", need_text=False)
    assert utterance.words is None


def test_a_duration_cuts_only_with_an_offset(examples, tmp_path):
    path = examples / "4071.wav"
    whole, part = read(
        tmp_path, f"audio_filepath,text,offset,duration\n{path},1,,0.5\n{path},1,1,0.5"
    )
    assert len(load_samples(part)) == 4000
    with pytest.warns(AudioWarning, match="add an offset of 0"):
        np.testing.assert_array_equal(load_samples(whole), read_audio(path))


def test_kaldi_with_and_without_segments(tmp_path):
    data = tmp_path / "data" / "test"
    data.mkdir(parents=True)
    (tmp_path / "my call.wav").touch()
    (data / "wav.scp").write_text("call my call.wav\n")
    whole = Utterance("call", tmp_path / "my call.wav", usual_channel=0)
    assert list(read_corpus(data)) == [whole]
    (data / "segments").write_text("u2 call 1.5 -1\nu1 call 0.25 1.0\n")
    (data / "text").write_text("u1 z o 4\nu2\n")
    (data / "utt2spk").write_text("u1 ann\n")
    (data / "spk2gender").write_text("ann f\n")
    fields = {"speaker": "ann", "gender": "f"}
    assert list(read_corpus(data / "wav.scp", need_text=True)) == [
        replace(whole, id="u2", words=(), offset=1.5),
        replace(
            whole, id="u1", words=("zero", "oh", "four"), offset=0.25, duration=0.75, fields=fields
        ),
    ]
    (data / "segments").write_text("u1 other 0 1\n")
    with pytest.raises(CorpusError, match=r"segments, line 1: .*'other' is not in wav\.scp"):
        list(read_corpus(data))


def test_commands_are_refused_and_not_run(tmp_path):
    command = f"touch {tmp_path / 'ran'}"
    (tmp_path / "wav.scp").write_text(f"call {command} |\n")
    with pytest.raises(CorpusError, match=r"wav\.scp, line 1: .*never run"):
        list(read_corpus(tmp_path))
    cuts = (LHOTSE / "cuts.jsonl").read_text().replace("examples/4071.wav", command)
    for kind in ("command", "url"):
        with pytest.raises(CorpusError, match=f"line 1: .*'{kind}'.*never run or fetched"):
            read(tmp_path, cuts.replace('"file"', f'"{kind}"'))
    assert not (tmp_path / "ran").exists()


def test_manifests_that_lhotse_wrote(examples):
    first, second = read_corpus(LHOTSE / "cuts.jsonl", need_text=True)
    assert (first.words, first.speaker) == (("four", "zero", "seven", "one"), "us-male")
    assert (second.words[0], second.fields) == ("zero", {"gender": "f", "snr": 5})
    np.testing.assert_array_equal(load_samples(first), read_audio(examples / "4071.wav"))
    trimmed = {each.id: each for each in read_corpus(LHOTSE / "trimmed.jsonl.gz")}
    assert (trimmed["b"].offset, trimmed["b"].words) == (0.9, ("seven", "one"))
    assert len(load_samples(trimmed["b"])) == 7200
    assert [each.id for each in read_corpus(LHOTSE / "recordings.jsonl")] == ["4071", "0925"]
    for name, cause in (("faster", "Speed"), ("padded", "MixedCut")):
        with pytest.raises(CorpusError, match=f"{cause}.*save_audios"):
            list(read_corpus(LHOTSE / f"{name}.jsonl"))


def test_a_folder_gives_its_audio_in_order(examples, tmp_path):
    (tmp_path / "b").mkdir()
    for name in ("c.WAV", "b/no-ending", "._hidden.wav"):
        shutil.copy(examples / "4071.wav", tmp_path / name)
    (tmp_path / "a-damaged.mp3").touch()
    (tmp_path / "notes.txt").write_text("notes")
    (tmp_path / "b" / "loop").symlink_to(tmp_path)
    names = ["a-damaged.mp3", "b/no-ending", "c.WAV"]
    assert [each.id for each in read_corpus(tmp_path)] == [str(tmp_path / name) for name in names]
    with pytest.raises(CorpusError, match="no transcript"):
        list(read_corpus(tmp_path, need_text=True))


def test_aurora_2_and_tidigits_as_distributed(examples, tmp_path):
    speech = read_audio(examples / "4071.wav")
    names = ("testb/N3_SNR-5/FAK_4Z7OA.08", "testb/clean3/MAH_1B.08", "train/girl/ab/4z7oa.wav")
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True)
        layout = {"format": "RAW", "endian": "BIG"} if name.endswith("08") else {"format": "NIST"}
        soundfile.write(tmp_path / name, speech, 8000, "PCM_16", **layout)
    noisy, clean, child = read_corpus(tmp_path, need_text=True)
    assert noisy.words == child.words == ("four", "zero", "seven", "oh")
    assert [noisy.fields[name] for name in ("set", "noise", "snr")] == ["B", "airport", -5]
    assert (clean.speaker, clean.fields["gender"], clean.fields.get("snr")) == ("MAH", "male", None)
    assert (child.speaker, child.fields["gender"]) == ("girl-ab", "female")
    for utterance in (noisy, child):
        np.testing.assert_allclose(load_samples(utterance), speech, atol=1e-4)
