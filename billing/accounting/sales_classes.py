"""The class of customer in which a service's sales are reported.

The first of these decides: the class that staff gave the service, its water class, the class that staff gave its rate,
and the class in the rate book. With none it is unclassified, and is never guessed.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Case, CharField, F, Q, Value, When
from django.db.models.functions import Coalesce

from accounts.customers.locks import lock_accounts
from accounts.models import Service
from billing.bills.totals.bills import stated_class_of_period
from billing.models import RateClass, SalesClass, ServiceClass
from common.access import Actor, require
from common.db import audit
from common.db.queries import refuse_collision
from common.errors import Refusal
from common.permissions import Permission
from tariffs.models import Schedule, Utility
from tariffs.queries import published_book
from tariffs.rating.rates import Rate

UNCLASSIFIED = "unclassified"
CLASS_ORDER = (*SalesClass.values, UNCLASSIFIED)


class ClassOfRate(NamedTuple):
    rate: Schedule
    commodity: str
    in_book: str  # This is UNCLASSIFIED where the book gives none.
    chosen: str  # This is blank unless staff set one.

    @property
    def in_force(self) -> str:
        return self.chosen or self.in_book


def _class_in_book(rules: Rate) -> str:
    """A rate that states no class also reads as "other", so that counts only if the rate is open to no other class."""
    if rules.customer_class == "other" and rules.conditions.open_to != ("other",):
        return UNCLASSIFIED
    return rules.customer_class


def classes_of_rates(utility: Utility) -> list[ClassOfRate]:
    """Return each published rate's class. A rate that is billed as another keeps its own."""
    versions_by_code = published_book(utility).schedules
    chosen = dict(RateClass.objects.filter(utility=utility).values_list("rate", "sales_class"))
    classes = []
    for rate in Schedule.objects.filter(utility=utility, kind=Schedule.Kind.RATE, code__in=list(versions_by_code)):
        rules = versions_by_code[rate.code][-1].rules
        if isinstance(rules, Rate):
            in_book = _class_in_book(rules)
            classes.append(
                ClassOfRate(rate=rate, commodity=rules.commodity, in_book=in_book, chosen=chosen.get(rate.pk, ""))
            )
    return classes


def _class_by_rate(utility: Utility, code_field: str) -> Case:
    cases = [When(Q((code_field, each.rate.code)), then=Value(each.in_force)) for each in classes_of_rates(utility)]
    return Case(*cases, default=Value(UNCLASSIFIED), output_field=CharField())


def class_of_period(utility: Utility) -> Any:
    """Return an expression for the class of a billed period. Its water class is that of its last day."""
    return Coalesce(stated_class_of_period(), _class_by_rate(utility, "rate"), output_field=CharField())


def class_of_electric_terms(utility: Utility) -> Any:
    """Return an expression for the class of an electric service's terms."""
    own_class = F("service__own_class__sales_class")
    return Coalesce(own_class, _class_by_rate(utility, "rate__code"), output_field=CharField())


class StaffClasses:
    """The classes that staff gave a utility's services and rates."""

    def __init__(self, utility: Utility) -> None:
        self.by_service = dict(ServiceClass.objects.filter(utility=utility).values_list("service", "sales_class"))
        self.by_rate = dict(RateClass.objects.filter(utility=utility).values_list("rate__code", "sales_class"))

    def of(self, *, service_id: int, rate_code: str) -> str:
        """Return a service's class, or else its rate's. It is blank if they gave neither."""
        return self.by_service.get(service_id) or self.by_rate.get(rate_code, "")


def _store_class(row: RateClass | ServiceClass, *, sales_class: str, actor: Actor) -> None:
    """Save a class that has changed. A blank one removes the row."""
    if sales_class and sales_class not in SalesClass.values:
        raise Refusal(f"“{sales_class}” is not a class. Choose one of {', '.join(SalesClass.values)}.")
    if row.sales_class == sales_class:
        return
    if not sales_class:
        audit.attributed(row, actor, "Class for reports removed").delete()
        return
    row.sales_class = sales_class
    with refuse_collision("Someone else has just set this class. Open the page again."):
        audit.save(row, actor, "Class for reports set")


@transaction.atomic
def set_rate_classes(*, utility: Utility, classes: Mapping[str, str], actor: Actor) -> None:
    """Set the classes of some rates, by code. A blank returns a rate to the class in its book."""
    require(actor, Permission.EDIT_RATES, utility.pk)
    stored = {row.rate_id: row for row in RateClass.objects.filter(utility=utility)}
    for rate in Schedule.objects.filter(utility=utility, kind=Schedule.Kind.RATE, code__in=list(classes)):
        row = stored.get(rate.pk) or RateClass(utility=utility, rate=rate)
        _store_class(row, sales_class=classes[rate.code], actor=actor)


@transaction.atomic
def set_service_classes(*, classes: Mapping[Service, str], actor: Actor) -> None:
    """Give some services classes of their own. A blank returns a service to its usual class."""
    for service in classes:
        require(actor, Permission.EDIT_CUSTOMERS, service.utility_id)
    lock_accounts([service.account_id for service in classes])
    for service, sales_class in classes.items():
        row = ServiceClass.objects.filter(service=service).first()
        row = row or ServiceClass(utility_id=service.utility_id, service=service)
        _store_class(row, sales_class=sales_class, actor=actor)
