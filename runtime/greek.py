"""A Greek letter and its spelling are one name."""

import re
import unicodedata

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon "
    "phi chi psi omega"
)
LETTERS = dict(zip(_SMALL.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
LETTERS |= {spelling.capitalize(): letter.upper() for spelling, letter in LETTERS.items()}

_LONGEST = 100  # letters of a word that may be a product
_VARIANTS = {"µ": "mu", "ϵ": "epsilon", "ϑ": "theta", "ϰ": "kappa", "ϱ": "rho", "ς": "sigma", "ϕ": "phi"}
_SPELLINGS = {letter: spelling for spelling, letter in LETTERS.items()} | _VARIANTS
_TRANSLATION = str.maketrans(_SPELLINGS | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True)))


def spelt(word: str) -> str:
    """The name that a word stands for: `β1` is `beta1`."""
    return word if word.isascii() else unicodedata.normalize("NFC", word).translate(_TRANSLATION)


def letters_of(word: str) -> list[str]:
    """The names that `βSI` would be the product of; nothing if the word has no Greek letter."""
    if len(word) > _LONGEST or not any(character in _SPELLINGS for character in word):
        return []
    return [spelt(piece) for piece in re.findall(r".[0-9₀-₉]*", word)]
