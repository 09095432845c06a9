from django import template
from django.db.models import QuerySet

from accounts.models import User
from netmetering.models import Facility
from netmetering.queries import RELATED, invited_to

register = template.Library()


@register.simple_tag
def installing(user: User) -> QuerySet[Facility]:
    return Facility.objects.filter(invited_to(user)).select_related(*RELATED)
