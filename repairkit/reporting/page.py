"""A report as one HTML page. It needs no notebook machinery, so it is quick and also works in the browser."""

from collections.abc import Mapping
from html import escape
from importlib.resources import files

from repairkit.reporting.blocks import Section

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
# The evidence is folded on screen and whole in print. Newer browsers do that by the style sheet alone.
_UNFOLD = """
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const each of folded) each.open = true;
});
addEventListener("afterprint", () => { for (const each of folded) each.open = false; });
"""
_PAGE = """<!doctype html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main>
{body}
</main>
<script>{script}</script>
</body>
</html>
"""


def as_page(sections: Mapping[str, Section], title: str) -> str:
    """One HTML file that asks for nothing outside itself."""
    rest = {name: each for name, each in sections.items() if name != "summary"}
    body = [sections["summary"]._repr_html_(), '<h3 class="evidence">The evidence</h3>']
    body += [
        f'<details><summary><h2 id="{name}">{each.heading}</h2></summary>{each._repr_html_()}</details>'
        for name, each in rest.items()
    ]
    style = (files("repairkit.reporting") / "page.css").read_text("utf-8")
    return _PAGE.format(
        policy=_POLICY, title=escape(title), style=style, script=_UNFOLD, body="\n".join(body)
    )
