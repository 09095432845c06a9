"""Giving a new installation its first administrator and utility."""

import secrets

from django.db import transaction

from accounts.models import User
from accounts.models.roles import RoleName
from accounts.users.operations import add_utility, ensure_verified_user, grant_role
from common.access import OPERATOR
from common.db import audit
from common.db.process_locks import process_lock
from common.errors import Refusal
from common.files.storage.paths import StoredPath
from tariffs.importers.book_file import read_book
from tariffs.importers.rate_book import load_book, load_drafts
from tariffs.models import Utility
from tariffs.queries import utility_coded

REASON = "First-run set-up"


def is_new() -> bool:
    return not User.objects.filter(is_staff=True).exists()


def _code_path() -> StoredPath:
    return StoredPath("setup-code")


def setup_code() -> str:
    """Return the code that proves that a visitor has access to the server."""
    path = _code_path()
    with process_lock("setup", wait=True):
        if not path.exists():
            path.write_bytes(secrets.token_urlsafe(12).encode())
        return path.read_bytes().decode().strip()


def set_up(
    *,
    name: str,
    email: str,
    password: str,
    utility: Utility | str,
    works_alone: bool,
    start_from: str = "",
    is_trial: bool = False,
) -> User:
    """Create the first administrator and their utility, and return the administrator.

    `utility` is a new one that is not yet saved, or the code of one that is bundled or already loaded. A new one gets
    the rates of the bundled book `start_from` as drafts, if that is given.
    """
    # The lock keeps two visitors from both becoming the first administrator.
    with process_lock("setup", wait=True), transaction.atomic():
        if not is_new():
            raise Refusal("Someone has just set this installation up.")
        administrator = _create_administrator(name=name, email=email, password=password)
        if isinstance(utility, str):
            utility = _take_over_utility(code=utility, administrator=administrator, is_trial=is_trial)
        else:
            utility.is_trial = is_trial
            add_utility(utility=utility, founder=administrator)
            if start_from:
                _copy_rates(utility=utility, code=start_from, administrator=administrator)
        if works_alone:
            utility.second_approver = False
            audit.save(utility, actor=administrator, reason=REASON)
    _code_path().unlink()
    return administrator


def _create_administrator(*, name: str, email: str, password: str) -> User:
    user = ensure_verified_user(email, actor=OPERATOR, reason=REASON)
    user.name = name
    user.is_staff = True
    user.is_superuser = True
    user.set_password(password)
    audit.save(user, actor=OPERATOR, reason=REASON)
    return user


def _copy_rates(*, utility: Utility, code: str, administrator: User) -> None:
    book = read_book(code)
    load_drafts(utility=utility, book=book, name=f"the rates of {book.utility.name}", actor=administrator)


def _take_over_utility(*, code: str, administrator: User, is_trial: bool) -> Utility:
    """Make a user the administrator of a utility, and load its bundled rate book if nobody has yet."""
    if not Utility.objects.filter(code=code).exists():
        load_book(book=read_book(code), name=code, actor=administrator, trial=is_trial)
    utility = utility_coded(code)
    grant_role(user=administrator, utility=utility, name=RoleName.ADMINISTRATOR, actor=administrator, reason=REASON)
    return utility
