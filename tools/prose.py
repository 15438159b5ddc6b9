"""Hold the numbers and the claims in a notebook's prose to its code and stored outputs."""

import ast
import re
from collections.abc import Iterator

from nbformat import NotebookNode

_NUMBER = re.compile(r"(?<![\w.])(\d{1,3}(?:,\d{3})+(?!\d)|\d+)(\.\d+)?(e[-+]?\d+)?(\\?%)?")
_GIVEN = re.compile(r"<!--\s*given:(.*?)-->", re.DOTALL)
_NOT_CLAIMS = re.compile(
    r"""<!--.*?-->|```.*?```|`[^`]*`|\[[^\]]*\]\([^)]*\)|<[a-z/][^>\n]*>|^\s*\d+\.\s
    |\b(?:Tables?|Figures?|Eqs?\.|Equations?|Sections?|Appendix|Tasks?|Questions?|Python)
        (?:\s*(?:,|and|to|or|[-–])?\s*\(?\d+(?:\.\d+)?\)?)+
    |\b(?:19[5-9]|20[0-3])\d\b(?![.,]\d)""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
_SMALL = 20
"""Whole numbers up to this are counts and indices, and are not checked."""


def _numbers(text: str) -> Iterator[tuple[str, float, float]]:
    """Each number as written, its size, and the worth of its last digit."""
    for match in _NUMBER.finditer(text):
        whole, decimals, power, percent = (part or "" for part in match.groups())
        scale = float(f"1{power}") / (100 if percent else 1)
        yield match[0], float(whole.replace(",", "") + decimals) * scale, 10.0 ** -len(decimals[1:]) * scale


def _evidence(notebook: NotebookNode) -> Iterator[str]:
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # A diagram's coordinates would match numbers by chance, and a claim only quotes the prose.
            if not {"diagram", "claims"} & set(cell.metadata.get("tags", ())):
                yield cell.source.replace(",", ", ")
            for output in cell.outputs:
                data = output.get("data", {})
                yield output.get("text", "") + data.get("text/plain", "")
                yield re.sub(r"<style.*?</style>|<[^>]*>", " ", data.get("text/html", ""), flags=re.DOTALL)
        else:
            yield from _GIVEN.findall(cell.source)


def unsupported_numbers(notebook: NotebookNode) -> list[str]:
    """A line for each number in the prose that no number in the code or outputs rounds to."""
    known = {value for text in _evidence(notebook) for _, value, _ in _numbers(text)}
    found = []
    for cell in notebook.cells:
        prose = _NOT_CLAIMS.sub(" ", cell.source) if cell.cell_type == "markdown" else ""
        for written, value, digit in _numbers(prose):
            if written.isdigit() and value <= _SMALL:
                continue
            if not any(abs(value - other) <= 0.500001 * digit for other in known):
                place = prose.find(written)
                around = " ".join(prose[max(place - 30, 0) : place + 30].split())
                found.append(f"No output supports {written} in “{around}”.")
    return found


def _words(text: str) -> str:
    return " ".join(text.replace("*", "").casefold().split())


def unmatched_claims(notebook: NotebookNode) -> list[str]:
    """A line for each assertion in a cell tagged ``claims`` whose message is not a quotation of the prose."""
    prose = _words(" ".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown"))
    found = []
    for cell in notebook.cells:
        if "claims" not in cell.metadata.get("tags", ()):
            continue
        checks = [node for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Assert)]
        if not checks:
            found.append("A cell tagged claims asserts nothing.")
        for check in checks:
            quoted = check.msg.value if isinstance(check.msg, ast.Constant) else None
            if not isinstance(quoted, str) or not quoted.strip():
                found.append(f"The check “{ast.unparse(check.test)}” quotes no words of the prose.")
            elif _words(quoted) not in prose:
                found.append(f"A check holds “{quoted}”, which the prose does not say.")
    return found
