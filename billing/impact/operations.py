"""Rating the last 12 months of every account under a version, and under the one that it displaces."""

from collections import Counter, defaultdict
from typing import Any

from django.db import transaction
from django.db.models import Max, Q

from accounts.models import Account
from billing.jobs import start_job
from billing.models import Bill, Job
from billing.replay import histories
from billing.runs.review import main_quantity
from common.access import Actor, require
from common.changes import differences
from common.db import chunks
from common.errors import Refusal
from common.money import ZERO, plain, to_cents
from common.periods import Month
from common.progress import Progress
from tariffs.models import Version
from tariffs.queries import displaced_by, published_book, without_and_with
from tariffs.rating import Rated

MONTHS = 12
CHUNK = 100  # a year of intervals for each is held at once


@transaction.atomic
def start_study(*, version: Version, actor: Actor) -> Job:
    require(actor, "rates.view", version.utility_id)
    if not Bill.objects.filter(utility=version.utility_id, status=Bill.Status.ISSUED).exists():
        raise Refusal("No bill has been issued yet, so there is no usage to rate again.")
    waiting = Job.objects.filter(kind=Job.Kind.IMPACT, state=Job.State.WAITING, arguments__version=version.pk).first()
    return waiting or start_job(version.utility_id, Job.Kind.IMPACT, actor, version=version.pk)


def study(job: Job, actor: Actor, progress: Progress) -> dict[str, Any]:
    if not (version := Version.objects.filter(pk=job.arguments["version"]).first()):
        raise Refusal("The draft has been discarded.")
    book = published_book(job.utility)
    books = without_and_with(book, version)
    issued = Bill.objects.filter(utility=job.utility, status=Bill.Status.ISSUED)
    last = Month.parse(issued.aggregate(last=Max("month"))["last"])
    first = last + (1 - MONTHS)
    accounts = list(
        Account.objects.filter(utility=job.utility).order_by("number").values_list("pk", "number", "customer__name")
    )
    revenue: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0, 0])
    services, left_out = [], Counter[str]()
    for count, some in enumerate(chunks(accounts, CHUNK)):
        names = {pk: (number, name) for pk, number, name in some}
        for history in histories(book, names, Q(bill__month__gte=str(first))):
            both = list(zip(*map(history.rated, books), strict=True))
            left_out.update(str(new if isinstance(old, Rated) else old) for old, new in both if not _rated(old, new))
            if pairs := [rated for pair in both if (rated := _rated(*pair))]:
                for pair in pairs:
                    for side, bill in enumerate(pair):
                        for line in bill.lines:
                            revenue[bill.heading.title, line.kind][side] += to_cents(line.amount)
                used = sum(main_quantity(old.metered)[0] or 0 for old, _ in pairs)
                totals = (sum(to_cents(pair[side].total) for pair in pairs) for side in (0, 1))
                title, unit = pairs[-1][0].heading.title, main_quantity(pairs[-1][0].metered)[1]
                services.append(
                    [
                        history.account_id,
                        *names[history.account_id],
                        title,
                        len(pairs),
                        plain(ZERO + used),
                        unit,
                        *totals,
                    ]
                )
        progress("Rating", count * CHUNK + len(some), len(accounts))
    old = displaced_by(version)
    return {
        "title": str(version),
        "rules": version.rules,
        "changes": differences(old.describe_rules() if old else {}, version.describe_rules()),
        "months": [str(first), str(last)],
        "revenue": sorted([*key, *cents] for key, cents in revenue.items()),
        "services": services,
        "left_out": [left_out.total(), left_out.most_common(10)],
    }


def _rated(old: object, new: object) -> tuple[Rated, Rated] | None:
    return (old, new) if isinstance(old, Rated) and isinstance(new, Rated) else None
