"""The open collections cases, their notices, and the steps that one case offers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.urls import reverse

from accounts.models import Service
from billing.collections.operations import STEPS, State, can_be_reconnected
from billing.collections.shutoff_review import Reason, objections_to_shutoff
from billing.models import Case
from billing.receivables.allocation import Receivables
from billing.receivables.cases import in_force, open_cases
from billing.receivables.open_items import open_receivables_of
from common.access import Actor, can
from common.db.queries import chunks
from common.files.table_writer import Link, Sheet, money
from common.web.filters import day
from tariffs.models import Utility

NOTICES_PER_FILE = 100
NOTICE_DATES_SHOWN = 3
BATCH_SIZE = 400
OPEN_STATES = [state for state in State if state != State.CLOSED]
HEADINGS = ["Account", "Name", "Service at", "Past due", "Not before", "Note"]


class Tab(NamedTuple):
    state: str
    label: str
    case_count: int


def _service_addresses(account_ids: Sequence[int]) -> dict[int, set[str]]:
    addresses: dict[int, set[str]] = defaultdict(set)
    services = Service.objects.filter(account__in=account_ids)
    for account_id, address in services.values_list("account", "premises__address"):
        addresses[account_id].add(address)
    return addresses


def _protection_names(account_ids: Sequence[int], today: date) -> dict[int, list[str]]:
    names: dict[int, list[str]] = defaultdict(list)
    for protection in in_force(today).filter(account__in=account_ids):
        names[protection.account_id].append(protection.get_kind_display())
    return names


def _case_row(
    case: Case, *, receivables: Receivables, addresses: set[str], protections: Sequence[str], today: date
) -> list[Any]:
    notes = list(protections)
    if receivables.plan and receivables.plan.later_cents(today):
        notes.append("Payment plan")
    if case.state == State.DISCONNECTED and not receivables.behind_cents(today):
        notes.append("Ready to reconnect")
    return [
        Link(text=case.account.number, url=reverse("case", args=[case.pk])),
        case.account.customer.name,
        ", ".join(sorted(addresses)),
        money(receivables.past_due_cents(today)),
        case.earliest,
        ", ".join(notes),
    ]


def cases_sheet(utility: Utility, state: str) -> Sheet:
    today = utility.today()
    cases_in_state = open_cases().filter(utility=utility, state=state).order_by("account__number")
    rows = []
    for batch in chunks(cases_in_state, BATCH_SIZE):
        account_ids = [case.account_id for case in batch]
        receivables = open_receivables_of(utility, account_ids, since=today)
        addresses = _service_addresses(account_ids)
        protections = _protection_names(account_ids, today)
        for case in batch:
            # The crew works from this list, so it omits any account that the shutoff review would now protect.
            if state == State.LISTED and objections_to_shutoff(case, today):
                continue
            row = _case_row(
                case,
                receivables=receivables[case.account_id],
                addresses=addresses[case.account_id],
                protections=protections[case.account_id],
                today=today,
            )
            rows.append(row)
    return Sheet(title=State(state).label, headings=HEADINGS, rows=rows).summed(HEADINGS.index("Past due"))


def state_tabs(utility_cases: QuerySet[Case]) -> list[Tab]:
    return [
        Tab(state=state.value, label=state.label, case_count=utility_cases.filter(state=state).count())
        for state in OPEN_STATES
    ]


def _notice_links(utility: Utility, noticed_on: date) -> list[Link]:
    """Return a link to each of the PDF files that hold one day's notices."""
    notice_count = open_cases().filter(utility=utility, noticed_on=noticed_on).count()
    file_count = math.ceil(notice_count / NOTICES_PER_FILE)
    links = []
    for file_number in range(1, file_count + 1):
        text = day(noticed_on) if file_count == 1 else f"{day(noticed_on)}, part {file_number}"
        query = {"utility": utility.pk, "day": noticed_on.isoformat(), "page": file_number}
        links.append(Link(text=text, url=reverse("notices", query=query)))
    return links


def recent_notice_links(utility: Utility) -> list[Link]:
    noticed_cases: Any = open_cases().filter(utility=utility).exclude(noticed_on=None).order_by("-noticed_on")
    links = []
    for noticed_on in noticed_cases.values_list("noticed_on", flat=True).distinct()[:NOTICE_DATES_SHOWN]:
        links.extend(_notice_links(utility, noticed_on))
    return links


def steps_offered(case: Case, *, review: Sequence[Reason], actor: Actor) -> dict[str, str]:
    """Return the title of each step that the actor may take now, by the step's name."""
    objections = [reason for reason in review if not reason.allows]
    is_allowed = {
        "list": all(objection.is_about_today for objection in objections),
        "disconnect": not objections,
    }
    steps = {}
    for name, step in STEPS.items():
        if case.state != step.from_state or not can(actor, step.permission, case.utility_id):
            continue
        if is_allowed.get(name, True):
            steps[name] = step.title
    if "reconnect" in steps and not can_be_reconnected(case, case.utility.today()):
        steps["reconnect"] = "Close the case: the customer has moved out"
    return steps
