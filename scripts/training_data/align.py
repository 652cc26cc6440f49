"""Add word and phone times to a manifest, by forced alignment with PocketSphinx.

    python scripts/training_data/align.py MANIFEST OUTPUT

Each line of OUTPUT gains the field `alignment`, which docs/building.md describes. A line that
cannot be aligned is left out, and lines that OUTPUT has are kept. The program flite guesses how to
say the words that CMUdict lacks.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pocketsphinx
import soundfile
import soxr

# One pronunciation each, so that a number word always has the phones that its states are for.
PRONUNCIATIONS = """\
zero Z IY R OW,one W AH N,eleven IH L EH V AH N,twenty T W EH N T IY,thirty TH ER T IY
forty F AO R T IY,seventy S EH V AH N T IY,ninety N AY N T IY,hundred HH AH N D R AH D
thousand TH AW Z AH N D,and AH N D,fourteen F AO R T IY N,rubout R AH B AW T,mm M,hmm HH M
thirteen TH ER T IY N,eighteen EY T IY N,sixteen S IH K S T IY N,seventeen S EH V AH N T IY N"""
_MARGIN_SECONDS = 0.2


def make_decoder(folder: Path) -> pocketsphinx.Decoder:
    own = PRONUNCIATIONS.replace(",", "\n").splitlines()
    replaced = {line.split()[0] for line in own}
    lexicon = Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict")).read_text()
    kept = [line for line in lexicon.splitlines() if line.split()[0].split("(")[0] not in replaced]
    (folder / "lexicon").write_text("\n".join(kept + own) + "\n")
    beams = dict.fromkeys(("beam", "wbeam", "pbeam"), 1e-90)
    return pocketsphinx.Decoder(
        dict=str(folder / "lexicon"),
        lm=None,
        bestpath=False,
        silprob=0.1,
        loglevel="FATAL",
        **beams,
    )


def guess_phones(word: str) -> str:
    said = subprocess.check_output(["flite", "-ps", "-t", word, "-o", "none"], text=True)
    return said.replace("pau", "").replace("axr", "er").replace("ax", "ah").strip().upper()


def widened(samples: np.ndarray) -> bytes:
    """At 16 kHz. The model knows fricatives by their top octave, so that is mirrored from below."""
    samples = np.pad(samples - samples.mean(), round(_MARGIN_SECONDS * 8000))
    wide = soxr.resample(samples, 8000, 16000)
    mirrored = np.diff(wide, 2, prepend=[0, 0]) * (-1) ** np.arange(len(wide))
    wide = (wide + 0.3 * mirrored) / np.abs(wide).max()
    hiss = np.random.default_rng(0).normal(0, 12, len(wide))
    return (12000 * wide + hiss).astype(np.int16).tobytes()


def align(decoder: pocketsphinx.Decoder, samples: np.ndarray, text: str) -> list[dict] | None:
    audio, seconds = widened(samples), len(samples) / 8000
    try:
        for word in text.split():
            if decoder.lookup_word(word) is None:
                decoder.add_word(word, guess_phones(word))
        for prepare in (lambda: decoder.set_align_text(text), decoder.set_alignment):
            prepare()
            decoder.start_utt()
            decoder.process_raw(audio, full_utt=True)
            decoder.end_utt()
    except RuntimeError:
        return None
    words = []
    for word in decoder.get_alignment():
        phones = [(phone.name, phone.start) for phone in word]
        if word.name[0] in "<[(":
            continue
        frames = np.array([*(start for _, start in phones), word.start + word.duration])
        times = np.clip(frames / 100 + 0.01 - _MARGIN_SECONDS, 0, seconds).round(2).tolist()
        names = " ".join(name for name, _ in phones)
        words.append({"word": word.name.split("(")[0], "phones": names, "times": times})
    return words if [word["word"] for word in words] == text.split() else None


def main(manifest: Path, output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    output.touch()
    done = {json.loads(line)["audio_filepath"] for line in output.read_text().splitlines()}
    with TemporaryDirectory() as folder:
        decoder = make_decoder(Path(folder))
    failed = 0
    for row in map(json.loads, manifest.read_text().splitlines()):
        path = manifest.parent / row["audio_filepath"]
        row["audio_filepath"] = os.path.relpath(path, output.parent)
        if row["audio_filepath"] in done:
            continue
        row["text"] = row["text"] or row.pop("spoken")
        row["alignment"] = align(decoder, soundfile.read(path)[0], row["text"])
        if row["alignment"] is None:
            failed += 1
            continue
        with output.open("a") as file:
            file.write(json.dumps(row) + "\n")
    print(f"{manifest}: {failed} lines could not be aligned")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
