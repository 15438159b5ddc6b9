"""A report as one HTML page. It needs no notebook machinery, so it is quick and also works in the browser."""

from collections.abc import Mapping
from html import escape
from importlib.resources import files

from repairkit.reporting.blocks import Section

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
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
</body>
</html>
"""


def as_page(sections: Mapping[str, Section], title: str) -> str:
    """One HTML file that asks for nothing outside itself."""
    rest = {name: each for name, each in sections.items() if name != "summary"}
    links = " ".join(f'<a href="#{name}">{each.heading}</a>' for name, each in rest.items())
    body = [sections["summary"]._repr_html_(), f'<nav aria-label="Contents">{links}</nav>']
    body += [f'<h2 id="{name}">{each.heading}</h2>{each._repr_html_()}' for name, each in rest.items()]
    style = (files("repairkit.reporting") / "page.css").read_text("utf-8")
    return _PAGE.format(policy=_POLICY, title=escape(title), style=style, body="\n".join(body))
