"""Voilà with the guards that JupyterLab has. Importing this module needs Voilà."""

import threading
import webbrowser
from typing import Any

from tornado.routing import HostMatches, Rule
from tornado.web import RequestHandler
from traitlets import Unicode
from voila.app import Voila

# A web page can point a name of its own at 127.0.0.1, but the browser then sends that name as the Host.
_FOREIGN_HOST = r"(?!(127\.0\.0\.1|localhost|\[::1\])$).*"


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(
            "To open the workbench, use the whole address that `repairkit app` printed, with its token."
        )


class GuardedVoila(Voila):
    """Refuses requests for any other host, and opens the browser on ``first_page``."""

    first_page = Unicode()

    def init_handlers(self) -> list[Any]:
        # Jupyter's own login page tells of commands and passwords that do not apply here.
        return [Rule(HostMatches(_FOREIGN_HOST), _Refusal), ("/login", _Refusal), *super().init_handlers()]

    def launch_browser(self) -> None:
        threading.Thread(target=webbrowser.open, args=[self.first_page], daemon=True).start()


def set_xsrf_cookie(request: RequestHandler, **_: Any) -> None:
    """Give a page the cookie without which its request to shut its kernel down is refused."""
    request.xsrf_token  # noqa: B018 - reading it sets the cookie
