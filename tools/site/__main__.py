"""Add JupyterLite to the built book, under lite/.

python -m tools.site                   with Pyodide's official distribution
python -m tools.site --pyodide DIR     with a local copy of it
"""

import argparse
import sys
from pathlib import Path

from tools.running import ROOT
from tools.site import SiteError, links, lite
from tools.site.python import OFFICIAL


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--book", type=Path, default=ROOT / "book" / "_build" / "html", help="the built book")
    parser.add_argument("--pyodide", default=OFFICIAL, metavar="DIR")
    arguments = parser.parse_args()
    if not (arguments.book / "index.html").is_file():
        sys.exit(f"There is no book in {arguments.book}. Build it first: make book")
    try:
        lite.build(arguments.book / "lite", arguments.pyodide, lite.CACHE)
    except SiteError as error:
        sys.exit(str(error))
    links.add_links(arguments.book)
    print(
        f"The site is in {arguments.book}. To try it: python -m http.server --bind 127.0.0.1 -d {arguments.book}"
    )


if __name__ == "__main__":
    main()
