"""From bytes in any encoding to UTF-8."""

import codecs
import re
from functools import cache

from repairkit.data.reading.options import Reading
from repairkit.errors import DataError
from repairkit.messages import option

# UTF-32 first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949")
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|^[\x80-\xff]{2,}$|[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


def to_utf8(data: bytes | str, reading: Reading) -> bytes:
    """The text as UTF-8, without byte-order marks or the padding of fixed-width exports."""
    if isinstance(data, str):
        data = data.encode("utf-8", "replace")
    elif encoding := reading.encoding or _declared(data):
        data = _recode(data, encoding)
    elif len(_CONTROL.findall(data[:4096])) > 2 + len(data[:4096]) // 50:
        raise DataError("The file is not text. Save the log as CSV or as an .xlsx workbook.")
    elif not _is_utf8(data):
        data = _from_code_page(data, reading)
    return data.replace(codecs.BOM_UTF8, b"").replace(b"\0", b"").removesuffix(b"\x1a")


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except (LookupError, TypeError):
        raise DataError(
            f"There is no encoding {encoding!r}. Usual ones are utf-8, {', '.join(_CODE_PAGES)}."
        ) from None
    except UnicodeError:
        raise DataError(
            f"The file is not valid {encoding}, or is cut short. Save it again as UTF-8, "
            "or name its encoding, as in " + option(encoding="cp1252") + "."
        ) from None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _from_code_page(data: bytes, reading: Reading) -> bytes:
    """Word by word, since a file edited on two machines may be only partly UTF-8."""
    examples: list[str] = []

    @cache
    def convert(word: bytes) -> bytes:
        if _is_utf8(word):
            return word
        if _NOT_WESTERN.search(word):
            raise _unknown_code_page(data, word)
        examples.append(word.decode("cp1252"))
        return examples[-1].encode()

    converted = _FOREIGN_WORD.sub(lambda match: convert(match[0]), data)
    example = next((word for word in examples if len(word) > 1), examples[0])
    reading.notes.append(
        f"The file is not UTF-8, and was read as Western European Windows text, giving {example[:30]!r}. "
        "If that looks wrong, name the code page, as in " + option(encoding="cp1250") + "."
    )
    return converted


def _unknown_code_page(data: bytes, word: bytes) -> DataError:
    line = len(data[: data.index(word) + 1].splitlines())
    text = data.splitlines()[line - 1]
    readings = {}
    for encoding in _CODE_PAGES:
        try:
            readings[encoding] = re.findall(r"[^\0-\x7f]+", text.decode(encoding))[0][:12]
        except (UnicodeDecodeError, IndexError):
            continue
    # Symbols and half-width kana are what a wrong code page gives.
    plausible = {
        key: text
        for key, text in readings.items()
        if text.isalpha() and not re.search("[\uff61-\uff9fµªº]", text)
    }
    readings = plausible or readings
    choices = "; ".join(f"{encoding} gives {found!r}" for encoding, found in readings.items())
    return DataError(
        f"Line {line} is not UTF-8, and the file does not say which code page it is in"
        f"{f' ({choices})' if choices else ''}. Name the right one, as in "
        + option(encoding=next(reversed(readings), "cp1252"))
        + ", or save the file as UTF-8."
    )
