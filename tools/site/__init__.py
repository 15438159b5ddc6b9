"""The live part of the published site: JupyterLite with the chapters, the sheets and the workbench."""


class SiteError(Exception):
    """The site cannot be built, for the reason given."""
