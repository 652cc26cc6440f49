"""List the telephone prompts of Debian's asterisk-core-sounds-en and -en-wav in two manifests.

    python prompts.py FOLDER

FOLDER/numbers.jsonl has the prompts that are one number word, and FOLDER/talk.jsonl the rest.
"""

import gzip
import json
import re
import sys
from pathlib import Path

from synthesis.number_texts import TEENS, TENS, UNITS

SOUNDS = Path("/usr/share/asterisk/sounds/en_US_f_Allison")
TEXTS = Path("/usr/share/doc/asterisk-core-sounds-en/core-sounds-en.txt.gz")
NUMBER_WORDS = {*UNITS, *TEENS, *TENS, "oh", "hundred", "thousand"}


def main(folder: Path) -> None:
    lines: dict[str, list[str]] = {"numbers": [], "talk": []}
    for line in gzip.decompress(TEXTS.read_bytes()).decode().lower().splitlines():
        name, _, text = line.partition(": ")
        path = SOUNDS / f"{name}.wav"
        # The text does not show how a symbol, a sound or a longer numeral is spoken.
        if not path.is_file() or re.search(r"[\[<(*#]|\d\d", text):
            continue
        words = re.findall(r"[a-z']+", re.sub(r"\d", lambda d: f" {UNITS[int(d[0])]} ", text))
        row = {"audio_filepath": str(path), "text": " ".join(words)}
        row |= {"speaker": "prompts-allison", "source": "prompts"}
        if words:
            lines["numbers" if set(words) <= NUMBER_WORDS else "talk"].append(json.dumps(row))
    folder.mkdir(parents=True, exist_ok=True)
    for kind, rows in lines.items():
        (folder / f"{kind}.jsonl").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
