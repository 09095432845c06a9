"""Setting up, backing up, restoring and watching an installation."""

import json
import re
import subprocess
from urllib.request import Request, urlopen
from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from tests.processes.conftest import PASSWORD, ROOT, Site, program, wait_until
from tests.processes.test_faults import RUN, STORING, assert_sound, fill

pytestmark = pytest.mark.slow


@pytest.fixture
def new_site(site):
    """Give empty installations beside the first."""
    return lambda name, **options: Site(site.folder / name, site.stack, **options)


def test_a_backup_in_the_middle_of_a_run_restores_and_the_run_finishes(site, new_site):
    fill(site).env["PAUSE_AFTER"] = STORING
    site.begin(*RUN)
    site.paused()
    site.command("backup", backup := site.folder / "backup.zip")
    assert (site.folder / "home" / "secret-key").read_bytes() not in b"".join(
        map((archive := ZipFile(backup)).read, archive.namelist())
    )
    assert "already holds data" in site.attempt("restore", backup).stderr
    copy = new_site("copy")
    copy.command("restore", backup)
    assert copy.sql("SELECT count(*) FROM billing_bill") == [(3,)]
    copy.command(*RUN)
    assert_sound(copy)


def test_a_damaged_backup_is_refused_before_anything_is_written(site, new_site):
    fill(site).commands(RUN, ("backup", backup := site.folder / "backup.zip"))
    whole, empty = ZipFile(backup), new_site("empty")
    with ZipFile(changed := site.folder / "changed.zip", "w") as archive:
        for name in whole.namelist():
            archive.writestr(name, whole.read(name).replace(b",10400,", b",10401,"))
    causes = {changed: "has changed", site.file(backup.read_bytes()[:-500]): "damaged", site.file("a,b"): "damaged"}
    for path, cause in causes.items():
        done = empty.attempt("restore", path)
        assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert "Run the migrate command" in empty.attempt("check_books").stderr
    assert "is not a backup" in site.attempt("backup", site.file("Someone's notes")).stderr


@pytest.mark.postgres
def test_a_town_moves_from_sqlite_to_postgresql_and_back(new_site):
    old, new, again = new_site("old", database=""), new_site("new"), new_site("again", database="")
    old.command("migrate")
    fill(old).commands(RUN, ("export_statements", "--utility=rmu", "--month=2026-01", "--out", old.folder / "out"))
    for source, target in ((old, new), (new, again)):
        source.command("backup", source.folder / "backup.zip")
        target.command("restore", source.folder / "backup.zip")
        assert target.bills("2026-01") == source.bills("2026-01")
        assert len(list(target.folder.glob("home/statements/**/*.pdf"))) == 9
    new.reads("M1", "2026-03-01,2000")
    assert new.issue("2026-02")["1"]["number"] == 10
    new.command("check_books")


def test_check_deploy_is_clean_behind_https(site):
    site.env |= {"METERBOOK_HTTPS": "true", "METERBOOK_HOSTS": "bills.example.org"}
    assert "no issues" in site.command("check", "--deploy", "--fail-level", "WARNING")


def test_logs_are_json_and_name_no_customer(site):
    site.env["METERBOOK_LOG_LEVEL"] = "info"
    with (log := site.folder / "log").open("w") as file:
        site.serve(stderr=file)
    urlopen(Request(f"{site.url}/accounts/login/?next=/admin/find/?q=Wilhelmina"))
    wait_until(lambda: "accounts/login/" in log.read_text())
    script = "import logging\ntry: int('Wilhelmina')\nexcept ValueError as e: "
    script += "logging.exception('No mail to %s: %s', 'wilhelmina@example.org', e)"
    text = log.read_text() + site.attempt("shell", "-v0", "--no-imports", "-c", script).stderr
    *_, visit, failure = map(json.loads, text.splitlines())
    assert (visit["route"], visit["status"], failure["errors"][0]["type"]) == ("accounts/login/", 200, "ValueError")
    assert "wilhelmina" not in text.lower()


def test_the_first_run_leads_from_nothing_to_a_checklist(site, page):
    site.serve()
    page.goto(site.url)
    typed = {"Set-up code": "wrong", "Your name": "Example Admin", "Your e-mail": "a@example.org", "Password": PASSWORD}
    for code in ("wrong", (site.folder / "home" / "setup-code").read_text()):
        for label, text in (typed | {"Set-up code": code}).items():
            page.get_by_label(label).fill(text)
        page.locator("select[name=book]").select_option("rmu")
        page.get_by_role("button", name="Set up").click()
        expect(
            page.get_by_text("That is not the code" if code == "wrong" else "Import accounts and meters")
        ).to_be_visible()
    assert page.request.get(f"{site.url}/setup/").status == 404
    page.goto(f"{site.url}/admin/status/")
    expect(page.get_by_role("row", name="Last backup")).to_contain_text("Never")
    site.command("backup", site.folder / "backup.zip")
    page.reload()
    expect(page.get_by_role("row", name="Last backup")).to_contain_text("ago")


def test_systemd_accepts_the_units(tmp_path):
    for unit in (units := sorted((ROOT / "deploy" / "systemd").iterdir())):
        (tmp_path / unit.name).write_text(re.sub(r"/opt/meterbook/bin/\w+", "/bin/true", unit.read_text()))
    words = [program("systemd-analyze"), "verify", *(tmp_path / unit.name for unit in units)]
    done = subprocess.run(words, capture_output=True, text=True)
    assert (done.returncode, str(tmp_path) in done.stderr) == (0, False), done.stderr
