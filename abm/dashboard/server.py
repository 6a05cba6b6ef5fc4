"""Solara's server, kept off the network.

Left to itself, Solara reports usage to its makers, and fetches from a CDN any script that it does
not find on disk. Here reporting is off, and scripts come from the solara-assets package alone.
"""

import ipaddress
import socket
import warnings
from collections.abc import Callable
from urllib.parse import urlsplit

import solara.server.settings as settings
import solara.settings
import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from abm.dashboard import page
from abm.dashboard.desk.proposal import first_proposal
from abm.errors import InputError
from abm.inputs.scenario import Scenario

# The browser itself refuses any other address. Vue compiles its templates with eval.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {host}, port {port}: {reason}. Choose another --port or --host; "
            "--port 0 takes any free one."
        ) from None


def serve(scenario: Scenario, listener: socket.socket, announce: Callable[[], None]) -> None:
    """Serve until interrupted."""
    page.Opening.scenario = scenario
    page.Opening.proposal, page.Opening.at_the_desk = first_proposal(scenario)
    app = _guarded(_application(), is_loopback(listener.getsockname()[0]))
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
    announce()
    uvicorn.Server(config).run([listener])


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _application() -> ASGIApp:
    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"
    solara.settings.assets.proxy = True  # the page asks this server, not the CDN
    settings.kernel.cull_timeout = "10m"  # frees the agents of a tab that vanished
    settings.theme.title, settings.theme.loader = "labor-abm", "plain"
    settings.theme.show_banner = False
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # only matters in an iframe

    # Importing these reads the settings.
    from solara.server import app, starlette
    from starlette.applications import Starlette

    app.apps["__default__"] = app.AppScript(page.__name__)
    scripts = Mount("/_solara/cdn", StaticFiles(directory=settings.assets.proxy_cache_dir))
    return Starlette(routes=[scripts, *starlette.routes], lifespan=starlette.lifespan)


def _guarded(app: ASGIApp, loopback: bool) -> ASGIApp:
    """Other sites open in the same browser can reach loopback too, and are turned away."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["content-security-policy"] = _POLICY
            await send(message)

        if scope["type"] == "lifespan" or _is_ours(Headers(scope=scope), loopback):
            await app(scope, receive, with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = PlainTextResponse("Open the address that `abm dashboard` printed.", 403)
            await refusal(scope, receive, send)

    return guarded


def _is_ours(headers: Headers, loopback: bool) -> bool:
    host = headers.get("host", "")
    same_origin = headers.get("origin", f"://{host}").partition("://")[2] == host
    try:
        address = urlsplit(f"//{host}")
        _ = address.port  # it is parsed only when asked for
    except ValueError:
        return False
    plain = address.netloc == host and "@" not in host
    return plain and same_origin and (not loopback or is_loopback(address.hostname))
