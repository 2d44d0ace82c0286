import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from central.model.errors import InputError
from central.service.storage import database
from central.service.storage.credentials import Credentials
from central.service.storage.database import (
    DATABASE_FILE,
    PASSWORD_VARIABLE,
    URL_VARIABLE,
    migrate,
    open_database,
)
from central.service.storage.site_store import SiteStore
from central.service.storage.tables import metadata
from tests.central.service.storage.postgres import PASSWORD

# As the first version wrote them. Never change these: every later version must read them.
FIRST_DAY = bytes.fromhex("789c6360f8e8c4c0e0708081e140fd28a63f060020257756")
FIRST_PLAN = bytes.fromhex(
    "789c4d4ed10e82300cfc973e2f66e083caaf1043c656645236b28d6942f8778b48621f9adcf57a770bc4a4426a22f9045571"
    "2b258f80a87b1c112aa012766466c208d502fdc474216115e0db27ea64330bdd4c24a0f5b3330778a8a9195eff68c2a0d1a5"
    "83ea1451abf470601582cd8ab61436773e6d81f55d40c610ad77dc4fc0a80c366aeb7a29af52feea7acad844d4de19fe9127"
    "165ad711be6d4bf86d5117f22445c98b0d0d66ab31ee8733f31bbd7e0005a15647"
)
FIRST_DIGEST = "2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b"


@pytest.fixture
def unmigrated(tmp_path, database_url, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(database, "migrate", lambda _: None)
        engine = open_database(tmp_path, database_url)
    yield engine
    engine.dispose()


def test_the_migrations_make_the_schema_that_the_code_uses(engine):
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_what_the_first_version_stored_opens_whole(unmigrated):
    migrate(unmigrated, "1")
    with unmigrated.begin() as connection:
        for statement in (
            "INSERT INTO sites VALUES (7, 'Süd', NULL, NULL)",
            "INSERT INTO series_days VALUES (7, 20000, 'transformer_kw', :day)",
            "INSERT INTO series_days VALUES (7, 20000, 'house_kw/a', :day), (7, 20001, 'house_kw/a', :day)",
            "INSERT INTO series_days VALUES (7, 20000, 'house_kw/b', :day)",
            "INSERT INTO plans VALUES (7, 1920000, :plan)",
            "INSERT INTO states VALUES (7, 'reserved_number', '257')",
            "INSERT INTO interventions VALUES (7, 1920000, 'hp', 'max_block')",
            "INSERT INTO events VALUES (1, 7, 1728000000, 'pause', 'hp paused', 'ada', 'hp')",
            "INSERT INTO credentials VALUES ('operator', '', 'ada', :digest, 0)",
        ):
            connection.execute(
                text(statement), {"day": FIRST_DAY, "plan": FIRST_PLAN, "digest": FIRST_DIGEST}
            )
    migrate(unmigrated)

    store = SiteStore.find(unmigrated, "Süd")
    measured = store.series(1920000, 1920003, ["transformer_kw"])["transformer_kw"]
    np.testing.assert_array_equal(measured, [120.5, -3, np.nan])
    meters = store.series(1920000, 1920192, ["house_kw/a", "house_kw/b"])
    assert [kw[np.isfinite(kw)].tolist() for kw in meters.values()] == [[120.5, -3, 120.5, -3], [120.5, -3]]
    (made,) = store.plans(before=1920001, limit=5)
    assert (made.plan.schedules, made.plan.total_kw.tolist()) == ({"hp": "10"}, [13, 20])
    assert store.states() == {"reserved_number": 257}
    assert store.interventions(1920000, 1920001)[0].rule == "max_block"
    assert store.events(5)[0].actor == "ada"
    assert Credentials(unmigrated).check("secret").name == "ada"


def test_a_migration_that_fails_changes_nothing(unmigrated):
    with unmigrated.begin() as connection:
        connection.execute(text("CREATE TABLE credentials (in_the_way INTEGER)"))
    with pytest.raises(Exception, match="already exists"):
        migrate(unmigrated)
    assert inspect(unmigrated).get_table_names() == ["credentials"]


def test_several_may_open_a_new_database_at_once(tmp_path, database_url):
    with ThreadPoolExecutor(3) as threads:
        for engine in threads.map(lambda _: open_database(tmp_path, database_url), range(3)):
            assert Credentials(engine).issued() == []
            engine.dispose()


def test_a_newer_versions_database_is_refused(engine):
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '999'"))
    with pytest.raises(InputError, match="a newer unripple"):
        migrate(engine)


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    (tmp_path / DATABASE_FILE).write_text("time,power_kw\n" * 100)
    with pytest.raises(InputError, match=rf"{DATABASE_FILE}.*not a database"):
        open_database(tmp_path, "")
    assert (tmp_path / DATABASE_FILE).read_text() == "time,power_kw\n" * 100


def test_the_database_is_its_owners_alone_and_can_be_copied_while_in_use(tmp_path):
    engine = open_database(tmp_path / "data", "")
    Credentials(engine).issue("operator", "ada")
    assert (tmp_path / "data" / DATABASE_FILE).stat().st_mode & 0o077 == 0
    (tmp_path / "backup").mkdir()
    with closing(sqlite3.connect(tmp_path / "data" / DATABASE_FILE)) as source:
        source.execute("VACUUM INTO ?", [str(tmp_path / "backup" / DATABASE_FILE)])
    assert len(Credentials(open_database(tmp_path / "backup", "", create=False)).issued()) == 1


def test_the_url_and_the_password_may_come_from_files(tmp_path, postgres_url, monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE)
    for variable, value in ((URL_VARIABLE, postgres_url), (PASSWORD_VARIABLE, PASSWORD)):
        (tmp_path / variable).write_text(value + "\r\n")
        monkeypatch.setenv(f"{variable}_FILE", str(tmp_path / variable))
    engine = open_database(tmp_path)
    assert engine.name == "postgresql"
    engine.dispose()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://unripple:hunter2@127.0.0.1:{port}/postgres", "password authentication failed"),
        (
            "postgresql://unripple@127.0.0.1:{port}/postgres?password=hunter2",
            "password authentication failed",
        ),
        ("postgresql://unripple:x@hunter2@127.0.0.1:{port}/postgres", "has an @"),
        ("mysql://unripple:hunter2@127.0.0.1:{port}/x", "postgresql://USER@HOST/NAME"),
        ("hunter2", "postgresql://USER@HOST/NAME"),
    ],
)
def test_no_error_repeats_a_password(tmp_path, postgres, url, cause):
    with pytest.raises(InputError, match=cause) as raised:
        open_database(tmp_path, url.format(port=postgres.port))
    assert "hunter2" not in str(raised.value)
