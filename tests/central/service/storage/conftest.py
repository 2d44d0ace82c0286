import pytest

from central.service.storage.database import open_database
from tests.central.service.storage.postgres import database_url, postgres, postgres_url  # noqa: F401


@pytest.fixture
def engine(tmp_path, database_url):  # noqa: F811
    engine = open_database(tmp_path / "data", database_url)
    yield engine
    engine.dispose()
