from tests.central.service.storage.postgres import database_url, postgres, postgres_url  # noqa: F401
