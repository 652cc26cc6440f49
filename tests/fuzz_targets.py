"""Each parser that we wrote, as a function of bytes, with inputs to start from.

Any exception but our own is a finding.
"""

import json
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from exemplar_asr.service.app import create_app
from exemplar_asr.service.settings import Settings
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from exemplar_asr import Candidates, Recognizer
from exemplar_asr.answers.patterns.alphabets import KINDS
from exemplar_asr.answers.patterns.pattern import Pattern
from exemplar_asr.answers.spoken import Spoken
from exemplar_asr.answers.vocabulary.table import english_numbers
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.corpora.transcripts import heard_words, parse_transcript
from exemplar_asr.errors import ExemplarError
from exemplar_asr.options import Options
from tests.sounds import RATE, muxed, sound

HERE = Path(__file__).parent
MODEL = HERE / "fixtures" / "version-3.model"
# The first byte of a socket's input picks the route, and each line is a message.
SOCKETS = {
    "vosk": '{"config": {"sample_rate": 8000, "digits": "4-6", "clock": 1}}\nAB\n{"reset": 1}',
    "listen": '{"type": "Configure", "expect": "code", "pattern": "A+"}\nAB\n{"type": "Finalize"}',
    "twilio": '{"event": "start", "start": {"callSid": "C", "streamSid": "M", "customParameters": '
    '{"digits": "4"}}}\n{"event": "media", "media": {"timestamp": "20", "payload": "QUJD"}}',
    "aeap": '{"request": "setup", "id": "1", "codecs": [{"name": "ulaw"}], "params": {}}\nAB\n'
    '{"request": "set", "params": {"digits": 4, "dtmf": "1*"}}\n'
    '{"request": "get", "params": ["kind"]}',
}
CONTAINERS = """wav pcm_s16le,wav adpcm_ms,ogg libopus,ogg flac,flac flac,matroska flac,webm libopus
mp3 libmp3lame,aiff pcm_s16be,au pcm_mulaw,mp4 aac"""


def seeds():
    hiss, forms = sound(0.05), map(str.split, CONTAINERS.replace("\n", ",").split(","))
    sphere = b"NIST_1A\n   1024\nsample_rate -i 8000\nchannel_count -i 1\nsample_n_bytes -i 2\n"
    return {
        "container": [
            *(muxed(container, codec, hiss) for container, codec in forms),
            (sphere + b"end_head\n").ljust(1024) + bytes(400),
        ],
        "candidates": [b"\0sep=;\nOrders\n4071\n# note\n(202) 555-0143\n", b"\5HK58\nab-1\n"],
        "manifest": [
            b'{"audio_filepath": "~/a", "text": "41", "offset": 1, "duration": 2, "channel": 1}',
            b'[{"path": "a", "sentence": "ten", "digits": "10", "start": 1, "end": 2, "snr": 5}]',
            b"file;transcript;start;end;speaker;gender\na.wav;double five;0,5;1,5;ann;F\n",
            b"a.wav\nb.flac\n",
            (HERE / "corpora" / "lhotse" / "cuts.jsonl").read_bytes(),
        ],
        "transcript": [
            b"+1 407 [noise] 4.1e+5 10-12-2024?",
            " ".join(english_numbers().index).encode(),
        ],
        "pattern": [
            b"4-6,9\nluhn\n^(?:1?[2-9]\\d{2}|[^5]+)*(0{1,3})?$\n4071,202-555",
            b"\n\n\\d{5}",
            b"\n\n[A-Za-z]{2}\\w+\nHK58\ncode",
            b"\n\n19\\d\\d-.*\n1928-03-03\ndate",
        ],
        "words": [bytes(range(kind, 256, 19)) for kind in range(len(KINDS))],
        "model": [bytes([place, place, 3 * place]) for place in range(8)],
        "socket": [bytes([place]) + text.encode() for place, text in enumerate(SOCKETS.values())],
    }


def container(data, folder):
    read_audio(data, max_seconds=20, on_warning=lambda _: None)


def candidates(data, folder):
    (folder / "list").write_bytes(data[1:])
    listed = Candidates.read(folder / "list")
    Options(candidates=listed, expect=KINDS[sum(data[:1]) % len(KINDS)]).expected.fits("4071")


def manifest(data, folder):
    (folder / "manifest").write_bytes(data)
    list(read_corpus(folder / "manifest", need_text=len(data) % 2 == 0))


def transcript(data, folder):
    text = data.decode(errors="replace")
    with suppress(ExemplarError):
        parse_transcript(text, "here")
    heard_words(text, "here", english_numbers())


def pattern(data, folder):
    digits, check, text, listed, kind, *_ = (data.decode(errors="replace") + "\n" * 4).split("\n")
    values, kind = listed.split(",") if listed else None, kind if kind in KINDS else "digits"
    if parsed := Pattern.parse(digits or None, check or None, text, values, kind):
        parsed.objection("4071"), parsed.may_grow("40")


def words(data, folder):
    """Each byte after the first is one of the kind's words."""
    question = Options(expect=KINDS[sum(data[:1]) % len(KINDS)], phrases="start again").question()
    known = sorted(question.words | {"no", "sorry", "moment", "um", "cat"})
    said = tuple(Spoken(known[byte % len(known)], at, at + 1) for at, byte in enumerate(data[1:30]))
    question.read(said), question.may_begin(said)


def _places(tree):
    for key in list(tree) if isinstance(tree, dict) else range(min(len(tree), 3)):
        if key not in ("recipe", "info", "origin_names"):
            yield tree, key
            yield from _places(tree[key]) if isinstance(tree[key], dict | list) else ()


def model(data, folder):
    """Each three bytes replace a value of the header: a changed byte would only fail a checksum."""
    odd = [None, -1, 0, 1, 7, 10**9, 0.5, 1e30, "", "x", "scorer/atoms.npy", [], [1], {}, True]
    with zipfile.ZipFile(MODEL) as source, zipfile.ZipFile(folder / "model", "w") as copy:
        header = json.loads(source.read("header.json"))
        places = list(_places(header))
        for high, low, value in zip(*(data[at:9:3] for at in range(3)), strict=False):
            tree, key = places[(256 * high + low) % len(places)]
            tree[key] = odd[value % len(odd)]
        for name in source.namelist():
            copy.writestr(name, json.dumps(header) if name == "header.json" else source.read(name))
    Recognizer(folder / "model").transcribe(sound("4071")[: RATE * 2 // 3], RATE)


@cache
def client():
    """In this process, with no network and a webhook that posts nothing."""
    app = create_app(Settings(idle_seconds=0.05), Recognizer(MODEL))
    running = TestClient(app).__enter__()
    app.state.webhook = type("Nowhere", (), {"post": lambda *_: None})()
    return running


def socket(data, folder):
    route = list(SOCKETS)[sum(data[:1]) % len(SOCKETS)]
    with client().websocket_connect(f"/v1/{route}") as call:
        for message in data[1:].split(b"\n"):
            if message.startswith(b"{"):
                call.send_text(message.decode(errors="replace"))
            else:
                call.send_bytes(message)
        try:
            while True:
                call.receive_text()
        except WebSocketDisconnect as closing:
            assert closing.code != 1011, closing.reason


def attempt(name, data, folder):
    with suppress(ExemplarError), np.errstate(all="ignore"):
        globals()[name](data, folder)
