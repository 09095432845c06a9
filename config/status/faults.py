"""What a check of the installation's health can find."""

from typing import NamedTuple


class Fault(NamedTuple):
    cause: str  # Anyone may read this, so it names no host, path or customer.
    is_vital: bool = True  # Otherwise the site can still do its work.
