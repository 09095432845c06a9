"""Only SQLite has working copies, and no trigger stamps what is written to one."""

from accounts.models import Customer
from common.db.working_copy import working_copy
from tests.common.test_caching import names
from tests.town import account


def test_a_working_copy_neither_uses_nor_spoils_what_is_kept(town):
    town.accounts(account("1"), account("2"))
    names()

    with working_copy(to_publish=False, most_rows=1000) as copy, copy.in_use():
        Customer.objects.update(name="Previewed")
        assert names() == ["Previewed", "Previewed"]

    assert names() == ["Example 1", "Example 2"]
