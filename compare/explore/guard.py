"""The guard in front of the page: it lets through only requests from the page itself, at its printed address."""

from secrets import compare_digest

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from meandyn import limits

# An upload is wrapped in a form, which adds a few lines.
_LARGEST_REQUEST = limits.TABLE_BYTES + 10_000
_FORBIDDEN, _NO_LENGTH, _TOO_LARGE = 403, 411, 413

Refusal = tuple[int, str]


class Guard:
    """The token keeps out other users of the computer. The host and the origin keep out other sites in the browser."""

    def __init__(self, app: ASGIApp, host: str, token: str) -> None:
        self.app, self._host, self._token = app, host, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
        elif (refusal := self._refusal(scope)) is None:
            await self.app(scope, receive, self._with_policies(send))
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            status, reason = refusal
            await PlainTextResponse(reason, status)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Refusal | None:
        headers = Headers(scope=scope)
        token = scope["path"].removeprefix("/").partition("/")[0]
        if headers.get("host") != self._host or not compare_digest(token.encode(), self._token.encode()):
            return _FORBIDDEN, "Open the whole address that meandyn printed."
        # A browser names the origin of every request but one that only reads.
        only_reads = scope.get("method") in ("GET", "HEAD")
        if headers.get("origin") != f"http://{self._host}" and ("origin" in headers or not only_reads):
            return _FORBIDDEN, "Only the page itself may ask this."
        if "transfer-encoding" in headers:
            return _NO_LENGTH, "An upload must state its size."
        if int(headers.get("content-length", 0)) > _LARGEST_REQUEST:
            return _TOO_LARGE, f"A file may have up to {limits.TABLE_BYTES:,} bytes."
        return None

    def _with_policies(self, send: Send) -> Send:
        """Tell the browser to fetch from nowhere else, and to let no other site frame the page or learn its address."""
        sources = f"'self' ws://{self._host} data: blob: 'unsafe-inline' 'unsafe-eval'"
        policies = {
            "Content-Security-Policy": f"default-src {sources}; frame-ancestors 'none'",
            "Referrer-Policy": "same-origin",
        }

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(policies)
            await send(message)

        return sending
