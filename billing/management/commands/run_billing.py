from typing import Any

from django.core.management.base import CommandParser
from django.db.models import Count, Sum

from billing.bills.queries import live_bills, passed_over_count, run_counts
from billing.bills.rebilling.flag_store import store_flags
from billing.bills.runs.dispatch import complete
from billing.bills.runs.operations import start_run
from billing.management.base import MonthCommand
from billing.models import Bill, Run
from common.access import OPERATOR
from common.commands import argument
from common.db.outages import retry_on_outage
from common.errors import listed
from common.files.parsing import parse_day
from common.money import dollars, from_cents
from tariffs.models import Utility

HELD_BILLS_LISTED = 50


class Command(MonthCommand):
    help = "Draft a month's bills and, with --issue, issue those that are not held."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--cycle", type=int, metavar="N", help="only the accounts read on this day of the month")
        parser.add_argument("--issue", action="store_true", help="number the bills and post them to the ledger")
        parser.add_argument("--bill-date", type=argument(parse_day), metavar="D", help="by default, today")
        parser.add_argument(
            "--accept-warnings", action="store_true", help="let unusual usage through, never missing data"
        )

    def run_for(self, utility: Utility, **options: Any) -> None:
        retry_on_outage(lambda: store_flags(utility.pk))  # Where only commands are used, no sweep does this.
        run = retry_on_outage(
            lambda: start_run(
                utility=utility,
                month=options["month"],
                cycle=options["cycle"],
                issue=options["issue"],
                bill_date=options["bill_date"],
                accept_warnings=options["accept_warnings"],
                actor=OPERATOR,
                confirm=self.warn,
            )
        )
        with self.progress() as progress:
            complete(run, progress)
        lines = retry_on_outage(lambda: self.outcome(run))
        self.stdout.write("\n".join(lines))

    def outcome(self, run: Run) -> list[str]:
        counts = run_counts(run)
        bills = live_bills(run.utility, run.month)
        issued = bills.filter(status=Bill.Status.ISSUED).aggregate(
            count=Count("pk"), cents=Sum("total_cents", default=0)
        )
        lines = [
            f"{run.month}: {counts['issued']:,} issued, {counts['draft']:,} drafted, {counts['held']:,} held.",
            f"Issued for the month so far: {issued['count']:,}, for {dollars(from_cents(issued['cents']))}.",
        ]
        if passed_over := passed_over_count(run):
            lines.append(f"Billed every two or three months, and not due: {passed_over:,}.")
        held = bills.filter(run=run, status=Bill.Status.HELD).values_list("account__number", "reason")
        reasons = [f"{number}: {reason}" for number, reason in held[:HELD_BILLS_LISTED]]
        if reasons:
            lines.append(listed("Held:", reasons, counts["held"]))
        return lines
