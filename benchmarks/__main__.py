"""Run the benchmarks: ``python -m benchmarks [NAME ...]``. Each prints its figures beside its targets."""

import argparse
import os
import platform
import subprocess
import sys

# Each module's name, with the arguments that select that part of it.
TIMINGS = {
    "peers": [],
    "scaling": [],
    "reading": [],
    "bathtub": ["0"],
    "mixed": [],
    "selection": ["selection", "study"],
    "report": [],
    "explorers": [],
    "marking": [],
}
STUDIES = {
    "bathtub": [],
    "selection": ["policy", "size", "power"],
    "trial": [],
    "sheets": [],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(TIMINGS)}; all by default")
    parser.add_argument(
        "--studies", action="store_true", help=f"run the long simulation checks: {', '.join(STUDIES)}"
    )
    arguments = parser.parse_args()
    known = STUDIES if arguments.studies else TIMINGS
    if unknown := set(arguments.names) - set(known):
        parser.error(f"there is no {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    failed = []
    for name in arguments.names or known:
        print(f"\n## {name}", flush=True)
        # A process each, so that none inherits another's imports or caches.
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *known[name]]).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
