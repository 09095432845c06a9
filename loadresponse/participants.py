"""Who takes part in an event."""

from datetime import date
from decimal import Decimal

from django.db.models import Q

from accounts.models import Service, ServiceTerms
from loadresponse.models import Call, Enrolment, Event
from tariffs.rating import Options
from tariffs.rating.riders import LoadResponse


def terms_in_force(utility_id: int, day: date, ever: Q) -> list[ServiceTerms]:
    """Return the terms on a day of each running service that has ever had terms of some kind."""
    services = Service.objects.filter(pk__in=ServiceTerms.objects.filter(ever, utility=utility_id).values("service"))
    running = services.filter(start_date__lte=day).exclude(end_date__lte=day)
    dated = ServiceTerms.objects.filter(service__in=running, effective_from__lte=day).order_by("effective_from")
    return list(
        {terms.service_id: terms for terms in dated.select_related("rate", "service__account__customer")}.values()
    )


def calls_for(event: Event, terms: LoadResponse) -> list[Call]:
    """Return an unsaved call for each participant."""
    day, own = event.local_start.date(), {"utility": event.utility, "event": event}
    if terms.joining == "election":
        elections = Enrolment.objects.filter(programme=event.programme, state="approved", start__lte=day, end__gt=day)
        return [
            Call(**own, account=each.account, kind=each.kind, amount=each.kw, notice_minutes=each.notice_minutes)
            for each in elections.select_related("account__customer")
        ]
    nominating, calls = terms.joining == "nomination", []
    percent = next((limit.baseline_percent for limit in terms.limits if limit.runs_in(day.month)), Decimal(100))
    for each in terms_in_force(
        event.utility_id, day, Q(options__has_key="nomination") if nominating else Q(rate__code__in=terms.rates)
    ):
        options = Options(**each.options)
        kind, amount = (options.nomination, options.nominated_kw) if nominating else ("percent", percent)
        if terms.covers(each.rate.code) and kind and amount is not None and not options.inactive:
            notice = min(terms.notice_minutes, default=0)
            calls.append(
                Call(
                    **own,
                    account=each.service.account,
                    service=each.service,
                    kind=kind,
                    amount=amount,
                    notice_minutes=notice,
                )
            )
    return calls
