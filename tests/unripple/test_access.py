import csv
import io

import pytest
from typer.testing import CliRunner

from central.model.errors import InputError
from central.web.roles import welcome
from tests.central.service.harness import small_recording
from tests.central.web.served import bearer, renamed, served_world
from unripple.cli import build_app


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    recording = renamed(small_recording(), {"house-02": "=1+1"})
    with served_world(tmp_path_factory.mktemp("access"), recording, boards=False) as world:
        yield world


def access(world, *arguments, data=None):
    words = ["access", *arguments, "--data", data or world.settings.data_dir]
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False).stdout


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_from_the_first_start_to_a_revoked_token(world):
    assert "unripple access token YOUR-NAME --data 'my data'" in welcome(world.service, world.url, "my data")
    token, pause = access(world, "token", "anna").strip(), "/api/v1/sites/synthetic/pause"
    assert world.client.put(pause, headers=bearer(token)).status_code == 204

    site = (world.folders[0], "--url", world.url + "/")
    links = table(access(world, "links", *site))
    assert [row["house"] for row in links] == ["'=1+1", "house-01"]
    assert table(access(world, "links", *site)) == []
    links += table(access(world, "links", *site, "--house", "house-01"))
    assert [world.client.get(row["link"]).status_code for row in links] == [200, 404, 200]
    [charger] = table(access(world, "chargers", *site))
    assert charger["url"] == world.url.replace("http", "ws") + "/ocpp"
    assert world.service.credentials.check(charger["password"]).name == "ev-01"
    assert welcome(world.service, world.url, "data") == f"Dashboard: {world.url}"

    assert len(table(listed := access(world, "list"))) == 4
    assert token not in listed
    access(world, "token", "anna", "--role", "Viewer")
    with pytest.raises(InputError, match="choose with --role"):
        access(world, "revoke", "anna")
    access(world, "revoke", "anna", "--role", "operator")
    assert world.client.delete(pause, headers=bearer(token)).status_code == 401


def test_mistakes_name_their_cause_and_issue_nothing(world, tmp_path):
    site, before = (world.folders[0], "--url", world.url), world.service.credentials.issued()
    for arguments, cause in (
        (("token", "bo", "--role", "household"), "not one of operator"),
        (("token", "bo", "--site", "synthetic"), "feeder"),
        (("token", " "), "printable"),
        (("links", *site, "--house", "house-01", "--house", "house-9"), "no house 'house-9'"),
        (("links", world.folders[0], "--url", "grid.example"), "a scheme and a host"),
        (("revoke", "nobody"), "no such secret"),
    ):
        with pytest.raises(InputError, match=cause):
            access(world, *arguments)
    with pytest.raises(InputError, match="--data"):
        access(world, "token", "bo", data=tmp_path / "typo")
    assert world.service.credentials.issued() == before
