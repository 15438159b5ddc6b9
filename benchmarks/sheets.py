"""Are the exercise sheets well posed for every id?

For each id, the worked solution is run and must earn every mark. The listed mistakes must earn none.

python -m benchmarks.sheets [IDS [SHEET ...]]
"""

import ast
import contextlib
import io
import sys
import time
from collections import Counter
from functools import cache
from types import CodeType

from repairkit.classroom import Option, Sheet
from repairkit.classroom.editions import checked_names, read_source
from repairkit.classroom.material import sheet_paths

IDS = 300


@cache
def _solution(name: str) -> CodeType:
    """A sheet's code, less its id, its checks and the lines that only show something."""
    cells = [
        cell.source
        for cell in read_source(sheet_paths()[name]).cells
        if cell.cell_type == "code"
        and "student-id" not in cell.metadata.get("tags", ())
        and not checked_names(cell)
    ]
    working = [node for node in ast.parse("\n".join(cells)).body if not isinstance(node, ast.Expr)]
    return compile(ast.Module(working, []), name, "exec")


def solve(name: str, student: str) -> tuple[Sheet, dict[str, object]]:
    """The student's sheet, and the answers that the worked solution gives on their data."""
    space: dict = {"student_id": student}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(_solution(name), space)
    return space["sheet"], {task: space[task] for task in space["sheet"].tasks}


def faults(sheet: Sheet, answers: dict[str, object]) -> list[str]:
    """A line for each right answer that is refused, each mistake that is accepted, and each empty choice."""
    found = []
    for name, task in sheet.tasks.items():
        answer = answers[name]
        if not sheet.feedback(name, answer):
            found.append(f"{name}: the worked solution is refused")
        if isinstance(task, Option) and len(task._right) > 2:
            found.append(f"{name}: more than two options are right")
        found += [
            f"{name}: accepts “{hint}”"
            for hint, wrong in task.mistakes.items()
            if sheet.feedback(name, wrong)
        ]
    return found


def main(count: int = IDS, names: list[str] | None = None) -> None:
    failed = False
    for name in names or sheet_paths():
        began, found = time.process_time(), Counter[str]()
        choices: dict[str, Counter[str]] = {}
        borrowed, offered, last = 0, 0, None
        for number in range(count):
            sheet, answers = solve(name, f"s{number:04}")
            found.update(faults(sheet, answers))
            for task, kind in sheet.tasks.items():
                if isinstance(kind, Option):
                    choices.setdefault(task, Counter())[" or ".join(sorted(kind._right))] += 1
            if last is not None:
                borrowed, offered = borrowed + sheet.marks(**last), offered + len(last)
            last = {task: answers[task] for task, kind in sheet.tasks.items() if hasattr(kind, "margin")}
        print(
            f"{name}: {found.total()} faults in {count} ids (target 0). Another student's numbers earn "
            f"{borrowed / max(offered, 1):.1%} of their marks. {(time.process_time() - began) / count:.2f} s an id."
        )
        for fault, times in found.items():
            print(f"  {times} × {fault}")
        for task, counts in choices.items():
            print(
                f"  {task}: {', '.join(f'{option} ({times})' for option, times in counts.most_common(6))}",
                flush=True,
            )
        failed |= bool(found)
    sys.exit(int(failed))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else IDS, sys.argv[2:])
