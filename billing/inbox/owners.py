"""Vacant premises that have nobody to bill, and letters to owners that wait to be printed."""

from collections.abc import Iterator

from django.db.models import Count, Min
from django.urls import reverse

from accounts.customers.owner_notices import letters_to_print
from accounts.customers.vacancies import vacancies_without_owner
from common.db.caching import cached_source
from common.inbox import InboxItem, counted, usual_deadline
from common.permissions import Permission
from tariffs.models import Utility


def waiting_owners(utility: Utility) -> Iterator[InboxItem]:
    yield from _owners_to_name(utility)
    yield from _letters_to_print(utility)


@cached_source
def _owners_to_name(utility: Utility) -> Iterator[InboxItem]:
    vacancies = vacancies_without_owner(utility)
    if not vacancies:
        return
    oldest = vacancies[0]
    charges = " and ".join(sorted({name for vacancy in vacancies for name in vacancy.charges}))
    if len(vacancies) == 1:
        title = f"Name the owner of {oldest.premises.address}, which is vacant"
        url = reverse("premises-owner", args=[oldest.premises.pk])
    else:
        title = f"Name the owners of {len(vacancies):,} vacant premises"
        url = reverse("owners", query={"utility": utility.pk})
    yield InboxItem(
        key=f"vacant-without-owner:{utility.pk}",
        title=title,
        detail=f"There is no owner to bill for what goes on while vacant: {charges}.",
        url=url,
        utility_id=utility.pk,
        permission=Permission.EDIT_CUSTOMERS,
        since=oldest.since,
        is_mailed=False,
    )


def _letters_to_print(utility: Utility) -> Iterator[InboxItem]:
    found = letters_to_print(utility).aggregate(count=Count("pk"), since=Min("sent_on"))
    if found["count"]:
        yield InboxItem(
            key=f"owner-letters:{utility.pk}",
            title=f"Print and mail {counted(found['count'], 'letter')} to owners",
            url=reverse("owner-letters", query={"utility": utility.pk}),
            utility_id=utility.pk,
            permission=Permission.EDIT_CUSTOMERS,
            since=found["since"],
            deadline=usual_deadline(found["since"]),
            is_mailed=False,
        )
