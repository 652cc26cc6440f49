"""The options that several commands have."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_EXPECTED = "What to expect"

Audio = Annotated[
    list[str] | None,
    Argument(metavar="AUDIO_OR_FOLDER...", help="Recordings; - is standard input."),
]
Manifest = Annotated[
    Path | None, Option(help="A manifest or corpus folder, in place of recordings.")
]
ModelFile = Annotated[Path | None, Option(help="A model file, or the bundled one.")]
Resume = Annotated[bool, Option("--resume", help="Go on with an --output that was interrupted.")]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace the output, whatever it is. Never an input.")
]
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Processes to use; by default, all cores.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]

Digits = Annotated[
    str | None,
    Option(metavar="N", help="How many digits: 6, 4-6, or 5,9.", rich_help_panel=_EXPECTED),
]
Check = Annotated[
    str | None,
    Option(metavar="luhn|verhoeff|aba", help="The check digit's rule.", rich_help_panel=_EXPECTED),
]
Pattern = Annotated[
    str | None,
    Option(metavar="REGEX", help="What the whole value must match.", rich_help_panel=_EXPECTED),
]
Candidates = Annotated[
    Path | None,
    Option(metavar="FILE", help="The possible values, one a line.", rich_help_panel=_EXPECTED),
]
MinConfidence = Annotated[
    float | None,
    Option(metavar="P", help="Refuse a less confident answer.", rich_help_panel=_EXPECTED),
]
Vocabulary = Annotated[
    str | None,
    Option(metavar="numbers|digits", help="Which words to hear.", rich_help_panel=_EXPECTED),
]
Keypad = Annotated[
    bool | None,
    Option("--keypad/--no-keypad", help="Count keypad tones as digits.", rich_help_panel=_EXPECTED),
]
Passes = Annotated[
    int | None,
    Option(metavar="1|2", help="1 for the first pass alone: faster.", rich_help_panel=_EXPECTED),
]
Expect = Annotated[
    str | None,
    Option(
        metavar="KIND",
        help="digits, boolean, date, expiry, amount or code.",
        rich_help_panel=_EXPECTED,
    ),
]
Phrases = Annotated[
    str | None,
    Option(metavar="A,B", help="What the caller may say instead.", rich_help_panel=_EXPECTED),
]
DateOrder = Annotated[
    str | None,
    Option(metavar="mdy|dmy", help="Where a month is a number.", rich_help_panel=_EXPECTED),
]
Dates = Annotated[
    str | None, Option(metavar="past|future", help="Which dates fit.", rich_help_panel=_EXPECTED)
]

Channel = Annotated[
    int | None, Option(min=0, metavar="N", help="Use this channel only; 0 is the left.")
]
Encoding = Annotated[
    str | None,
    Option(help="Of headerless audio: s16le, s16be, s32le, f32le, s8, u8, mulaw, alaw, g722, vox."),
]
SampleRate = Annotated[int | None, Option(metavar="HZ", help="Of headerless audio.")]
