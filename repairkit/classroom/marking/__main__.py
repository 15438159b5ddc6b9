"""``nbgrader generate_assignment`` for each name given, in one process because nbgrader is slow to load."""

import sys

from nbgrader.apps import NbGraderAPI
from nbgrader.apps.baseapp import NbGrader

if __name__ == "__main__":
    application = NbGrader()
    application.load_config_file()
    for name in sys.argv[1:]:
        result = NbGraderAPI(config=application.config).generate_assignment(name, force=False)
        if not result["success"]:
            sys.exit(result.get("log") or result["error"])
