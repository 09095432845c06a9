"""The rating engine: usage and a rate book in, explained lines out. It uses no Django, clock or files."""

from tariffs.rating.attributes import Attribute, Attributes
from tariffs.rating.book import Book, RateBook, Terms, Version
from tariffs.rating.carried import Carried
from tariffs.rating.engine import rate
from tariffs.rating.errors import RatingError
from tariffs.rating.lines import Line
from tariffs.rating.options import Options
from tariffs.rating.rated import Rated
from tariffs.rating.usage import MeterUsage, Registers, Usage

__all__ = [
    "Attribute",
    "Attributes",
    "Book",
    "Carried",
    "Line",
    "MeterUsage",
    "Options",
    "RateBook",
    "Rated",
    "RatingError",
    "Registers",
    "Terms",
    "Usage",
    "Version",
    "rate",
]
