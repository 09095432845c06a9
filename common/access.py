"""Who is acting, and whether they may."""

from typing import TYPE_CHECKING, Protocol

from common.errors import NotAllowed

if TYPE_CHECKING:
    from django.http import HttpRequest


class Actor(Protocol):
    @property
    def pk(self) -> int | None: ...

    def utilities_where(self, ability: str) -> frozenset[int] | None:
        """Return the utilities in which the actor has an ability, or None for all of them."""


class Operator:
    """Whoever has the server's shell. The operator may do anything and needs no second person."""

    pk = None

    def utilities_where(self, ability: str) -> None:
        return None


class Nobody:
    pk = None

    def utilities_where(self, ability: str) -> frozenset[int]:
        return frozenset()


OPERATOR = Operator()


def actor_of(request: "HttpRequest") -> Actor:
    return request.user if request.user.is_authenticated else Nobody()


def can(actor: Actor, ability: str, utility_id: int | None = None) -> bool:
    """Say whether the actor has an ability in one utility or, with none named, in any."""
    utilities = actor.utilities_where(ability)
    return utilities is None or (bool(utilities) if utility_id is None else utility_id in utilities)


def require(actor: Actor, ability: str, utility_id: int) -> None:
    if not can(actor, ability, utility_id):
        raise NotAllowed("Your role at this utility does not allow that.")
