"""What differs when Python runs in a browser, as it does in the published site. Nothing else may ask."""

import sys

IN_BROWSER = sys.platform == "emscripten"

WHERE_FILES_GO = (
    "Python runs inside this page, so your file never leaves your computer."
    if IN_BROWSER
    else "Your file stays on the computer that runs this page."
)
