"""The split of the impulse responses: every fifth is held out, in turn for dev and for test."""

import shutil
import sys
from pathlib import Path


def rooms_of(corpus: Path, split: str) -> list[Path]:
    paths = sorted((corpus / "rooms").glob("*.flac"))
    splits = {4: "dev", 9: "test"}
    return [path for place, path in enumerate(paths) if splits.get(place % 10, "train") == split]


if __name__ == "__main__":
    # python rooms.py CORPUS FOLDER copies those for training.
    corpus, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    for path in rooms_of(corpus, "train"):
        shutil.copyfile(path, folder / path.name)
