import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", ["shared", "central"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").touch()
    done = subprocess.run(
        [sys.executable, "-c", "import unripple"], cwd=tmp_path, capture_output=True, text=True
    )
    assert f"{tmp_path / name}.py hides unripple's own package" in done.stderr


@pytest.mark.parametrize(
    ("has_data", "test", "outcome"),
    [
        (False, "def test(reference): assert False", "1 skipped"),
        (False, "def test(): pytest.skip('no Mosquitto')", "1 failed"),
        (True, "def test(reference): pytest.skip('a file is missing')", "1 failed"),
    ],
)
def test_in_ci_only_absent_reference_data_excuses_a_skip(tmp_path, has_data, test, outcome):
    (tmp_path / ("data/sites" if has_data else "data")).mkdir(parents=True)
    (tmp_path / "conftest.py").write_text((ROOT / "tests/conftest.py").read_text())
    (tmp_path / "test_it.py").write_text(f"import pytest\n{test}\n")
    env = os.environ | {
        "UNRIPPLE_NO_SKIPS": "1",
        "UNRIPPLE_REFERENCE": str(tmp_path / "data"),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert outcome in done.stdout
