"""A file is checked with no lock held, so others may store readings before it is written."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.utils import timezone

from accounts.imports import reads
from accounts.metering.operations import enter_read
from accounts.models import LastReading, Meter, Read, SkippedRead
from common.access import OPERATOR
from common.db.queries import EnteredAtOnce
from common.files.sources import Source
from tests.town import account


@pytest.fixture
def town(town):
    town.accounts(account(), account("2"))
    return town


def load(town, text, *, preview=False):
    source = Source(path=town.file(text), name="file")
    return reads.import_reads(utility=town.utility, source=source, actor=OPERATOR, preview=preview)


def meanwhile(monkeypatch, *others):
    """Have each of some other people's actions come between a file's being checked and its being written."""
    waiting = list(others)
    stage_file = reads._stage_file

    def stage_and_let_another_in(job, source):
        stage_file(job, source)
        if waiting and source.name == "file":
            waiting.pop(0)()

    monkeypatch.setattr(reads, "_stage_file", stage_and_let_another_in)


def keying_in(reading):
    figures = {"reading": Decimal(reading)}
    meter = Meter.objects.get(number="M1")
    return lambda: enter_read(meter=meter, day=date(2026, 2, 1), figures=figures, reason="Keyed", actor=OPERATOR)


def revisions():
    return list(Read.objects.filter(meter__number="M1").order_by("pk").values_list("revision", "reading", "superseded"))


def register_in_cmep(*readings, meter="M1", commodity_and_unit="E,KWHREG"):
    head = f"MEPMD01,20080501,VENDOR,TOWN,1,9,202602020900,{meter},OK,{commodity_and_unit},1,00000100"
    return f"{head},{len(readings)},{','.join(readings)}"


def test_a_read_that_is_keyed_meanwhile_is_corrected_by_the_file(town, monkeypatch):
    meanwhile(monkeypatch, keying_in(700))

    done = load(town, "meter,date,reading\nM1,2026-02-01,900\nM2,2026-02-01,5")

    assert str(done) == "Reads corrected: 1; reads added: 1"
    assert revisions() == [(1, 700, True), (2, 900, False)]


def test_a_read_that_is_corrected_meanwhile_keeps_every_revision(town, monkeypatch):
    keying_in(700)()
    meanwhile(monkeypatch, keying_in(800))

    load(town, "meter,date,reading\nM1,2026-02-01,900")

    assert revisions() == [(1, 700, True), (2, 800, True), (3, 900, False)]


def test_a_file_that_collides_three_times_is_refused_whole(town, monkeypatch):
    meanwhile(monkeypatch, keying_in(600), keying_in(700), keying_in(800))

    with pytest.raises(EnteredAtOnce, match="Someone else has just entered a reading"):
        load(town, "meter,date,reading\nM1,2026-02-01,900\nM2,2026-02-01,5")

    assert not Read.objects.filter(meter__number="M2").exists()


def test_a_later_file_that_comes_meanwhile_keeps_the_last_reading(town, monkeypatch):
    Meter.objects.create(utility=town.utility, number="W1", kind="water", volume_unit="gallons")
    water = {"meter": "W1", "commodity_and_unit": "W,GALREG"}
    later_file = town.file(register_in_cmep("202602050600,R0,500", **water))
    meanwhile(monkeypatch, lambda: town.run("import_reads", later_file))

    load(town, register_in_cmep("202602010600,R0,100", **water))

    assert LastReading.objects.get().reading == 500


@pytest.mark.parametrize("preview", [True, False])
def test_an_estimate_is_lowered_by_a_real_read_in_the_same_file(town, preview):
    days = ("202601010600,R0,0", "202601020600,E0,90", "202601030600,R0,40")

    done = load(town, register_in_cmep(*days), preview=preview)

    assert done.counts["estimates put right"] == 1
    standing = Read.objects.filter(superseded=False).order_by("date").values_list("reading", flat=True)
    assert list(standing) == ([] if preview else [0, 20, 40])


def test_a_skip_gives_way_to_a_read_of_that_day_in_the_same_file(town):
    rows = "Meter_ID,Read,Read_Time,Read_Unit\nW1,100,2026-01-06 01:00,Gallons\nW1,NO READ,2026-01-06 02:00,Gallons"
    Meter.objects.create(utility=town.utility, number="W1", kind="water", volume_unit="gallons")

    load(town, rows)

    assert not SkippedRead.objects.exists()


def test_no_staged_rows_are_left_behind(town):
    load(town, "meter,date,reading\nM1,2026-02-01,900")

    catalog = "SELECT tablename FROM pg_tables WHERE tablename" if connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        cursor.execute(f"{catalog or 'SELECT name FROM sqlite_temp_master WHERE name'} LIKE 'staged%'")
        assert cursor.fetchall() == []


def test_a_reading_is_dated_when_it_is_written_and_not_when_it_is_staged(town, monkeypatch):
    staged_by = []
    meanwhile(monkeypatch, lambda: staged_by.append(timezone.now()))

    load(town, "meter,date,reading\nM1,2026-02-01,900")

    assert Read.objects.get().entered_at > staged_by[0]
