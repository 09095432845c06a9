"""Giving and taking roles and portal access."""

from django.db import transaction

from accounts.models import Account, AccountAccess, Role, User
from accounts.roles import RoleName
from common import audit
from common.access import Actor, can, require
from common.errors import NotAllowed
from tariffs.models import Utility


def user_with_email(email: str, actor: Actor, reason: str, name: str = "", password: str | None = None) -> User:
    """Return the user with an address, adding one if need be. An existing user's password is left alone."""
    if user := User.objects.filter(email__iexact=email).first():
        return user
    user = User(email=User.objects.normalize_email(email), name=name)
    user.set_password(password)
    return audit.save(user, actor, reason)


def _follow_roles(user: User, actor: Actor, reason: str) -> None:
    if user.is_staff != (is_staff := user.is_superuser or user.roles.exists()):
        user.is_staff = is_staff
        audit.save(user, actor, reason)


@transaction.atomic
def grant_role(*, user: User, utility: Utility, name: str, actor: Actor, reason: str) -> Role:
    require(actor, "users.manage", utility.pk)
    role = Role.objects.filter(user=user, utility=utility, name=name).first()
    role = role or audit.save(Role(user=user, utility=utility, name=name), actor, reason)
    _follow_roles(user, actor, reason)
    return role


@transaction.atomic
def revoke_role(*, role: Role, actor: Actor, reason: str) -> None:
    require(actor, "users.manage", role.utility_id)
    audit.signed(role, actor, reason).delete()
    _follow_roles(role.user, actor, reason)


@transaction.atomic
def grant_access(*, user: User, account: Account, actor: Actor, reason: str) -> AccountAccess:
    require(actor, "customers.edit", account.utility_id)
    access = AccountAccess.objects.filter(user=user, account=account).first()
    return access or audit.save(AccountAccess(utility=account.utility, user=user, account=account), actor, reason)


@transaction.atomic
def found_utility(*, utility: Utility, founder: User) -> None:
    """Add a utility, with whoever adds it as its first administrator."""
    if not can(founder, "utilities.add"):
        raise NotAllowed("Only an administrator can add a utility.")
    audit.save(utility, founder, "Set up by staff")
    audit.save(Role(user=founder, utility=utility, name=RoleName.ADMINISTRATOR), founder, "Set up the utility")
    vars(founder).pop("held_roles", None)
