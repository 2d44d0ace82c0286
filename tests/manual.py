"""The README and the docs, as the tests that follow them read them."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from unripple.cli import build_app

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, language):
    """Returns the page's fenced blocks in that language, without a list's indentation."""
    found = re.findall(rf"^( *)```{language}\n(.*?)^ *```", page.read_text("utf-8"), re.S | re.M)
    return [re.sub(f"(?m)^{indent}", "", text) for indent, text in found]


def commands(page):
    return [line for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines() if line]


def run(command):
    """Runs a line that begins with `unripple` in this process, and returns the result."""
    result = CliRunner().invoke(build_app(), shlex.split(command)[1:], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result
