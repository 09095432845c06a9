"""Typed records in JSON columns. The database holds JSON with a version, and Python sees a pydantic model."""

import json
from decimal import Decimal
from typing import Annotated, Any, ClassVar

from django.db import models
from pydantic import AfterValidator, BaseModel, PlainSerializer, PlainValidator

from common.money import plain
from common.periods import Month


def without_trailing_zeros(figure: Decimal) -> Decimal:
    return Decimal(plain(figure))


# A kWh figure or the like, whose decimal places mean nothing. Use `Decimal` for a price, which keeps them.
PlainDecimal = Annotated[Decimal, AfterValidator(without_trailing_zeros)]
# A record stores a `Month` as text such as 2026-07.
StoredMonth = Annotated[Month, PlainValidator(Month.parse), PlainSerializer(Month.__str__, return_type=str)]


class Record(BaseModel, extra="forbid", defer_build=True):
    """What a JSON column holds, or one part of it.

    A field that has its default is not stored. So a new field needs a default, and a default must never change.
    """


class RecordField(models.JSONField):
    """A JSON column that holds one class of record. Subclass it for each class."""

    record_class: ClassVar[type[Record]]
    version: ClassVar[int]  # Raise this if the record's fields are renamed or rearranged.

    @classmethod
    def read_earlier(cls, stored: Any) -> Record:
        """Turn what an earlier release stored into today's record."""
        raise NotImplementedError

    @classmethod
    def read(cls, stored: Any) -> Any:
        """Return the record that some stored JSON holds, whichever release wrote it."""
        if not isinstance(stored, dict) or stored.get("version") != cls.version:
            return cls.read_earlier(stored)
        fields = dict(stored)
        del fields["version"]
        return cls.record_class.model_validate(fields)

    @classmethod
    def write(cls, record: Any) -> str:
        """Return the JSON text that a record is stored as."""
        fields = record.model_dump_json(exclude_defaults=True)
        # A run writes thousands of records, and adding the version to the text is faster than encoding them twice.
        separator = "" if fields == "{}" else ","
        return f'{{"version":{cls.version}{separator}{fields.removeprefix("{")}'

    def from_db_value(self, value: str | None, expression: Any, connection: Any) -> Any:
        stored = super().from_db_value(value, expression, connection)
        return None if stored is None else self.read(stored)

    def get_prep_value(self, value: Any) -> Any:
        return json.loads(self.write(value)) if isinstance(value, Record) else value

    def value_to_string(self, obj: models.Model) -> Any:
        return self.get_prep_value(self.value_from_object(obj))

    def deconstruct(self) -> Any:
        """Appear in migrations as a plain JSON column, so that they see the stored form and import no record."""
        name, _path, args, options = super().deconstruct()
        return name, "django.db.models.JSONField", args, options

    def clone(self) -> "models.JSONField":
        _name, _path, args, options = self.deconstruct()
        return models.JSONField(*args, **options)
