"""Run the calibration cases: ``python -m benchmarks.calibration [TOPIC ...]``.

With no topic, every case runs. A full run with the default seed rewrites its tables in the book.
"""

import argparse
import pkgutil
import re
import zlib
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import repairkit as rk
from benchmarks.calibration.cases import Case
from repairkit.parallel import repeat

HERE = Path(__file__).parent
PAGE = HERE.parents[1] / "book" / "calibration.md"
TARGETS = {"interval": (93.0, 97.0), "test": (3.0, 7.0)}


def attempt(case: Case, size: int, _: int, rng: np.random.Generator) -> dict | None:
    try:
        return dict(case.trial(size, rng))
    except rk.FitError:
        return None


def measure(case: Case, share: float, seed: int, workers: int) -> str:
    """A case as a section of Markdown, with the cells outside their target in bold."""
    counts = [max(round(each * share), 2) for each in np.broadcast_to(case.runs, 2).tolist()]
    columns, refused = [], []
    for size, runs in zip(case.sizes, counts, strict=True):
        stream = np.random.SeedSequence([seed, zlib.crc32(case.title.encode()), size])
        outcomes = repeat(partial(attempt, case, size), runs, seed=stream, workers=workers)
        kept = [outcome for outcome in outcomes if outcome is not None]
        checks = dict.fromkeys(check for outcome in kept for check in outcome)
        columns.append(
            {c: 100 * pd.Series([each.get(c) for each in kept], dtype=float).mean() for c in checks}
        )
        refused.append(runs - len(kept))

    sizes = " or ".join(f"{size:,}" for size in case.sizes)
    lost = f" No fit existed in {refused[0]} small and {refused[1]} moderate samples." if any(refused) else ""
    small, moderate = counts
    done = f"{small:,} runs each" if small == moderate else f"{small:,} small and {moderate:,} moderate runs"
    lines = [f"### {case.title}", "", f"{case.setting.format(size=sizes)} {done}.{lost}", ""]
    lines += ["| Procedure | Aim | Small | Moderate |", "| --- | --- | --: | --: |"]
    for check in columns[1]:
        low, high = TARGETS[check.kind]
        rates = [round(column.get(check, np.nan), 1) for column in columns]
        cells = [f"{rate}%" if low <= rate <= high else f"**{rate}%**" for rate in rates]
        label = check.label if check.default else f"{check.label} (optional)"
        lines.append(
            f"| {label} | {'covers 95%' if check.kind == 'interval' else 'rejects 5%'} | {' | '.join(cells)} |"
        )
    return "\n".join(lines) + "\n"


def publish(topic: str, tables: str) -> None:
    """Replace what stands between a topic's two marks in the book's page."""
    mark = f"<!-- {topic} -->"
    before, _, after = PAGE.read_text(encoding="utf-8").split(mark)
    PAGE.write_text(f"{before}{mark}\n\n{tables}\n{mark}{after}", encoding="utf-8")


def tally(page: str) -> str:
    """How many of the page's default procedures are inside their target, in each size of sample."""
    rows = [
        line.split("|")[1:-1]
        for line in page.splitlines()
        if re.search(r"\| (covers 95%|rejects 5%) \|", line)
    ]
    defaults = [row for row in rows if "(optional)" not in row[0]]
    small, moderate = (sum("**" not in row[column] for row in defaults) for column in (2, 3))
    return (
        f"Of the {len(defaults)} defaults below, {small} ({small / len(defaults):.0%}) hold their level in the small "
        f"sample and {moderate} ({moderate / len(defaults):.0%}) in the moderate one.\n"
    )


def main() -> None:
    found = {each.name for each in pkgutil.iter_modules([str(HERE)])} - {"__main__", "cases"}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(sorted(found))}")
    parser.add_argument("--share", type=float, default=1.0, help="do only this share of the runs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    for topic in arguments.topics or sorted(found):
        sections = []
        for case in import_module(f"benchmarks.calibration.{topic}").CASES:
            sections.append(measure(case, arguments.share, arguments.seed, arguments.workers))
            print(sections[-1], flush=True)
        if arguments.share == 1 and arguments.seed == 1:
            publish(topic, "\n".join(sections))
            publish("tally", tally(PAGE.read_text(encoding="utf-8")))


if __name__ == "__main__":
    main()
