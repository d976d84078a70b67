"""Starting the page's server on a loopback port, behind the guard."""

import secrets
import socket
import tempfile
import webbrowser
from contextlib import suppress
from functools import partial
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import ui

from compare.explore.guard import Guard
from compare.explore.views.screens import screens
from compare.explore.workspace import Workspace
from meandyn.errors import InputError
from meandyn.scenario.schema import Scenario

_LOOPBACK = "127.0.0.1"
# A busy computer may keep the browser waiting for so many seconds before the page gives it up and reloads.
_RECONNECT_SECONDS = 30


def serve(scenario: Scenario | None, port: int, opens_browser: bool) -> None:
    """Serve the page until Ctrl-C. Port 0 takes any free one."""
    with _listening(port) as listener, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        host, token = f"{_LOOPBACK}:{listener.getsockname()[1]}", secrets.token_urlsafe(24)
        workspace = Workspace(Path(folder))
        if scenario:
            workspace.open(scenario)
        app = FastAPI(openapi_url=None)
        root = partial(screens, workspace)
        ui.run_with(
            app,
            root=root,
            mount_path=f"/{token}",
            title="meandyn",
            language="en-GB",
            binding_refresh_interval=None,
            reconnect_timeout=_RECONNECT_SECONDS,
            show_welcome_message=False,
        )
        address = f"http://{host}/{token}/"
        print(f"The page is at {address}\nCtrl-C here ends it. What you have not downloaded is then gone.", flush=True)
        if opens_browser:
            webbrowser.open(address)
        config = uvicorn.Config(Guard(app, host, token), log_level="error", proxy_headers=False)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run(sockets=[listener])
        workspace.close()


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(f"--port {port} cannot be used ({error.strerror}); leave it out to take a free one") from None
