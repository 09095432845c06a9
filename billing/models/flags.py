"""Which issued bills were rated on something that has since been corrected."""

from django.db import models

from accounts.models import Account
from billing.models.bills import Bill
from common.db.fields import OptionalMonthField
from common.db.followers import Follower
from tariffs.models import Owned
from tariffs.rating.measures import PEAKS

NOTE = "INSERT INTO billing_correction (utility_id, account_id, since, month)"
NO_DAY = "CAST(NULL AS date)"
OF_THE_METER = "s.id IN (SELECT service_id FROM accounts_meterlink WHERE meter_id = NEW.{column})"
HAS_A_PEAK = " OR ".join(f"NEW.{column} <> ''" for column in PEAKS)
MAY_BE_BILLED = """(
    EXISTS (SELECT 1 FROM billing_bill WHERE account_id = s.account_id)
    OR EXISTS (SELECT 1 FROM billing_run WHERE utility_id = s.utility_id AND finished_at IS NULL)
)"""
IS_PUBLISHED = "NEW.status = 'published'"
WAS_PUBLISHED = f"{IS_PUBLISHED} AND OLD.status <> 'published'"


def _on_accounts(table: str, event: str, *, services: str, since: str = NO_DAY, when: str = "1 = 1") -> Follower:
    """Note a correction on the account of each of some services.

    An update always gets one, since the account's first bill may be rated but not yet committed. An import inserts many
    rows for accounts that have no bill, and those get one only while a run is under way.
    """
    statement = f"""
        {NOTE} SELECT DISTINCT s.utility_id, s.account_id, {since}, '' FROM accounts_service s
        WHERE {services} AND {MAY_BE_BILLED if event == "insert" else "1 = 1"}
    """  # noqa: S608
    return Follower(table=table, event=event, when=when, statement=statement)


def _on_the_book(table: str, event: str, *, since: str = NO_DAY, month: str = "''", when: str = "1 = 1") -> Follower:
    statement = f"""
        {NOTE} SELECT NEW.utility_id, NULL, {since}, {month}
        WHERE EXISTS (SELECT 1 FROM billing_bill WHERE utility_id = NEW.utility_id)
    """  # noqa: S608
    return Follower(table=table, event=event, when=when, statement=statement)


def _on_readings(table: str, event: str, *, when: str) -> Follower:
    return _on_accounts(table, event, services=OF_THE_METER.format(column="meter_id"), since="NEW.date", when=when)


def _on_rechecks(event: str) -> Follower:
    services = "s.id IN (SELECT service_id FROM billing_billedperiod WHERE bill_id = NEW.bill_id)"
    return _on_accounts("billing_recheck", event, services=services)


def _on_bills_issued_behind_the_clock() -> Follower:
    """The rule goes by times. So if a machine's clock was set back, a change can seem to come after a later bill."""
    histories = (
        "tariffs_historicalversion",
        "tariffs_historicalruling",
        "accounts_historicalpastmonth",
        "accounts_historicalservice",
    )
    is_behind = " OR ".join(f"NEW.issued_at < (SELECT MAX(history_date) FROM {table})" for table in histories)  # noqa: S608
    statement = f"{NOTE} SELECT NEW.utility_id, NEW.account_id, {NO_DAY}, '' WHERE {is_behind}"
    return Follower(table="billing_bill", event="insert", when="NEW.issued_at IS NOT NULL", statement=statement)


class Correction(Owned):
    """A change to something that bills are rated on. The row goes once the flags of those bills are stored.

    The database writes these itself, so that no page, import or command can forget to.
    """

    # With no account, it is a change to the rate book.
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    since = models.DateField(null=True)  # It reaches no period that ended before this day.
    month = OptionalMonthField(blank=True)  # A factor reaches no bill for a month before its own.

    written_by = (
        _on_readings("accounts_read", "update", when="NEW.superseded"),
        _on_readings("accounts_read", "insert", when=HAS_A_PEAK),
        _on_readings("accounts_intervalday", "update", when="NEW.superseded"),
        _on_accounts("accounts_historicalmeter", "insert", services=OF_THE_METER.format(column="id")),
        _on_accounts("accounts_historicalmeterlink", "insert", services="s.id = NEW.service_id"),
        _on_accounts("accounts_historicalserviceterms", "insert", services="s.id = NEW.service_id"),
        _on_accounts("accounts_historicalpastmonth", "insert", services="s.id = NEW.service_id"),
        _on_accounts("accounts_service", "update", services="s.id = NEW.id"),
        _on_bills_issued_behind_the_clock(),
        _on_rechecks("insert"),
        _on_rechecks("update"),
        _on_the_book("tariffs_version", "insert", since="NEW.effective_from", when=IS_PUBLISHED),
        _on_the_book("tariffs_version", "update", since="NEW.effective_from", when=WAS_PUBLISHED),
        _on_the_book("tariffs_factor", "insert", month="NEW.month", when=IS_PUBLISHED),
        _on_the_book("tariffs_factor", "update", month="NEW.month", when=WAS_PUBLISHED),
        _on_the_book("tariffs_historicalruling", "insert", since="NEW.effective_from"),
    )

    def __str__(self) -> str:
        return f"Correction {self.pk}"


class BillFlag(Owned):
    """An issued bill that waits to be rebilled. While a `Correction` reaches the bill, this row does not count."""

    bill = models.OneToOneField(Bill, models.DO_NOTHING, primary_key=True, related_name="flag")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    reason = models.TextField()

    class Meta:
        indexes = (models.Index(fields=["utility", "bill"], name="flag_by_utility"),)

    def __str__(self) -> str:
        return f"Flag on bill {self.bill_id}"
