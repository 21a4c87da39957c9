"""The page's server: on loopback alone, for pages of its own origin alone."""

import functools
import webbrowser
from collections.abc import Callable
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.document import Document
from bokeh.server.server import Server
from bokeh.settings import settings
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import ErrorHandler, OutputTransform

from .._errors import InputError
from .._reading.formats.trace import MAX_BYTES
from .files import Upload
from .measurement import Source
from .page import Page

_ADDRESS = "127.0.0.1"
_POLICY = (
    "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"
)
# A file too large for the socket would end the session, so the browser turns it away first.
_TEMPLATE = """
{% block postamble %}
<link rel="icon" href="data:,">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>html, body { background: #f3f5f7; height: auto; }</style>
<script>
document.addEventListener("pointerover", (event) => (window.byTouch = event.pointerType === "touch"), true);
document.addEventListener("input", (event) => {
  const box = event.composedPath()[0];
  if (box.type !== "file") return;
  const tooLarge = Array.from(box.files).reduce((sum, each) => sum + each.size, 0) > {{ limit }};
  box.parentNode.querySelector(".too-large")?.remove();
  if (!tooLarge) return;
  box.value = "";
  const note = Object.assign(document.createElement("div"), {className: "too-large"});
  note.textContent = "That is over the limit of {{ limit // 1000000 }} MB; give fewer points or files.";
  note.style.color = "#b3261e";
  box.after(note);
}, true);
</script>
{% endblock %}
"""


class _Foreign(Matcher):
    """A request under another host's name, or from another site's page."""

    def __init__(self, hosts: list[str]) -> None:
        self.hosts = hosts

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        headers = request.headers
        embedded = (
            headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
            and headers.get("Sec-Fetch-Mode") != "navigate"
        )
        own_origin = headers.get("Origin", f"http://{request.host}") == f"http://{request.host}"
        return None if request.host in self.hosts and own_origin and not embedded else {}


class _Confined(OutputTransform):
    """Tells the browser to load nothing from elsewhere, and to show the page in no other's frame."""

    def transform_first_chunk(self, status_code: int, headers: Any, chunk: bytes, finishing: bool) -> Any:
        headers["Content-Security-Policy"] = _POLICY
        return status_code, headers, chunk


def _open_tab(starter: str | None, scene: Upload, sweep: Source | None, document: Document) -> None:
    document.title, document.template = "skrf-bicone", _TEMPLATE  # type: ignore[assignment]
    document.template_variables["limit"] = MAX_BYTES
    Page(document, starter, scene, sweep)


def serve(
    starter: str | None,
    scene: Upload,
    sweep: Source | None,
    port: int,
    browser: bool,
    announce: Callable[[str], None],
) -> None:
    """Run until interrupted. Port 0 takes a free one. `announce` is given the page's address."""
    silence(EMPTY_LAYOUT)  # a job's rows and plots come later
    settings.resources.set_value("server")
    application = Application(FunctionHandler(functools.partial(_open_tab, starter, scene, sweep)))
    try:
        # Uploads travel as base64, which is a third larger.
        server = Server(
            {"/": application}, address=_ADDRESS, port=port, websocket_max_message_size=3 * MAX_BYTES // 2
        )
    except OSError as error:
        raise InputError(f"--http-port: cannot listen on {port} ({error.strerror}); choose another") from None
    hosts = [f"{name}:{server.port}" for name in ("localhost", _ADDRESS)]
    web: Any = server._tornado  # noqa: SLF001 (Bokeh has no public way to its routes)
    web.websocket_origins.update(hosts)
    web.default_router.rules.insert(0, Rule(_Foreign(hosts), ErrorHandler, {"status_code": 403}))
    web.add_transform(_Confined)
    server.start()
    announce(address := f"http://{hosts[1]}/")
    if browser:
        webbrowser.open(address)
    server.io_loop.start()
