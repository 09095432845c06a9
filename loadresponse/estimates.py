"""What joining would earn or save."""

from dataclasses import replace
from decimal import Decimal

from accounts.models import Service
from billing.insight.choices import last_year, total_of
from loadresponse.models import FACTORS, Enrolment
from loadresponse.settling import Worksheet, settling_of, worksheet
from tariffs.rating import Book


def earnings(election: Enrolment, book: Book) -> Worksheet | None:
    """Work an election out at the latest approved factors, with no limit from its peak load contribution."""
    approved = Enrolment.objects.filter(programme=election.programme, kind="election", state="approved")
    if not (like := approved.filter(account=election.account).first() or approved.first()) or not election.kw > 0:
        return None
    vars(election).update({name: getattr(like, name) for name in FACTORS}, plc_kw=election.kw * (like.loss_factor or 1))
    return worksheet(election, settling_of(book, election), [])


def year_under_each(
    service: Service, shed_kw: Decimal, firm_kw: Decimal, book: Book
) -> list[tuple[object, Decimal | None, Decimal | None]]:
    """Return the last 12 bills' total with no nomination and with each kind, had nobody been interrupted."""
    Kind, found = Enrolment.Kind, []
    for history in (each for each in last_year(book, service.account) if each.service.id == service.pk):
        history.usage = [
            u if isinstance(u, Exception) else replace(u, interruption=None, penalties=()) for u in history.usage
        ]
        for kind, kw in ((Kind.NONE, None), (Kind.INTERRUPTIBLE, shed_kw), (Kind.FIRM, firm_kw)):
            nomination = {"nomination": None if kw is None else kind.value, "nominated_kw": kw}
            terms = [t._replace(options=t.options.model_copy(update=nomination)) for t in history.service.terms]
            found.append((kind.label, kw, total_of(history.rated(book, terms))))
    return list(found)
