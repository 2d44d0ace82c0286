import os
import shutil
import subprocess
import sys

from central.solve.kernels import layout

PROGRAM = """
from compiler import kernel

@kernel
def double(number):
    return 2 * number

print(double(21), sum(double.stats.cache_hits.values()))
"""


def test_the_cache_serves_an_unwritable_folder_until_any_kernel_changes(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    shutil.copy(layout.__file__, package / "compiler.py")
    (package / "program.py").write_text(PROGRAM)
    (package / "__pycache__").touch()  # A file in the folder's place stops even root.
    environment = {**os.environ, "HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run():
        return subprocess.check_output([sys.executable, package / "program.py"], env=environment).split()

    assert [run(), run()] == [[b"42", b"0"], [b"42", b"1"]]
    (package / "callee.py").write_text("# changed")
    assert run() == [b"42", b"0"]
