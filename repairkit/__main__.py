"""``python -m repairkit`` is the ``repairkit`` command."""

import sys

from repairkit.cli import main

if __name__ == "__main__":
    sys.exit(main())
