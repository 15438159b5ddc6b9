"""Choose what of a chapter goes on slides.

A slide shows a definition, a formula, a list, a table, a short function, a result, a picture or a question.
The prose between them becomes the speaker's notes.
"""

import math
import re
from dataclasses import dataclass, field

from nbformat import NotebookNode

from repairkit.classroom.editions import tagged

# What fits on a slide, at the sizes in deck.css.
_LINES, _LINE_LENGTH, _CODE_LINES, _CAPTION_LENGTH = 14, 75, 19, 220
# A longer table, such as a ledger, would shrink until nobody could read it. It stays in the book.
_TABLE_ROWS = 20

_ANSWER = re.compile(r"<details>\s*<summary>(.*?)</summary>(.*)</details>", re.DOTALL)
_SENTENCE_END = re.compile(
    r"(?:(?<=[.?!])|(?<=[.?!]\*\*)|(?<=[.?!][\"”)]))(?<! al\.)(?<!Eq\.)\s+(?=[A-Z*$`])"
)
_REFERS_BACK = re.compile(
    r"(This|That|These|Those|It|Its|They|Their|Such|So|Then|But|Both|Each|The result)\b"
)
_LIST = re.compile(r"[-*] |\d+\. |\|")
_LEFT_OUT = ("further reading", "sources", "references", "where this comes from")


@dataclass
class Slide:
    """``text`` and ``notes`` are Markdown, ``figure`` is HTML, and each vote is a question with its answer."""

    heading: str
    text: list[str] = field(default_factory=list)
    figure: str = ""
    code: str = ""
    votes: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    kind: str = "text"


def unlinked(text: str) -> str:
    """Markdown without its comments, and with each link as its words. A deck stands alone."""
    text = re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)
    return re.sub(r"\[([^\[\]]*)\]\((?:https?:|[\w./]*(?:\.md|\.ipynb|#))[^()\s]*\)", r"\1", text)


def _blocks(text: str) -> list[str]:
    """Headings, paragraphs, lists, tables, displayed formulas and folded answers."""
    blocks = []
    for part in re.split(
        r"(<details>.*?</details>|^```.*?^```|^\$\$.*?\$\$)", unlinked(text), flags=re.S | re.M
    ):
        whole = part.startswith(("<details>", "```", "$$"))
        blocks += [part] if whole else re.split(r"\n\s*\n", part)
    return [block.strip() for block in blocks if block.strip()]


def _sentences(paragraph: str) -> list[str]:
    return _SENTENCE_END.split(" ".join(paragraph.split()))


def _with_context(sentences: list[str], first: int) -> int:
    """Where to start so that sentence number ``first`` does not open with an unexplained "This"."""
    while first > 0 and _REFERS_BACK.match(sentences[first].lstrip("*")):
        first -= 1
    return first


def _definitions(paragraph: str) -> str:
    """The stretch of a paragraph that holds its bold terms."""
    sentences = _sentences(paragraph)
    bold = [index for index, sentence in enumerate(sentences) if "**" in sentence]
    if not bold or paragraph.startswith("**") or len(paragraph) < 2 * _LINE_LENGTH:
        return paragraph if bold else ""
    return " ".join(sentences[_with_context(sentences, bold[0]) : bold[-1] + 1])


def _caption(paragraph: str) -> str:
    """As much of the end of a paragraph as fits above a picture."""
    sentences = [each for each in _sentences(paragraph) if not each.startswith(("In a notebook", "You need"))]
    starts = (start for start in range(len(sentences)) if _with_context(sentences, start) == start)
    return next((text for start in starts if len(text := " ".join(sentences[start:])) <= _CAPTION_LENGTH), "")


def _height(block: str) -> float:
    """About how many lines a block takes."""
    if block.startswith("$$"):
        return 0.7 + (block.count("\\\\") + 1) * (2 if re.search(r"\\(frac|sum|int|prod)", block) else 1.3)
    items = re.split(r"\n(?=[-*|]|\d+\. )", block) if _LIST.match(block) else [block]
    plain = (re.sub(r"\\[a-z]+|[*${}^_]", "", item) for item in items)
    return 0.4 + sum(math.ceil(len(item) / _LINE_LENGTH) + 0.2 for item in plain)


def _is_shown_whole(block: str) -> bool:
    return block.startswith(("$$", "```")) or bool(_LIST.match(block))


def _is_legible(figure: str) -> bool:
    return 'class="rk-scene' in figure or figure.count("<tr") <= _TABLE_ROWS


class _Outline:
    """Takes a chapter's blocks and outputs in order."""

    def __init__(self) -> None:
        self.slides: list[Slide] = []
        self.heading = ""
        self.explorer: Slide | None = None
        self.prose: list[str] = []

    def add_text(self, blocks: list[str]) -> None:
        """Add blocks that belong together, to the last slide if they fit."""
        last = self.slides[-1]
        if (
            last.kind != "text"
            or last.heading != self.heading
            or sum(map(_height, last.text + blocks)) > _LINES
        ):
            self.slides.append(last := Slide(self.heading))
        for block in blocks:
            if _LIST.match(block) and not block.startswith("|") and _height(block) > _LINES - 1:
                for item in re.split(r"\n(?=[-*] |\d+\. )", block):
                    self.add_text([item])
            else:
                self.slides[-1].text.append(block)

    def flush(self) -> None:
        """Put the prose that has gathered on slides or in the notes."""
        prose, self.prose, group = self.prose, [], list[str]()
        for index, block in enumerate(prose):
            before, after = prose[index - 1] if index else "", "".join(prose[index + 1 : index + 2])
            runs_on = before.startswith("$$") and (block[0].islower() or block.startswith("Here $"))
            leads_in = after.startswith("$$") or (_is_shown_whole(after) and not _is_shown_whole(block))
            # A formula makes no sense without the paragraph that names its symbols.
            names_symbols = re.search(r"\b(Let|Write|Call|write|call)\b[^.]*\$", block)
            kept = (
                block
                if _is_shown_whole(block) or runs_on or leads_in or names_symbols
                else _definitions(block)
            )
            group += [kept] * bool(kept)
            goes_on = block.startswith("$$") and (after[:1].islower() or after.startswith("Here $"))
            if group and (
                not (leads_in or goes_on)
                or (block.startswith("$$") and sum(map(_height, group)) > _LINES / 2)
            ):
                self.add_text(group)
                group = []
            if kept != block:
                self.slides[-1].notes.append(block)

    def markdown(self, text: str) -> None:
        for block in _blocks(text):
            if heading := re.match(r"(#+) (.*)", block):
                self.flush()
                self.heading, self.explorer = heading[2], None
                if heading[1] == "#":
                    self.slides.append(Slide(self.heading, kind="title"))
            elif self.heading.casefold() in _LEFT_OUT or block.startswith("Next: "):
                self.slides[-1].notes.append(block)
            elif answer := _ANSWER.fullmatch(block):
                self.answer(answer[1], answer[2].strip())
            elif self.slides[-1].kind == "title" and not self.slides[-1].text:
                self.slides[-1].text.append(block)
            else:
                self.prose.append(block)

    def answer(self, summary: str, text: str) -> None:
        if summary not in ("Answer", "Why?") or not self.prose:
            self.slides[-1].notes.append(text)
            return
        starts = [index for index, block in enumerate(self.prose) if re.match(r"\*\*(Predict|\d+\.)", block)]
        start = starts[-1] if starts else len(self.prose) - 1
        question, self.prose = "\n\n".join(self.prose[start:]), self.prose[:start]
        on_explorer = self.explorer is not None and question.startswith("**Predict")
        self.flush()
        if not on_explorer:
            self.slides.append(Slide(self.heading, kind="vote"))
        (self.explorer if on_explorer and self.explorer else self.slides[-1]).votes.append((question, text))

    def code(self, cell: NotebookNode) -> None:
        if tagged(cell, "remove-cell") or tagged(cell, "hide-cell"):
            return
        figures = [each.data["text/html"] for each in cell.outputs if "text/html" in each.get("data", {})]
        functions = re.findall(r"(?m)^def .*\n(?:(?:[ )].*)?\n)*", cell.source + "\n")
        hidden = tagged(cell, "remove-input") or tagged(cell, "hide-input")
        for function in (each.strip() for each in functions if not hidden):
            self.flush()
            last = self.slides[-1]
            if last.kind == "code" and f"{last.code}\n\n{function}".count("\n") < _CODE_LINES:
                last.code += f"\n\n{function}"
            elif function.count("\n") < 1.5 * _CODE_LINES:
                self.slides.append(Slide(self.heading, code=function, kind="code"))
        for figure in filter(_is_legible, figures):
            lead = self.prose[-1] if self.prose and not _is_shown_whole(self.prose[-1]) else ""
            caption = "" if lead[:1].islower() else _caption(lead)
            notes = []
            if 0 < len(defined := _definitions(lead)) <= _CAPTION_LENGTH and not lead[0].islower():
                # A short definition goes with the picture that shows it, and not on a slide of its own.
                caption, notes = defined, [self.prose.pop()]
            elif "**" in lead:
                caption = ""
            self.flush()
            kind = "picture" if 'class="rk-scene' in figure else "result"
            self.slides.append(Slide(self.heading, [caption] * bool(caption), figure, notes=notes, kind=kind))
            if "data-explorer=" in figure.partition("<style>")[0]:
                self.explorer = self.slides[-1]


def outline(chapter: NotebookNode) -> list[Slide]:
    """The slides of a chapter that has been run with its pictures shown as HTML."""
    found = _Outline()
    for cell in chapter.cells:
        if cell.cell_type == "markdown" and not tagged(cell, "remove-cell"):
            found.markdown(cell.source)
        elif cell.cell_type == "code" and found.slides:
            found.code(cell)
    found.flush()
    return [slide for slide in found.slides if slide.text or slide.figure or slide.code or slide.votes]
