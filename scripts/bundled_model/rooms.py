"""The split of the impulse responses: every fifth is held out, in turn for dev and for test."""

from pathlib import Path


def rooms_of(corpus: Path, split: str) -> list[Path]:
    paths = sorted((corpus / "rooms").glob("*.flac"))
    splits = {4: "dev", 9: "test"}
    return [path for place, path in enumerate(paths) if splits.get(place % 10, "train") == split]
