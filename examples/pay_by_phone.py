"""A whole payment by phone, on one stream: each prompt has its own kind of answer.

    python examples/pay_by_phone.py CALLER.wav

The recording stands for the line. Over a socket, `Configure` or Vosk's `config` takes the place
of `Stream.ask`.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from exemplar_asr import Recognizer, Stream
from exemplar_asr.audio.reader import read_audio

TRIES = 3
QUESTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "account": ("What is your account number?", {"digits": 6, "check": "luhn"}),
    "card": ("What is the long number on your card?", {"digits": "13-19", "check": "luhn"}),
    "expiry": ("When does it expire?", {"expect": "expiry"}),
    "code": ("What is its security code?", {"digits": "3-4"}),
    "amount": ("How much would you like to pay?", {"expect": "amount"}),
}
EVERY_PROMPT = {"phrases": "agent,operator", "keypad": True, "noinput_seconds": 6}
APOLOGIES = {"nomatch": "Sorry, I did not get that.", "noinput": "Sorry, I did not hear you."}


class Transfer(Exception):
    """The call goes to a person."""


class Dialogue:
    """`line` gives the caller's audio at 8 kHz, and `say` plays a prompt."""

    def __init__(
        self, recognizer: Recognizer, line: Iterator[np.ndarray], say: Callable[[str], object]
    ) -> None:
        self._stream, self._line, self._say = Stream(recognizer), line, say

    def ask(self, prompt: str, options: dict[str, Any]) -> str:
        for _ in range(TRIES):
            self._say(prompt)
            self._stream.ask(**options, **EVERY_PROMPT)
            answer = next((each for x in self._line for each in self._stream.feed(x)), None)
            if answer is None:
                raise EOFError("the caller hung up")
            if answer.kind == "phrase":
                break
            if answer.status == "match":
                return answer.value
            self._say(APOLOGIES[answer.status])
        raise Transfer

    def take_payment(self) -> dict[str, str] | None:
        """The answers, once the caller has confirmed the amount. None after a transfer."""
        try:
            payment = {name: self.ask(*question) for name, question in QUESTIONS.items()}
            while True:
                summary = f"Pay {payment['amount']} with the card ending {payment['card'][-4:]}?"
                if self.ask(summary, {"expect": "boolean"}) == "yes":
                    self._say("Thank you. Goodbye.")
                    return payment
                payment["amount"] = self.ask(*QUESTIONS["amount"])
        except Transfer:
            self._say("I will put you through to someone.")
            return None


if __name__ == "__main__":
    samples = np.pad(read_audio(sys.argv[1]), (0, 16000))
    frames = (samples[start : start + 160] for start in range(0, len(samples), 160))
    try:
        Dialogue(Recognizer(), frames, print).take_payment()
    except EOFError as error:
        sys.exit(str(error))
