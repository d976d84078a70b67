"""What the page's server refuses, tried on a server that these tests start on loopback."""

import http.client
import socket
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest

from meandyn import limits
from tests.compare.explore.browsing import serving

SOCKET = "_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def address():
    with serving() as printed:
        yield urlsplit(printed)


def answer(address, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(address.netloc)) as connection:
        connection.request(method, path, headers=headers)
        return connection.getresponse()


def test_the_printed_address_opens_and_keeps_the_browser_to_itself(address):
    response = answer(address, address.path)
    assert response.status == 200
    assert response.headers["Content-Security-Policy"].startswith("default-src 'self'")
    assert response.headers["Referrer-Policy"] == "same-origin"


def test_it_listens_on_loopback_only(address):
    sockets = [each for child in psutil.Process().children() for each in child.net_connections()]
    listening = [each.laddr for each in sockets if each.status == "LISTEN" and each.laddr.port == address.port]
    assert [each.ip for each in listening] == ["127.0.0.1"]


def test_nothing_is_answered_without_the_whole_token(address):
    token = address.path.strip("/")
    assert len(token) >= 32
    for path in ("/", "/docs", "/favicon.ico", f"/{token[:-1]}/", f"/{token}x/", "/%C3%A9/", f"/?token={token}"):
        assert answer(address, path).status == 403, path


def test_another_host_is_refused(address):
    for host in ("example.invalid", f"example.invalid:{address.port}", "127.0.0.1"):
        assert answer(address, address.path, Host=host).status == 403


@pytest.mark.parametrize("origin", ["http://example.invalid", "http://127.0.0.1", "null"])
def test_another_origin_is_refused(address, origin):
    assert answer(address, address.path, Origin=origin).status == 403
    assert answer(address, address.path, "POST", Origin=origin).status == 403
    assert answer(address, address.path + SOCKET, Origin=origin, **UPGRADE).status == 403


def test_a_websocket_needs_the_token_the_host_and_the_origin(address):
    own = {"Origin": f"http://{address.netloc}", **UPGRADE}
    assert answer(address, address.path + SOCKET, **own).status == 101
    assert answer(address, f"/{SOCKET}", **own).status == 403
    assert answer(address, address.path + SOCKET, Host="example.invalid", **own).status == 403
    assert answer(address, address.path + SOCKET, **UPGRADE).status == 403


def test_an_upload_past_the_limit_is_refused_before_it_is_read(address):
    own = {"Origin": f"http://{address.netloc}"}
    assert answer(address, address.path, "POST", **own, **{"Content-Length": str(2 * limits.TABLE_BYTES)}).status == 413
    assert answer(address, address.path, "POST", **own, **{"Transfer-Encoding": "chunked"}).status == 411


def test_a_port_that_is_taken_is_a_clear_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot be used" in cli("explore", "--no-browser", "--port", taken.getsockname()[1], status=2)
