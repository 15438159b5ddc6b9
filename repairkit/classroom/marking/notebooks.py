"""Read what a student handed in, tell which sheet it is, and put that sheet's own cells back in it."""

import ast
import copy
import json
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_notebook

from repairkit.classroom.draws import tidy_id
from repairkit.classroom.editions import TEXT_STUB, checked_names, label_of, tagged, without_hidden_tests
from repairkit.errors import DataError

_MOST_CELLS = 1000
_LONGEST_ID = 100
_TYPED_ID = re.compile(r"(?m)^student_id[ \t]*=(?!=)[ \t]*(.*)$")
_OPENS_MARKUP = re.compile(r"<(?=[A-Za-z/!?])|\](?=\((?!attachment:)|:)")


def _cell(kind: str, source: str, **rest: Any) -> NotebookNode:
    code: dict[str, Any] = {"outputs": [], "execution_count": None} if kind == "code" else {}
    return from_dict({"cell_type": kind, "source": source, "metadata": {}, **code, **rest})


def _text(value: Any) -> str:
    text = "".join(map(str, value)) if isinstance(value, list) else str(value or "")
    return text.encode("utf-8", "replace").decode().replace("\r\n", "\n")


def _bare(raw: dict[str, Any]) -> NotebookNode:
    """A cell's kind, text, id, label, tags and pasted images. Nothing else in it is trusted."""
    cell = _cell("code" if raw.get("cell_type") == "code" else "markdown", _text(raw.get("source")))
    cell["id"] = str(raw.get("id", ""))
    match raw.get("metadata"):
        case {"nbgrader": {"grade_id": str(label)}}:
            cell.metadata["nbgrader"] = {"grade_id": label}
        case {"tags": list(tags)}:
            cell.metadata["tags"] = tags
    pasted = raw.get("attachments") if cell.cell_type == "markdown" else None
    for name, forms in pasted.items() if isinstance(pasted, dict) else ():
        for kind in ("image/png", "image/jpeg"):
            if isinstance(forms, dict) and re.fullmatch(r"[\w+/=\s]+", image := _text(forms.get(kind))):
                cell.setdefault("attachments", {})[name] = {kind: image}
    return cell


def read_cells(content: bytes) -> list[NotebookNode]:
    """The cells of a notebook file, even one that Jupyter would call invalid."""
    try:
        cells = json.loads(content)["cells"]
    except (ValueError, TypeError, KeyError, RecursionError):
        cells = None
    if not isinstance(cells, list) or not all(isinstance(cell, dict) for cell in cells):
        raise DataError("is not a notebook, or is damaged")
    if len(cells) > _MOST_CELLS:
        raise DataError(f"has more than {_MOST_CELLS:,} cells")
    return [_bare(cell) for cell in cells]


def _checks(cells: list[NotebookNode]) -> set[str]:
    found = {label_of(cell) for cell in cells} | {_check_label(cell) for cell in cells}
    return {label for label in found if label.startswith("check_")}


def _check_label(cell: NotebookNode) -> str:
    names = "sheet.check" in cell.source and checked_names(
        _cell(cell.cell_type, without_hidden_tests(cell.source))
    )
    return f"check_{names[0]}" if names else ""


def recognise(cells: list[NotebookNode], released: Mapping[str, NotebookNode]) -> str:
    """The name of the released sheet that a submission was made from, going by its cells alone."""
    sources, checks = {cell.source.strip() for cell in cells}, _checks(cells)
    scores = {}
    for name, notebook in released.items():
        own, texts = _checks(notebook.cells), {cell.source.strip() for cell in notebook.cells}
        same_checks = len(own & checks) / max(len(own | checks), 1)
        same_cells = len(texts & sources) / len(texts)
        if same_checks >= 0.5 or (checks <= own and (same_cells >= 0.5 or _same_setup(cells, notebook))):
            scores[name] = same_checks + same_cells
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) != 1:
        raise DataError(f"could be {' or '.join(best)}" if best else "is not a sheet of this course")
    return best[0]


def _same_setup(cells: list[NotebookNode], released: NotebookNode) -> bool:
    setup = [cell.source.split() for cell in released.cells if label_of(cell) == "setup"]
    return any(cell.source.split() in setup for cell in cells)


def has_other_data(cells: list[NotebookNode], released: NotebookNode, *, assessed: bool) -> bool:
    """Whether the student worked on another edition or version of the sheet than the course's."""
    if assessed:
        return not any("AssessedSheet(" in cell.source for cell in cells)
    return any(label_of(cell) == "setup" for cell in cells) and not _same_setup(cells, released)


def is_solution_edition(cells: list[NotebookNode]) -> bool:
    """Whether a submission was made from the worked solutions."""
    return any(tagged(cell, "solution") or "### BEGIN SOLUTION" in cell.source for cell in cells)


def typed_id(cells: list[NotebookNode]) -> str:
    """The id that the student typed, tidied. It is ``example`` if they typed none."""
    for cell in cells:
        if cell.cell_type == "code" and (found := _TYPED_ID.findall(cell.source)):
            try:
                typed = tidy_id(ast.literal_eval(found[-1]))
            except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
                typed = found[-1].partition("#")[0].strip(" \"'“”‘’")
            return tidy_id(_text(typed)[:_LONGEST_ID])
    return tidy_id("")


def _labels(cells: list[NotebookNode], released: list[NotebookNode]) -> list[str]:
    """The label of the released cell that each cell is, also where an editor has dropped the labels."""
    known = {label_of(cell): cell for cell in released if label_of(cell)}
    by_source = {own.source.strip(): name for name, own in known.items() if not _is_answer(own)}
    by_id = {own.get("id"): name for name, own in known.items()}
    after = {above.source.strip(): label_of(cell) for above, cell in pairwise(released) if _is_answer(cell)}
    written = iter(name for name in known if name.startswith("written_"))
    labelled, labels = {label_of(cell) for cell in cells}, list[str]()
    for index, cell in enumerate(cells):
        label = label_of(cell)
        if label not in known:
            label = by_source.get(cell.source.strip()) or _check_label(cell)
            if not label and tagged(cell, "written"):
                label = next(written, "")
            if not label:
                label = after.get(cells[index - 1].source.strip(), "") if index else ""
                label = label or (by_id.get(cell.id, "") if labelled == {""} and not cell.metadata else "")
                usable = (
                    label in known and _is_answer(known[label]) and cell.cell_type == known[label].cell_type
                )
                label = label if usable and label not in (*labelled, *labels) else ""
        labels.append(label if label in known else "")
    return labels


def _is_answer(cell: NotebookNode) -> bool:
    return bool(cell.metadata.get("nbgrader", {}).get("solution"))


def _as_text(source: str) -> str:
    """Markdown in which tags and links stay text. The added space does no harm to a formula such as a<b."""
    return _OPENS_MARKUP.sub(r"\g<0> ", source)


def _join(written: NotebookNode, cell: NotebookNode) -> None:
    """Add a cell to a written answer. An answer that is only the stub earns 0 without being read."""
    parts = [part for part in (written.source, _as_text(cell.source)) if part.strip() not in ("", TEXT_STUB)]
    written.source = "\n\n".join(parts) or TEXT_STUB
    if "attachments" in cell:
        written.setdefault("attachments", {}).update(cell.attachments)


def _put_back(cells: list[NotebookNode], released: list[NotebookNode]) -> None:
    """Insert each labelled cell that is missing: the setup first, others before the next one that is there."""
    position = len(cells)
    for own in reversed([cell for cell in released if label_of(cell)]):
        found = [index for index, cell in enumerate(cells) if label_of(cell) == label_of(own)]
        if found:
            position = found[0]
        elif _is_answer(own) and own.cell_type == "code":
            # The stub would overwrite an answer given in a cell of the student's own.
            cells.insert(position, _cell("code", "", metadata=copy.deepcopy(own.metadata)))
        else:
            cells.insert(0 if label_of(own) == "setup" else position, copy.deepcopy(own))


def restore(cells: list[NotebookNode], released: NotebookNode) -> NotebookNode:
    """The student's work in the student's order, with each of the sheet's labelled cells in it exactly once."""
    known = {label_of(cell): cell for cell in released.cells if label_of(cell)}
    given = {cell.source.strip() for cell in released.cells if not _is_answer(cell)}
    given_ids = {cell.get("id") for cell in released.cells}
    labels = _labels(cells, released.cells)
    kept: list[NotebookNode] = []
    placed: dict[str, NotebookNode] = {}
    for index, (cell, label) in enumerate(zip(cells, labels, strict=True)):
        own, is_given = known.get(label), cell.source.strip() in given
        if own is None:
            # Many students answer a written question in a new cell below its stub.
            below = kept and _is_answer(kept[-1]) and kept[-1].cell_type == cell.cell_type == "markdown"
            if below and not is_given and cell.id not in given_ids:
                _join(kept[-1], cell)
            else:
                as_is = cell.cell_type == "code" or is_given
                kept.append(_cell(cell.cell_type, cell.source if as_is else _as_text(cell.source)))
        elif not _is_answer(own):
            if label == "setup" and label in placed:
                continue
            if label != "setup" and (cell.source != own.source or label in labels[index + 1 :]):
                # A copy of a check, or one that was typed over, may hold the student's working.
                working = re.sub(r"(?m)^sheet\.check\(.*\)$", "", without_hidden_tests(cell.source))
                kept += [_cell("code", working)] * bool(working.strip() and cell.cell_type == "code")
            if label == "setup" or label not in labels[index + 1 :]:
                kept.append(placed.setdefault(label, copy.deepcopy(own)))
        elif own.cell_type == "markdown":
            if label not in placed:
                kept.append(
                    placed.setdefault(label, _cell("markdown", "", metadata=copy.deepcopy(own.metadata)))
                )
            _join(placed[label], cell)
        elif label not in placed:
            kept.append(
                placed.setdefault(label, _cell("code", cell.source, metadata=copy.deepcopy(own.metadata)))
            )
        elif cell.source != own.source:
            kept.append(_cell("code", cell.source))
    _put_back(kept, released.cells)
    for index, cell in enumerate(kept):
        cell["id"] = f"cell-{index}"
    notebook = new_notebook(metadata=copy.deepcopy(released.metadata))
    notebook.cells = kept
    return notebook


def own_work(restored: NotebookNode, released: NotebookNode) -> dict[str, str]:
    """The text of each answer cell that the student changed, by label, without comments or spacing."""

    def bare(cell: NotebookNode) -> str:
        text = re.sub(r"#.*", "", cell.source) if cell.cell_type == "code" else cell.source
        return "".join(text.split())

    stubs = {label_of(cell): bare(cell) for cell in released.cells if _is_answer(cell)}
    texts = {label_of(cell): bare(cell) for cell in restored.cells if _is_answer(cell)}
    return {label: text for label, text in texts.items() if text and text != stubs[label]}
