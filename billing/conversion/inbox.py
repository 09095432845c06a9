"""What waits for staff while a utility is converting."""

from collections.abc import Iterator

from django.urls import reverse

from billing.conversion.checklist import checklist_of
from billing.conversion.control_totals import difference_in_words
from billing.conversion.state import is_converting
from billing.models import Conversion
from common.db.caching import cached_source
from common.inbox import InboxItem, counted
from common.permissions import Permission
from tariffs.models import Utility


@cached_source
def waiting_conversion(utility: Utility) -> Iterator[InboxItem]:
    if not is_converting(utility):
        return
    since = Conversion.objects.filter(utility=utility).values_list("begun_on", flat=True).first() or utility.today()
    standings = checklist_of(utility)
    unfinished = [standing for standing in standings if not standing.is_finished]
    if not unfinished:
        yield InboxItem(
            key=f"conversion:{utility.pk}:sign",
            title=f"Sign the conversion report of {utility}",
            detail="Every step of the checklist is finished.",
            url=reverse("conversion-go-live", args=[utility.pk]),
            utility_id=utility.pk,
            permission=Permission.EDIT_SETTINGS,
            since=since,
        )
        return
    yield InboxItem(
        key=f"conversion:{utility.pk}:steps",
        title=f"Go on with the conversion of {utility}",
        detail=f"{counted(len(unfinished), 'step')} left, starting with “{unfinished[0].step.title}”.",
        url=reverse("conversion", args=[utility.pk]),
        utility_id=utility.pk,
        permission=Permission.EDIT_CUSTOMERS,
        since=since,
        is_mailed=False,
    )
    differing = [proof for standing in unfinished if standing.count for proof in standing.differing_proofs]
    if differing:
        yield InboxItem(
            key=f"conversion:{utility.pk}:totals",
            title=f"Correct or explain {counted(len(differing), 'control total')}",
            detail=difference_in_words(differing[0]),
            url=reverse("conversion-totals", args=[utility.pk]),
            utility_id=utility.pk,
            permission=Permission.APPROVE_MONEY,
            since=since,
            is_mailed=False,
        )
