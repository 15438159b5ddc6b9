"""Run the benchmarks: ``python -m benchmarks [NAME ...]``. Each prints its figures beside its targets."""

import argparse
import os
import pkgutil
import platform
import subprocess
import sys
from pathlib import Path


def main() -> None:
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = sorted(
        {each.name for each in found if not each.ispkg} - {"__main__"}, key=lambda n: (n != "peers", n)
    )
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(names)}; all by default")
    chosen = parser.parse_args().names or names
    if unknown := set(chosen) - set(names):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    failed = []
    for name in chosen:
        print(f"\n## {name}", flush=True)
        # A process each, so that none inherits another's imports or caches.
        if subprocess.run([sys.executable, "-c", f"from benchmarks.{name} import main; main()"]).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
