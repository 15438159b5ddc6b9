"""Options as they are typed on the command line, for the messages that name them."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from repairkit.data.reading.options import several
from repairkit.messages import Name, Options, worded

_RENAMED = {"labels": "--label", "fixed": "--fix", "covariates": "--covariate", "baseline": "--model"}


def flag_of(name: str) -> str:
    """The flag for one of Python's arguments."""
    return _RENAMED.get(name, "--" + name.replace("_", "-"))


def flags(options: Options) -> str:
    """Options as flags. One that is switched off has no flag, and is named by its absence."""
    words = []
    for name, value in options.items():
        flag = flag_of(name)
        if value is False:
            words.append(f"(without {flag})")
        elif isinstance(value, Mapping):
            words += [
                _with_value(flag, f"{key}={each}") for key, own in value.items() for each in several(own)
            ]
        else:
            words += [
                flag if each is True or each is ... else _with_value(flag, each) for each in several(value)
            ]
    return " ".join(words)


def quoted(word: str) -> str:
    """One word of a command, safe to paste into a shell."""
    safe = shlex.quote(word)
    # Double quotes work in Windows shells too, but leave these characters live in the others.
    return f'"{word}"' if safe != word and not set(word) & set('"$`\\!') else safe


def _with_value(flag: str, value: Any) -> str:
    text = re.sub(r"\B([A-Z])", r"-\1", value).lower() if isinstance(value, Name) else str(value)
    return f"{flag}{'=' if text.startswith('-') else ' '}{quoted(text)}"


def for_terminal(message: str | BaseException) -> str:
    """A message or an error, with its options as flags."""
    return worded(message, flags)
