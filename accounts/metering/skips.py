"""Skipped reads: a utility's codes for why a meter was not read, and storing a code in place of a reading."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from accounts.metering.operations import COLLISION, Entry, NewRead, check_read
from accounts.models import Meter, Read, SkipCode, SkippedRead
from accounts.models.routes import LONGEST_SKIP_CODE
from common.access import Actor, require
from common.db import audit
from common.db.queries import refuse_collision
from common.db.staging import AT_ONCE, Writes
from common.errors import Refusal
from common.files.parsing import shown
from common.files.problems import BadCell
from common.permissions import Permission
from tariffs.models import Utility
from tariffs.rating.measures import MAIN_REGISTER

STARTING_CODES = ("NO ACCESS", "NO READ", "SKIP", "DOG", "LOCKED", "BURIED")
LONGEST_NOTE = 200


def _code_key(text: str) -> str:
    return "".join(text.upper().split())


class SkipCodes:
    """One utility's codes. Case and spacing do not matter when one is looked up."""

    def __init__(self, codes: Iterable[str] = ()) -> None:
        self.codes = list(codes)
        self._by_key = {_code_key(code): code for code in self.codes}

    def __str__(self) -> str:
        return ", ".join(self.codes) or "there are none"

    def find(self, text: str) -> str | None:
        """Return the code that some text stands for, as the list spells it."""
        return self._by_key.get(_code_key(text))

    def need(self, text: str, *, column: str) -> str:
        code = self.find(text)
        if code is None:
            raise BadCell(column, f"{shown(text)} is not one of the skip codes ({self}).")
        return code


def skip_codes_of(utility: Utility) -> SkipCodes:
    in_use = dict.fromkeys(STARTING_CODES, True)
    in_use.update(SkipCode.objects.filter(utility=utility).order_by("pk").values_list("code", "in_use"))
    return SkipCodes(code for code, is_used in in_use.items() if is_used)


@transaction.atomic
def set_skip_codes(*, utility: Utility, codes: Sequence[str], actor: Actor) -> None:
    """Make these the utility's codes. Reads that were skipped with a code that goes keep it as their reason."""
    require(actor, Permission.EDIT_READS, utility.pk)
    wanted = SkipCodes(_checked_code(code) for code in codes)
    rows = {row.code: row for row in SkipCode.objects.filter(utility=utility).select_for_update()}
    for code in dict.fromkeys([*STARTING_CODES, *rows, *wanted.codes]):
        row = rows.get(code) or SkipCode(utility=utility, code=code, in_use=code in STARTING_CODES)
        is_wanted = wanted.find(code) == code
        if row.in_use != is_wanted:
            row.in_use = is_wanted
            with refuse_collision("Someone else has just changed the skip codes. Open the list again."):
                audit.save(row, actor, "Added to the list" if is_wanted else "Taken off the list")


def _checked_code(typed: str) -> str:
    code = " ".join(typed.upper().split())
    if len(code) > LONGEST_SKIP_CODE or not code.isprintable():
        raise Refusal(f"{shown(code)} cannot be a skip code. Use up to {LONGEST_SKIP_CODE} letters, digits and signs.")
    if not code[:1].isalpha():
        raise Refusal(
            f"{shown(code)} could be taken for a reading, so start it with a letter. "
            "A reader's own numbered codes belong in its route layout."
        )
    return code


class NewSkip(NamedTuple):
    meter_id: int
    date: date
    code: str  # as `SkipCodes.find` returns it
    note: str = ""
    register: str = MAIN_REGISTER  # Another register may have been skipped although the main one was read.


def store_skips(
    skips: Sequence[NewSkip], entry: Entry, writes: Writes = AT_ONCE, *, staged_reads: Iterable[NewRead] = ()
) -> Counter[str]:
    """Store a few hundred meters' skips, by default inside the caller's transaction, and count what happens.

    The caller has checked the permission and the dates. A day with a real read keeps it, be it stored or only staged.
    """
    counts: Counter[str] = Counter()
    if not skips:
        return counts
    dates = [skip.date for skip in skips]
    nearby = {"meter__in": {skip.meter_id for skip in skips}, "date__range": (min(dates), max(dates))}
    stored = {(row.meter_id, row.date): row for row in SkippedRead.objects.filter(**nearby)}
    real_reads = Read.objects.filter(superseded=False, estimate="", **nearby)
    really_read = {(read.meter_id, read.date, register) for read in real_reads for register in read.figures}
    for staged in staged_reads:
        if not staged.estimate:
            really_read.update((staged.meter_id, staged.date, register) for register in staged.figures)

    new_rows = []
    for skip in skips:
        old = stored.get((skip.meter_id, skip.date))
        if old and _says_the_same(old, skip):
            counts["unchanged"] += 1
        elif (skip.meter_id, skip.date, skip.register) in really_read:
            counts["skips left out because the meter was read that day"] += 1
        elif old:
            writes.last(partial(audit.save, _filled_in(old, skip, entry), entry.actor, entry.reason))
            counts["skips corrected"] += 1
        else:
            row = SkippedRead(utility=entry.utility, meter_id=skip.meter_id, date=skip.date)
            new_rows.append(_filled_in(row, skip, entry))
            counts["meters skipped"] += 1
    writes.last(partial(_create_skips, new_rows, entry))
    return counts


def _create_skips(rows: Sequence[SkippedRead], entry: Entry) -> None:
    with refuse_collision(COLLISION):
        audit.create_all(rows, entry.actor, entry.reason)


def _says_the_same(old: SkippedRead, skip: NewSkip) -> bool:
    has_new_note = skip.note[:LONGEST_NOTE] not in ("", old.note)
    return old.code == skip.code and old.register == skip.register and not has_new_note


def _filled_in(row: SkippedRead, skip: NewSkip, entry: Entry) -> SkippedRead:
    row.code = skip.code
    row.register = skip.register
    row.note = skip.note[:LONGEST_NOTE]
    row.source = entry.reason[:300]
    row.entered_at = timezone.now()
    return row


@transaction.atomic
def skip_read(*, meter: Meter, day: date, code: str, reason: str, actor: Actor, note: str = "") -> Counter[str]:
    """Record why a meter was not read on a day, and count what happened, as `store_skips` does."""
    require(actor, Permission.EDIT_READS, meter.utility_id)
    check_read(meter=meter, day=day, figures={}, today=meter.utility.today())
    known_code = skip_codes_of(meter.utility).need(code, column="reading")
    skip = NewSkip(meter_id=meter.pk, date=day, code=known_code, note=note)
    return store_skips([skip], Entry(utility=meter.utility, actor=actor, reason=reason))


@transaction.atomic
def remove_skip(*, skip: SkippedRead, reason: str, actor: Actor) -> None:
    """Take back a skip that was entered by mistake. It stays in the audit history."""
    require(actor, Permission.EDIT_READS, skip.utility_id)
    stored = SkippedRead.objects.filter(pk=skip.pk).select_for_update().first()
    if stored is None:
        raise Refusal("Someone has already removed this skip.")
    audit.attributed(stored, actor, reason).delete()
