"""Judge the report by its decisions, on logs whose truth is known. A figure that misses its target is in bold.

python -m benchmarks.trial [--logs 100] [--seed 2025] [--workers 1] [WORD ...]
"""

import argparse
import time

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.trial.running import run
from benchmarks.trial.scoring import missed, summarise
from benchmarks.trial.truths import TRUTHS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", help="run only the truths whose names hold one of these")
    parser.add_argument("--logs", type=int, default=100, help="logs for each truth")
    parser.add_argument("--seed", type=int, default=2025)
    parser.add_argument("--workers", type=int, default=1)
    arguments, began = parser.parse_args(), time.perf_counter()
    print("| Truth | Wrong headline | Median regret | 90th percentile | Coverage | Asks |")
    print("| --- | --: | --: | --: | --: | --: |")
    for name, truth in TRUTHS.items():
        if arguments.words and not any(word.casefold() in name.casefold() for word in arguments.words):
            continue
        logs = (delayed(run)(name, arguments.seed, index) for index in range(arguments.logs))
        figures = summarise(pd.DataFrame(Parallel(arguments.workers)(logs)))
        cells = {
            key: f"{value:.{int('regret' in key or 'percentile' in key)}%}" for key, value in figures.items()
        }
        cells |= {key: f"**{cells[key]}**" for key in missed(truth, figures)}
        print(f"| {name}{' †' * truth.leaves_doubt} | {' | '.join(cells.values())} |", flush=True)
    print(f"\n{arguments.logs} logs a row, seed {arguments.seed}; {time.perf_counter() - began:.0f} s here.")


if __name__ == "__main__":
    main()
