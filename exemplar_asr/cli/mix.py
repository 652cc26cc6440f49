"""`exemplar-asr mix`."""

import sys
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from exemplar_asr.cli import batch
from exemplar_asr.errors import UsageError
from exemplar_asr.files.outputs import check_output

# Beyond this, 16 bits cannot hold both the speech and the noise.
_LARGEST_SNR_DB = 90
_LONGEST_WAIT_SECONDS = 600


def mix(
    manifest: Annotated[Path, typer.Argument(help="A corpus of clean speech.")],
    noise: Annotated[
        list[Path], typer.Option(help="A folder of noises, or one file. Repeat it for more sets.")
    ],
    output: Annotated[Path, typer.Option(help="A new folder for grid.jsonl and its audio.")],
    snr: Annotated[str, typer.Option(metavar="DB,...", help="The SNRs.")] = "20,15,10,5,0,-5",
    wait: Annotated[
        str | None,
        typer.Option(
            metavar="S|S-S", help="Seconds of noise before the speech, and half as many after."
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, metavar="N", help="Picks the stretches of noise.")
    ] = 0,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Write into a folder that is not empty.")
    ] = False,
) -> None:
    """Make a test grid: a corpus clean, and in noise at each SNR."""
    snrs, waits = _parse_snrs(snr), _parse_wait(wait)
    if output.exists() and not output.is_dir():
        raise UsageError(f"{output} is a file: give --output a folder")
    if not overwrite and output.exists() and any(output.iterdir()):
        raise UsageError(f"{output} is not empty: choose another --output, or pass --overwrite")
    batch.use_one_thread()

    from exemplar_asr.batch.job import Inputs
    from exemplar_asr.corpora.reader import read_corpus
    from exemplar_asr.evaluation.grid import MANIFEST, read_noise_sets, write_grid

    check_output(output / MANIFEST, [manifest], overwrite=overwrite)
    with closing(Inputs(read_corpus(manifest))) as inputs:
        sets, failed = read_noise_sets(noise), 0
        sources = chain(noise, (each.path for each in inputs)) if output.exists() else ()
        if any(path.resolve().is_relative_to(output.resolve()) for path in sources):
            raise UsageError(
                f"{output} holds the corpus's own audio or noise: choose another --output"
            )
        utterances = batch.tracked(inputs, "Mixing", len(inputs))
        for error in write_grid(utterances, sets, snrs, output, seed, waits):
            print(f"error: {error}", file=sys.stderr)
            failed += 1
    written = (len(inputs) - failed) * (1 + len(sets) * len(snrs))
    print(f"{written} utterances in {output / MANIFEST}")
    if failed:
        raise typer.Exit(1)


def _parse_wait(text: str | None) -> tuple[float, float]:
    try:
        shortest, *_, longest = [float(part) for part in (text or "0").split("-", 1)] * 2
    except ValueError:
        shortest, longest = 1, 0
    if not 0 <= shortest <= longest <= _LONGEST_WAIT_SECONDS:
        raise UsageError(f"--wait: {text!r} is not 0 to {_LONGEST_WAIT_SECONDS} seconds: write 1-6")
    return shortest, longest


def _parse_snrs(text: str) -> list[float]:
    try:
        snrs = [float(part) for part in text.split(",")]
    except ValueError:
        raise UsageError(f"--snr: {text!r} is not a list of numbers: write 20,10,-5") from None
    if not all(abs(snr) <= _LARGEST_SNR_DB for snr in snrs):
        raise UsageError(f"--snr: use values from -{_LARGEST_SNR_DB} to {_LARGEST_SNR_DB} dB")
    return [int(snr) if snr.is_integer() else snr for snr in dict.fromkeys(snrs)]
