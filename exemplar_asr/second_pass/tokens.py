"""Words as the decoder's tokens, and as the letters of the CTC head."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from exemplar_asr._cached import cached_property

# The first tokens of every table: the end of the text, then the prompt that starts the decoder.
SPECIAL = ("<|endoftext|>", "<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>")
END = 0
PROMPT = tuple(range(1, len(SPECIAL)))

# The CTC head's outputs. The first is the blank, and a space follows each word.
LETTERS = "_ 'abcdefghijklmnopqrstuvwxyz"
BLANK, SPACE = 0, 1

_PIECE = re.compile(r" ?[a-z']+")


def is_piece(text: str) -> bool:
    """Whether a token can be part of a lower-case word. One that begins a word has a space."""
    return bool(_PIECE.fullmatch(text))


def letters_of(words: Iterable[str]) -> list[int]:
    return [LETTERS.index(letter) for word in words for letter in f"{word} "]


@dataclass(frozen=True)
class Tokens:
    """`pieces` are the texts of the tokens, the special ones first and then the commonest."""

    pieces: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.pieces[: len(SPECIAL)] != SPECIAL or not all(
            map(is_piece, self.pieces[len(SPECIAL) :])
        ):
            raise ValueError("its tokens are not pieces of lower-case words")
        needed = [*LETTERS[2:], *(f" {letter}" for letter in LETTERS[2:])]
        if not all(piece in self._ids for piece in needed):
            raise ValueError("its tokens cannot spell every word")

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {piece: token for token, piece in enumerate(self.pieces)}

    def encode(self, words: Iterable[str]) -> list[int]:
        """Each word in its fewest pieces, and of those the commonest."""
        return [token for word in words for token in self._spell(f" {word}")]

    def begins_a_word(self, token: int) -> bool:
        return self.pieces[token].startswith(" ")

    def decode(self, tokens: Sequence[int]) -> tuple[str, ...]:
        return tuple("".join(self.pieces[token] for token in tokens if token != END).split())

    def _spell(self, text: str) -> tuple[int, ...]:
        if text in self._ids:
            return (self._ids[text],)
        best: dict[int, tuple[int, ...]] = {0: ()}
        for end in range(2, len(text) + 1):
            ways = [
                (*tokens, self._ids[text[start:end]])
                for start, tokens in best.items()
                if text[start:end] in self._ids
            ]
            best[end] = min(ways, key=lambda tokens: (len(tokens), sum(tokens)))
        return best[len(text)]
