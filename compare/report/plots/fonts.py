"""Names in any script: an installed font that has their letters, or else a tag that stands for them."""

import warnings
from contextlib import suppress
from functools import cache
from hashlib import sha256
from itertools import groupby

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

MAIN_FONT = "DejaVu Sans"
_REGULAR_WEIGHT = 400
# Enough that two names in one plot do not get the same tag.
_TAG_DIGITS = 6


class MissingFont(UserWarning):
    """A tag stands in a plot for letters that no installed font has."""

    def __init__(self, tag: str, letters: str) -> None:
        super().__init__(f"no installed font has the letters of {letters!r}, so the plot shows {tag}")
        self.tag, self.letters = tag, letters


def drawable(text: str) -> str:
    """With a tag for each stretch that would be drawn as boxes. The same stretch always gets the same tag."""
    pieces = []
    for has_font, stretch in groupby(text, _has_font):
        letters = "".join(stretch)
        pieces.append(letters if has_font else _tag(letters))
    return "".join(pieces)


def fallback_fonts(text: str) -> list[str]:
    """The fewest fonts that have what the main font lacks, so that a name is drawn in one style."""
    lacking = {ord(letter) for letter in text if letter != "\n"} - _main_letters()
    chosen = []
    while lacking:
        fonts = _installed_fonts()
        best = max(fonts, key=lambda name: len(lacking & fonts[name]))
        if not lacking & fonts[best]:
            break
        chosen.append(best)
        lacking -= fonts[best]
    return chosen


def _has_font(letter: str) -> bool:
    return ord(letter) in _main_letters() or bool(fallback_fonts(letter))


def _tag(letters: str) -> str:
    tag = f"[{sha256(letters.encode()).hexdigest()[:_TAG_DIGITS]}]"
    warnings.warn(MissingFont(tag, letters), stacklevel=1)
    return tag


@cache
def _main_letters() -> frozenset[int]:
    return _letters(font_manager.findfont(MAIN_FONT))


@cache
def _installed_fonts() -> dict[str, frozenset[int]]:
    """The letters of each family's regular face; sans-serif families first, as they match the main font."""
    _register_new_fonts()
    upright = [face for face in font_manager.fontManager.ttflist if face.style == "normal"]
    upright.sort(key=lambda face: ("Sans" not in face.name, face.name, abs(int(face.weight) - _REGULAR_WEIGHT)))
    fonts: dict[str, frozenset[int]] = {}
    for face in upright:
        # A "Last Resort" font claims every letter, and draws a box for it.
        if face.name not in fonts and "lastresort" not in face.name.replace(" ", "").lower():
            with suppress(OSError, RuntimeError):  # The file was removed, or is damaged.
                fonts[face.name] = _letters(face.fname)
    return fonts


def _register_new_fonts() -> None:
    """matplotlib lists the fonts once, on its first use, and would never see one that is installed afterwards."""
    known = {face.fname for face in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):  # Not a font that matplotlib can draw.
            font_manager.fontManager.addfont(path)


def _letters(path: str) -> frozenset[int]:
    return frozenset(FT2Font(path).get_charmap())
