"""What a first run on a raw export says: every question at once, the columns, and one reading to try."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from repairkit.data.doubts import Doubt
from repairkit.data.fleet import Fleet, headline
from repairkit.data.reading.options import Question, Reading
from repairkit.data.reading.roles.content import MOST_KINDS, commonest
from repairkit.data.reading.table.cells import Column
from repairkit.errors import DataError
from repairkit.messages import Message, option

_MOST_QUESTIONS = 8
_WIDE = 5
"""From this many columns up, a table is too wide to take in at a glance."""

_MOST_COLUMNS = 40
_STRAYS = 0.02
"""Rows before the records really begin are strays if they are no more than this share of the log."""


class Proposal(Question):
    """A refusal with its ``explanation``, and in ``guess`` the options to try next.

    For a page that lays them out itself, ``questions`` are the refusals on the way, and ``outcome`` says what
    the guess reads; it is empty if the last question is still open.
    """

    questions: Sequence[str] = ()
    outcome = ""

    def __init__(self, explanation: str, /, **guess: Any) -> None:
        super().__init__(explanation + "\n  " + option(**guess), **guess)
        self.explanation = explanation

    def __reduce__(self) -> tuple[Any, ...]:
        return Proposal, (self.explanation,), {**vars(self), "args": self.args}


def combined(options: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """Options with others laid over them. Labels and filters are added to those that are there."""
    joined = {
        name: {**options[name], **more[name]}
        for name in ("labels", "where")
        if options.get(name) and name in more
    }
    return {**options, **more, **joined}


def propose(
    question: Question,
    options: Mapping[str, Any],
    attempt: Callable[[Reading], Fleet],
    loaded: Callable[[], list[Column]],
) -> DataError:
    """Answer each question with its guess until the log reads, so that one round of corrections is enough."""
    questions: list[DataError] = [question]
    guess: dict[str, Any] = {}
    fleet, reading = None, Reading()
    while fleet is None and isinstance(last := questions[-1], Question) and len(questions) <= _MOST_QUESTIONS:
        if (extended := combined(guess, last.guess)) == guess:
            break
        guess, reading = extended, Reading(**combined(options, extended))
        try:
            fleet = attempt(reading)
        except DataError as error:
            questions.append(error)
    columns = loaded()
    narrow = len(columns) < _WIDE
    if (
        not guess
        or (narrow and (len(questions) == 1 or fleet is None))
        or (len(questions) == 1 and "bad_rows" in guess)
    ):
        return question
    text = Message()
    for each in questions:
        text += each.args[0] + "\n\n"
    if not narrow:
        text += _described(columns, reading.roles) + "\n\n"
    asked = [each.args[0] for each in questions]
    if fleet is None:
        proposal = Proposal(text + "Start from this, and add the answer to the last question:", **guess)
    else:
        for doubt in fleet.doubts:
            if (other := _likelier(doubt, fleet, combined(options, guess), attempt)) is not None:
                asked.append(f"{doubt.question} Probably not: {doubt.other[0].lower()}{doubt.other[1:]}")
                text += asked[-1] + "\n\n"
                guess, fleet = combined(guess, doubt.options), other
        outcome = headline(fleet)
        proposal = Proposal(
            text + f"This is a guess, so check it against the columns. It reads {outcome}:", **guess
        )
        proposal.outcome = outcome
    proposal.questions = asked
    return proposal


def _likelier(
    doubt: Doubt, fleet: Fleet, options: Mapping[str, Any], attempt: Callable[[Reading], Fleet]
) -> Fleet | None:
    """The fleet under a doubt's other reading, if that only leaves out cancelled orders or a few early strays."""
    strays = doubt.topic == "recording" and "end" not in doubt.options and "start" not in options
    if not strays and doubt.topic != "cancelled":
        return None
    try:
        other = attempt(Reading(**combined(options, doubt.options)))
    except DataError:
        return None
    return None if strays and len(other.failure_times) < (1 - _STRAYS) * len(fleet.failure_times) else other


def _described(columns: list[Column], roles: Mapping[str, str]) -> str:
    role_of = {name: f" (as {role.replace('_', '-')})" for role, name in roles.items()}
    titles = [column.name[:40] + role_of.get(column.name, "") for column in columns[:_MOST_COLUMNS]]
    width = max(map(len, titles))
    lines = [f"  {title:{width}}  {_samples(column)}" for title, column in zip(titles, columns, strict=False)]
    more = [f"  and {len(columns) - len(titles):,} more"] if len(columns) > len(titles) else []
    return "\n".join(["The columns hold:", *lines, *more])


def _samples(column: Column) -> str:
    """Every kind with its count, if a column holds a few; otherwise its first values."""
    texts = [text for text in column.texts()[1] if text]
    if len(texts) <= MOST_KINDS:
        return ", ".join(f"{_short(text) or 'blank'} ({count:,})" for text, count in commonest(column))
    return f"{', '.join(map(_short, texts[:3]))}, … ({len(texts):,} different)"


def _short(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text.removesuffix(" 00:00:00")[:25])
    return text if len(text) < 25 else text[:24] + "…"
