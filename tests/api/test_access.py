import re
import socket

import pytest
from serving import TOKEN, Client, in_thread

from coastpoint.api import server
from coastpoint.api.access.keys import Access, is_loopback
from coastpoint.common.errors import InputError

FIX = {"time_s": 0, "position_m": 0, "speed_kmh": 0}


@pytest.fixture(scope="module")
def unguarded(tmp_path_factory):
    with in_thread(tmp_path_factory.mktemp("open") / "open.db") as client:
        yield client


@pytest.mark.parametrize(
    ("host", "token"),
    [
        ("0.0.0.0", None),
        ("::", None),
        ("", None),
        ("192.0.2.1", None),
        ("localhost.example", None),
        ("0.0.0.0", "short"),
        ("0.0.0.0", ""),
        ("127.0.0.1", "12345"),
    ],
)
def test_another_address_is_refused_without_a_sound_token(host, token, tmp_path, monkeypatch):
    monkeypatch.setattr(server, "listen", lambda *_: pytest.fail("it went on to listen"))
    with pytest.raises(InputError, match="token"):
        server.serve(host=host, port=0, database=tmp_path / "x.db", token=token, workers=1, demo=False, tell=print)
    assert list(tmp_path.iterdir()) == []


def test_loopback_needs_no_token_and_a_token_allows_the_rest():
    assert all(map(is_loopback, ["127.0.0.1", "127.8.0.1", "::1", "LOCALHOST"]))
    assert server.check_exposure("0.0.0.0", TOKEN) is None


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="Change --host or --port"):
        server.listen("127.0.0.1", taken.getsockname()[1])


def test_every_route_but_health_needs_the_token(office, stranger, trip):
    paths = office.json("GET", "/openapi.json")["paths"]
    routes = [
        (method, path)
        for path, methods in paths.items()
        for method in methods
        if path not in ("/health", "/ready", "/v1/tablet/pairing")
    ]
    routes += [("get", path) for path in ("/", "/docs", "/openapi.json", "/cab/{id}")]
    assert len(routes) > 25
    for headers in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": "Bearer ключ".encode()}):
        for method, path in routes:
            response = stranger.request(method, path.format(id=trip["id"], format="json"), headers=headers)
            assert response.status_code == 401, (method, path)
    assert stranger.json("GET", "/health") == {"status": "ok"}


def test_a_cab_link_opens_its_own_trip_and_nothing_else(office, stranger, plan, trip):
    other, key = office.trip(plan), trip["cab_key"]
    assert stranger.get(trip["cab_url"]).status_code == 200
    assert stranger.get(f"/cab/{other['id']}?key={key}").status_code == 401
    with Client(office.url, key) as cab:
        assert cab.tell(trip, "fixes", **FIX)["limit_kmh"] == 80
        with cab.events(trip) as events:
            assert next(events)["time_s"] == 0
        cab.tell(other, "fixes", 401, **FIX)
        closed = ["/", "/v1/trips", "/v1/plans", f"/v1/plans/{plan['id']}", f"/v1/trips/{other['id']}/events"]
        closed.append(f"/v1/trips/{trip['id']}%2F..%2F{other['id']}")
        assert [cab.get(path).status_code for path in closed] == [401] * len(closed)
        assert cab.delete(f"/v1/trips/{trip['id']}").status_code == 401
        assert cab.post("/sign-in", json={"token": key}).status_code == 401


def test_a_new_token_revokes_the_keys(office):
    store = office.service.store
    assert (
        Access(TOKEN, store).cab_key("1")
        == Access(TOKEN, store).cab_key("1")
        != Access(TOKEN + "2", store).cab_key("1")
    )


def test_signing_in_gives_a_cookie_that_scripts_and_other_sites_cannot_use(stranger):
    cookie = stranger.post("/sign-in", json={"token": TOKEN}).headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=strict" in cookie and TOKEN not in cookie
    assert stranger.get("/v1/plans").status_code == 200
    assert (
        stranger.post("/v1/plans", data={"example": "true"}, headers={"Origin": "http://127.0.0.1:1"}).status_code
        == 403
    )


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Host": "[oops"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "image"}, 403),
    ],
)
def test_without_a_token_other_sites_are_kept_out(unguarded, headers, status):
    assert unguarded.get("/v1/plans", headers=headers).status_code == status


def test_another_sites_form_makes_no_plan(unguarded):
    headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    unguarded.json("POST", "/v1/plans", 403, data={"example": "true"}, headers=headers)
    assert unguarded.json("GET", "/v1/plans") == []


def test_pages_name_no_other_site_and_forbid_inline_code(office, trip):
    for path in ("/", "/docs", trip["cab_url"]):
        response = office.get(path)
        assert "default-src 'none'" in response.headers["content-security-policy"]
        assert "unsafe" not in response.headers["content-security-policy"]
        links = re.findall(r'(?:src|href)="([^"]*)"', response.text)
        assert links and all(re.match(r"/\w", link) and office.get(link).status_code == 200 for link in links)


def test_only_the_bundled_assets_are_served(office):
    for name in ("office.html", "missing.js", "..%2Fapp.py", "%2E%2E"):
        assert office.get(f"/static/{name}").status_code == 404
