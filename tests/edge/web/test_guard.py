import socket
import stat
from urllib.parse import parse_qs, urlsplit

import pytest

from limbload.compile.errors import LimbloadError
from limbload.edge.web import LiveServer
from limbload.edge.web.address import WebAddress
from tests.edge.web.support import post, request, respond

PATHS = ["/", "/events", "/static/link.js", "/page/gait.js", "/favicon.ico"]


@pytest.fixture(scope="module")
def url():
    with LiveServer(WebAddress(port=0)) as server:
        yield server.url


@pytest.fixture(scope="module")
def locked_url():
    with LiveServer(WebAddress(port=0, token_on_loopback=True)) as server:
        yield server.url


def status_of(url, path, **headers):
    with respond(url, path, headers=headers) as response:
        return response.status


def token_of(url):
    return parse_qs(urlsplit(url).query)["token"][0]


def test_the_default_is_loopback_without_a_token(url):
    assert url == f"http://127.0.0.1:{urlsplit(url).port}/"
    assert [status_of(url, path) for path in PATHS] == [200] * len(PATHS)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7"])
def test_any_other_address_gets_a_fresh_token(host):
    tokens = {WebAddress(host).make_token() for _ in range(2)}  # nothing is bound
    assert len(tokens) == 2
    assert all(len(token) >= 22 for token in tokens)


def test_the_link_for_all_interfaces_names_the_device():
    link = urlsplit(WebAddress("0.0.0.0").url(8750, "secret"))
    assert link.hostname not in ("0.0.0.0", "127.0.0.1")
    assert (link.port, link.query) == (8750, "token=secret")


def test_a_link_for_other_devices_comes_with_a_qr_code():
    server = LiveServer(WebAddress("0.0.0.0"))  # never opened, so nothing is bound
    server.url = "http://pi.local:8750/?token=secret"
    link, *drawing = server.invitation(qr_code=True).splitlines()
    assert link == server.invitation() == f"Live page: {server.url}"
    assert len(drawing) > 10
    assert set("".join(drawing)) == set(" ▀▄█")


@pytest.mark.parametrize("host", ["localhost:1234", "LOCALHOST", "[::1]:80", "127.0.0.1"])
def test_loopback_names_pass_on_any_port(url, host):
    assert status_of(url, "/", Host=host) == 200


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.example", "127.0.0.1.example", "a@localhost", "", "[::"]
)
def test_other_host_names_are_refused(url, locked_url, host):
    assert {status_of(url, path, Host=host) for path in PATHS} == {400}
    assert status_of(locked_url, f"/?token={token_of(locked_url)}", Host=host) == 400


@pytest.mark.parametrize("host", ["192.0.2.7:8750", socket.gethostname().split(".")[0] + ".local"])
def test_network_names_pass_only_on_a_server_with_a_token(url, locked_url, host):
    assert status_of(url, "/", Host=host) == 400
    assert status_of(locked_url, f"/?token={token_of(locked_url)}", Host=host) == 200


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1"])
def test_other_sites_can_neither_read_nor_act(url, origin):
    assert status_of(url, "/events", Origin=origin) == 403
    assert post(url, "record-baseline", Origin=origin)[0] == 403
    assert post(url, "cancel-baseline", Origin=url.rstrip("/"))[0] == 204


def test_every_route_needs_the_token(locked_url):
    for query in ("", "?token=", "?token=wrong", "?token=%C3%A9%FF"):
        assert {status_of(locked_url, path + query) for path in PATHS} == {403}
    assert post(locked_url, "record-baseline")[0] == 403


def test_the_link_leaves_a_cookie_that_scripts_cannot_read(locked_url):
    status, _, headers = request(locked_url, f"/?token={token_of(locked_url)}")
    cookie, *attributes = headers["set-cookie"].split("; ")
    assert status == 200
    assert {"HttpOnly", "SameSite=Lax"} <= set(attributes)
    assert status_of(locked_url, "/events", Cookie=cookie) == 200
    assert status_of(locked_url, "/events", Cookie=cookie[:-1]) == 403


def test_responses_forbid_outside_assets_framing_and_caching(url):
    headers = request(url, "/")[2]
    assert "default-src 'self'" in headers["content-security-policy"]
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert headers["cache-control"] == "no-store"


def test_only_the_static_folders_are_served(url):
    for path in ("/page/../view.py", "/static/%2e%2e/guard.py", "/static/", "/static/%00"):
        assert status_of(url, path) == 404


def test_a_kept_token_is_private_and_outlives_the_run(tmp_path):
    address = WebAddress(token_file=tmp_path / "token", token_on_loopback=True)
    assert address.make_token() == address.make_token()
    assert stat.S_IMODE(address.token_file.stat().st_mode) == 0o600
    address.token_file.write_text("\n")
    with pytest.raises(LimbloadError, match="no usable token"):
        address.make_token()


def test_a_bad_or_taken_address_is_named(url):
    with pytest.raises(LimbloadError, match="not an IP address"):
        WebAddress("my-pi")
    with pytest.raises(LimbloadError, match="0 to 65535"):
        WebAddress(port=70000)
    with pytest.raises(LimbloadError, match=r"already in use\. Choose another web port"):
        WebAddress(port=urlsplit(url).port).listen()
