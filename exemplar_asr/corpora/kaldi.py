"""A Kaldi data folder to utterances."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from exemplar_asr.corpora.faults import Faults
from exemplar_asr.corpora.index import Index
from exemplar_asr.corpora.utterance import ManifestLine, Utterance
from exemplar_asr.corpora.values import amount, clean_fields, label, locate, number
from exemplar_asr.errors import CorpusError
from exemplar_asr.files.text import read_lines

# The audio's path as written, offset, duration, channel.
_Stretch = tuple[str, float, float | None, int | None]


def kaldi_entries(folder: Path, search: list[Path], faults: Faults) -> Iterator[ManifestLine]:
    """One for each line of `segments` or, without that file, of `wav.scp`."""
    with ExitStack() as stack:
        recordings, texts, speakers, genders = (
            _read_table(folder / name, stack.enter_context(closing(Index())), faults)
            for name in ("wav.scp", "text", "utt2spk", "spk2gender")
        )
        faults.check()  # What follows would only repeat them.
        segmented = (folder / "segments").exists()
        for where, name, rest in _lines(folder / ("segments" if segmented else "wav.scp")):
            with faults.noted():
                stretch = (
                    _segment(where, rest, recordings) if segmented else (rest, 0.0, None, None)
                )
                written, offset, duration, channel = stretch
                speaker = (speakers.get(name) or (None, None))[1]
                gender = (genders.get(label(speaker)) or (None, None))[1]
                fields = clean_fields({"speaker": speaker, "gender": gender})
                path = locate(written, search, where)
                where, text = texts.get(name) or (where, None)
                # Kaldi takes a recording's first channel.
                utterance = Utterance(
                    name, path, None, offset, duration, fields, channel, usual_channel=0
                )
                yield ManifestLine(where, utterance, text)


def _lines(path: Path) -> Iterator[tuple[str, str, str]]:
    for count, line in enumerate(read_lines(path), 1):
        if parts := line.split(maxsplit=1):
            yield f"{path}, line {count}", label(parts[0]), "".join(parts[1:]).strip()


def _read_table(path: Path, table: Index, faults: Faults) -> Index:
    if path.exists():
        for where, key, value in _lines(path):
            with faults.noted():
                if path.name == "wav.scp":
                    _check_recording(where, value)
                table.add(key, (where, value), where)
    return table


def _check_recording(where: str, written: str) -> None:
    if not written:
        raise CorpusError(f"{where}: an id without a path: write `ID PATH`")
    if re.search(r"\.ark:\d+$", written):
        raise CorpusError(f"{where}: Kaldi archives are not read: unpack them with wav-copy")
    locate(written, [Path()], where)


def _segment(where: str, rest: str, recordings: Index) -> _Stretch:
    parts = rest.split()
    if len(parts) not in (3, 4):
        raise CorpusError(f"{where}: write `UTTERANCE RECORDING START END`")
    if (recording := recordings.get(label(parts[0]))) is None:
        raise CorpusError(f"{where}: the recording {parts[0]!r} is not in wav.scp: add it")
    start = amount(parts[1], "start", where) or 0.0
    # Kaldi's -1 is the end of the recording.
    end = None if number(parts[2]) == -1 else amount(parts[2], "end", where)
    if end is not None and end <= start:
        raise CorpusError(f"{where}: it ends at {end:g} s, not after its start: correct it")
    channel = amount("".join(parts[3:]), "channel", where)
    duration = None if end is None else end - start
    return recording[1], start, duration, None if channel is None else int(channel)
