"""Printing to a stream that is not Unicode, as a redirected one on Windows is."""

import codecs
import io
import unicodedata

_HANDLER = "repairkit.spelled"
_SYMBOLS = {"−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "×": "x"}
_SYMBOLS |= {"∞": "inf", "±": "+/-", "·": "*", "‘": "'", "’": "'", "“": '"', "”": '"', "²": "^2"}


def spell_out_symbols(stream: io.TextIOWrapper) -> None:
    """Make a stream write ``beta`` and ``<=`` if its code page lacks β and ≤, and never fail."""
    codecs.register_error(_HANDLER, _spelled)
    stream.reconfigure(errors=_HANDLER)


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    # Several Greek letters in a row are a word, such as a system's name, and not a formula.
    word = sum(map(str.isalpha, lacking)) > 1
    return "".join(_letter(letter, word) for letter in lacking), error.end


def _letter(letter: str, in_word: bool) -> str:
    if letter in _SYMBOLS:
        return _SYMBOLS[letter]
    match unicodedata.name(letter, "").split():
        case ["GREEK", case, "LETTER", name] if not in_word:
            name = name.lower().replace("lamda", "lambda")
            return name.title() if case == "CAPITAL" else name
    # Subscripts, thin spaces and the ellipsis have plain forms. Names are escaped, so that they stay distinct.
    plain = unicodedata.normalize("NFKC", letter)
    return plain if plain.isascii() else letter.encode("ascii", "backslashreplace").decode()
