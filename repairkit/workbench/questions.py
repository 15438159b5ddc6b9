"""What the reader asks: a guess to accept if the log was refused, and each doubt if it was read."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets

from repairkit.data.doubts import Doubt
from repairkit.data.reading.options import Question
from repairkit.data.reading.proposal import Proposal
from repairkit.workbench.corrections import Corrections
from repairkit.workbench.parts import bullets, button, folded, row, tag, text
from repairkit.workbench.wording import in_words, settings


class Questions(widgets.VBox):
    """Each doubt with a button for each answer. ``answers`` holds the buttons, the assumed answer first."""

    def __init__(self, corrections: Corrections) -> None:
        self.answers: dict[str, list[widgets.Button]] = {}
        self._corrections = corrections
        super().__init__()

    def show(self, doubts: Sequence[Doubt]) -> None:
        """Ask about these doubts."""
        # Confirming settles a whole topic, so its doubts are asked together.
        topics = {doubt.topic: [each for each in doubts if each.topic == doubt.topic] for doubt in doubts}
        self.answers = {}
        words = "The file does not settle these. Until you answer, the first answer is assumed."
        title = [text(tag("h3", "Questions"), tag("p", words))] if doubts else []
        self.children = [*title, *(self._card(topic, own) for topic, own in topics.items())]

    def _card(self, topic: str, doubts: list[Doubt]) -> widgets.VBox:
        assumed = " ".join(in_words(doubt.assumed) for doubt in doubts)
        self.answers[topic] = [_answer(assumed, partial(self._corrections.confirm, topic))]
        said = [f"<p>{tag('strong', in_words(doubt.question))}</p>" for doubt in doubts]
        remedies = []
        for doubt in doubts:
            if doubt.options:
                adopt = partial(self._corrections.adopt, doubt.options)
                self.answers[topic].append(_answer(in_words(doubt.other), adopt))
            else:
                remedies.append(text(tag("p", f"Or else: {in_words(doubt.other)}")))
        answers = row(*self.answers[topic])
        answers.layout.align_items = "stretch"
        return widgets.VBox([text(*said), answers, *remedies]).add_class("rk-question")


def _answer(words: str, action: Callable[[], Any]) -> widgets.Button:
    return button(words, action).add_class("rk-answer")


def guess_card(question: Question, corrections: Corrections) -> widgets.VBox:
    """The reader's guess at the settings that a refused log needs, with a button that adopts it."""
    said = [f"<p>{tag('strong', 'Here is a guess. Check it against the columns below.')}</p>"]
    said.append(bullets(settings(question.guess)))
    if isinstance(question, Proposal):
        outcome = f"It reads {question.outcome}." if question.outcome else "It leaves a question to answer."
        said += [tag("p", outcome), folded("Why these settings are needed", bullets(question.questions))]
    adopt = button("Use this guess", partial(corrections.adopt, question.guess), button_style="primary")
    return widgets.VBox([text(*said), row(adopt)]).add_class("rk-question")
