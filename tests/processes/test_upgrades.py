"""What each release stored opens whole in this version."""

import gzip
import json
from zipfile import ZipFile

import pytest

from tests.processes.conftest import Site
from tests.releases.shown import BANK_KEY
from tests.releases.test_interface import RELEASES

pytestmark = pytest.mark.slow


def holds(now, then):
    """A later version may add keys to what it shows."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    return len(now) == len(then) and all(map(holds, now, then)) if isinstance(then, list) else now == then


@RELEASES
@pytest.mark.parametrize("kept", ["database", "backup"])
def test_a_released_installation_upgrades_and_shows_the_same(bare_site, release, kept):
    site = bare_site if kept == "backup" else Site(bare_site.folder, bare_site.stack, database="")
    site.env["METERBOOK_BANK_KEY"] = BANK_KEY
    if kept == "backup":
        site.command("restore", release / "backup.zip")
    else:
        ZipFile(release / "backup.zip").extractall(site.folder)
        home = (site.folder / "files").rename(site.folder / "home")
        (home / "meterbook.sqlite3").write_bytes(gzip.decompress((release / "meterbook.sqlite3.gz").read_bytes()))
        site.command("migrate")
    site.command("check_books")
    for words, then in json.loads((release / "shown.json").read_text()):
        now = site.command(*words)
        assert holds(json.loads(now), json.loads(then)) if then.startswith("[") else now == then
    assert site.debit("2027-01-24") == (release / "debits.ach").read_text()
    site.run("export_statements", "--month", "2026-02", "--out", site.folder / "out")
    assert (site.folder / "out" / "2.pdf").exists()
