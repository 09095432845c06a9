import gzip
import re
from pathlib import Path

import pytest

from tests.releases.interface import ROOT, commands, interface, variables
from tests.town import Town

RELEASES = pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda path: path.name)


@RELEASES
def test_nothing_that_a_release_offered_has_gone(release):
    assert set((release / "interface.txt").read_text().splitlines()) - interface() == set()


def test_the_docs_list_every_command_flag_and_variable():
    text = (ROOT / "docs" / "commands.md").read_text()
    rows = {
        line.split("`")[1].split()[0]: re.findall(r"--[\w-]+", line)
        for line in text.splitlines()
        if line.startswith("| `")
    }
    listed = (line.split()[1:] for line in (*commands(), *variables()))
    assert [
        (name, *flag) for name, *flag in listed if name not in rows or not {*flag} <= {"--skip-bad-rows", *rows[name]}
    ] == []


@RELEASES
def test_a_released_rate_book_file_still_loads(release, db, home):
    (path := home / "book.json").write_bytes(gzip.decompress((release / "ratebook.json.gz").read_bytes()))
    bill = Town("rmu", home, path).quote("110", start="2026-01-01", end="2026-02-01", kwh=800)
    assert bill["total"] == "87.86"  # $84.50, a factor of 80 cents and a tax of $2.56
