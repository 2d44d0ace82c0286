"""Who may do what. The routes come from the application, so a new one cannot slip through unguarded."""

import logging
import re
import ssl

import httpx
import pytest
from fastapi import HTTPException

from central.model.errors import InputError
from central.service.deployment.credentials import authority_in, broker_identity
from central.web.guard.envelope import RateLimit
from central.web.server import WebOptions, serving
from tests.central.web.served import bearer, client_of, served_world

SITE = "/api/v1/sites/synthetic"
PAGES = ("/", "/sites/synthetic", "/sites/synthetic/houses/house-01", "/metrics")
FORMS = [f"/sites/synthetic/{name}" for name in ("pause", "resume", "secret", "houses/house-01")]


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with served_world(tmp_path_factory.mktemp("guard"), boards=False) as world:
        yield world


def routes(world, *methods):
    paths = world.client.get("/api/v1/openapi.json").json()["paths"]
    names = {"site": "synthetic", "device": "hp-01", "car": "ev-01"}
    return [(m, path.format(**names)) for path, item in paths.items() for m in methods if m in item]


def readable(world):
    return [*PAGES, *(path for _, path in routes(world, "get") if "household" not in path)]


def signed_in(world, role="operator"):
    response = world.client.post("/sign-in", data={"token": world.issue(role, "anna")})
    world.client.cookies.clear()
    return {"Cookie": response.headers["set-cookie"].partition(";")[0]}


def form_key(world, cookie):
    return re.search(r'name="key" value="(\w+)"', world.client.get("/", headers=cookie).text)[1]


def test_on_loopback_reading_needs_no_token(world):
    assert {world.client.get(path).status_code for path in readable(world)} == {200}
    assert world.client.get("/", headers={"Host": "localhost:1"}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.example"},
        {"X-Forwarded-For": "192.0.2.1"},
        bearer("0"),
    ],
)
def test_another_name_or_a_proxy_needs_one(world, headers):
    for path in readable(world):
        response = world.client.get(path, headers=headers)
        assert response.status_code == 401
        assert "unripple access token" in response.text
        assert "hp-01" not in response.text
    assert world.client.get("/healthz", headers=headers).json() == {"status": "ok"}


@pytest.mark.parametrize(("host", "public_url"), [("0.0.0.0", None), ("127.0.0.1", "https://grid.example")])
def test_so_does_a_service_that_others_can_reach(world, host, public_url, caplog):
    viewer = bearer(world.issue("viewer", "prometheus"))
    with serving(world.service, host, 0, WebOptions(public_url)) as served, client_of(served) as client:
        assert {client.get(path).status_code for path in readable(world)} == {401}
        assert {client.get(path, headers=viewer).status_code for path in readable(world)} == {200}
    assert ("without TLS" in caplog.text) == (public_url is None)


def test_no_change_without_a_token_of_the_right_role(world):
    changes, before = routes(world, "put", "post", "patch", "delete"), world.site.read.events()
    assert len(changes) == 12
    for headers, status in (
        ({}, 401),
        (signed_in(world), 401),
        (bearer(world.issue("viewer", "v")), 403),
        (bearer(world.issue("charger", "ev-01", "synthetic")), 403),
        (bearer(world.issue("feeder", "f", "elsewhere")), 403),
        (bearer(world.issue("household", "house-01", "elsewhere")), 403),
    ):
        assert {world.client.request(*change, headers=headers).status_code for change in changes} == {status}
    feeder = bearer(world.issue("feeder", "f"))
    assert world.client.put(f"{SITE}/pause", headers=feeder).status_code == 403
    assert world.client.get(SITE, headers=feeder).status_code == 403
    assert world.site.read.events() == before


def test_a_form_needs_the_cookie_and_the_key_of_that_sign_in(world):
    stale_key = form_key(world, signed_in(world))
    cookie, before = signed_in(world), world.site.read.events()
    fields = {"key": form_key(world, cookie), "device": "hp-01", "house": "house-01", "do": "opt-out"}
    for headers, changed, status in (
        ({}, {}, 401),
        (cookie, {"key": ""}, 403),
        (cookie, {"key": stale_key}, 403),
        (cookie | {"Sec-Fetch-Site": "same-site"}, {}, 403),
        (signed_in(world, "viewer"), {}, 403),
    ):
        answers = {
            world.client.post(path, data=fields | changed, headers=headers).status_code for path in FORMS
        }
        assert answers == {status}
    assert world.site.read.events() == before
    assert world.client.post(FORMS[1], data=fields, headers=cookie).status_code == 303
    world.service.credentials.revoke("operator", "anna")
    assert world.client.post(FORMS[1], data=fields, headers=cookie).status_code == 401


@pytest.mark.parametrize("then", ["//elsewhere.example", "https://elsewhere.example", "/\\elsewhere.example"])
def test_signing_in_leads_only_to_our_own_pages(world, then):
    response = world.client.post("/sign-in", data={"token": world.issue("operator", "anna"), "then": then})
    world.client.cookies.clear()
    assert response.headers["location"] == "/"
    assert "HttpOnly" in response.headers["set-cookie"]


def test_a_household_sees_and_changes_only_its_own(world):
    secret, client = world.issue("household", "house-02", "synthetic"), world.client
    world.site.overrides.pause("hp-02", "olga")
    for text in (
        client.get(f"/h/{secret}").text,
        client.get("/api/v1/household", headers=bearer(secret)).text,
    ):
        assert "hp-02" in text
        assert not re.search('-01["< ]|olga', text)
    assert {client.get(path, headers=bearer(secret)).status_code for path in readable(world)} == {403}
    assert client.post("/sign-in", data={"token": secret}).status_code == 403
    assert client.put(f"{SITE}/devices/hp-02/pause", headers=bearer(secret)).status_code == 403
    for device in ("hp-01", "nothing"):
        assert client.put(f"{SITE}/devices/{device}/opt-out", headers=bearer(secret)).status_code == 404
        assert client.post(f"/h/{secret}", data={"do": "opt-out", "device": device}).status_code == 404
    assert client.patch(f"{SITE}/cars/ev-01", json={"soc": 1}, headers=bearer(secret)).status_code == 404
    assert {hold.device for hold in world.site.overrides.active()} == {"hp-02"}
    assert client.get(f"/h/{world.issue('operator', 'house-02')}").status_code == 404
    world.issue("household", "house-02", "synthetic")
    assert client.get(f"/h/{secret}").status_code == 404


def test_a_link_reaches_no_log_no_cache_and_no_other_site(world, caplog):
    secret = world.issue("household", "house-01", "synthetic")
    with caplog.at_level(logging.DEBUG):
        response = world.client.get(f"/h/{secret}.")
    assert response.status_code == 200
    assert (response.headers["referrer-policy"], response.headers["cache-control"]) == (
        "no-referrer",
        "no-store",
    )
    assert not [r for r in caplog.records if secret in r.getMessage() and not r.name.startswith("http")]
    assert secret.encode() not in b"".join(p.read_bytes() for p in world.settings.data_dir.glob("*.sqlite*"))


def test_a_household_cannot_keep_the_solver_busy(world):
    headers = bearer(world.issue("household", "house-01", "synthetic"))
    answers = [world.client.delete(f"{SITE}/devices/hp-01/opt-out", headers=headers) for _ in range(36)]
    assert [answer.status_code for answer in answers[:30]] == [204] * 30
    refused = next(answer for answer in answers if answer.status_code == 429)
    assert "6 a minute" in refused.json()["error"]
    assert 0 < int(refused.headers["retry-after"]) <= 10


def test_a_rate_limit_refills_and_keeps_keys_apart():
    now = [0.0]
    limit = RateLimit(2, 6, lambda: now[0])
    for now[0], key in ((0, "a"), (0, "a"), (0, "b"), (10, "a"), (1000, "a"), (1000, "a")):
        limit.spend(key)
    with pytest.raises(HTTPException, match="try again in 10 s"):
        limit.spend("a")


def test_with_a_certificate_it_speaks_https_and_the_cookie_keeps_to_it(world, tmp_path):
    authority = authority_in(tmp_path)
    identity, pem = broker_identity(authority, ["127.0.0.1"]), tmp_path / "web.pem"
    pem.write_bytes(identity.certificate_pem + identity.key_pem)
    trust = ssl.create_default_context(cadata=authority.certificate_pem.decode())
    with serving(world.service, options=WebOptions(certificate=pem)) as served:
        fields = {"token": world.issue("operator", "anna")}
        response = httpx.post(f"{served.url}/sign-in", data=fields, verify=trust, trust_env=False, timeout=60)
    assert served.url.startswith("https://")
    assert "Secure" in response.headers["set-cookie"]


def test_bad_settings_name_their_cause(world, tmp_path):
    (tmp_path / "cert.pem").write_text("not a certificate")
    for port, options, cause in (
        (httpx.URL(world.url).port, {}, "already in use"),
        (70_000, {}, "65535"),
        (0, {"certificate": tmp_path / "cert.pem"}, "in PEM"),
        (0, {"certificate": tmp_path / "none.pem"}, "No such file"),
        (0, {"private_key": tmp_path / "cert.pem"}, "needs --tls-certificate"),
        (0, {"public_url": "grid.example/unripple"}, "a scheme and a host"),
    ):
        with (
            pytest.raises(InputError, match=cause),
            serving(world.service, port=port, options=WebOptions(**options)),
        ):
            pass
