import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

REFERENCE = Path(os.environ.get("UNRIPPLE_REFERENCE", Path(__file__).parents[2] / "shared"))
NO_REFERENCE = f"the reference data is not at {REFERENCE}; name its folder in UNRIPPLE_REFERENCE"


@pytest.fixture(scope="session")
def reference():
    """The folder of reference data, which is not part of the project."""
    if not (REFERENCE / "sites").is_dir():
        pytest.skip(NO_REFERENCE)
    return REFERENCE


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_in_ci((yield))


def _fail_skips_in_ci(report):
    """A clone has no reference data, so that one skip is allowed, and only while the data is absent."""
    if report.skipped and os.environ.get("UNRIPPLE_NO_SKIPS"):
        if not (REFERENCE / "sites").is_dir() and str(report.longrepr[-1]).endswith(NO_REFERENCE):
            return report
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report
