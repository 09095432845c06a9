"""The files of a conversion: proving one on its preview, and keeping the list of those that were imported."""

import hashlib
from collections.abc import Callable

from django.db import transaction

from billing.conversion.control_totals import own_figures
from billing.conversion.figures import FIGURES
from billing.conversion.state import is_converting, lock_conversion
from billing.conversion.steps import STEPS
from billing.models import ConversionFile
from billing.models.conversion import LONGEST_FILE_NAME
from billing.records.conversion import Proof
from common.access import Actor
from common.db import audit
from common.files.importing import Imported, inspecting_import
from common.files.sources import Source
from tariffs.models import Utility


def checksum_of(source: Source) -> str:
    with source.path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def load_and_prove(
    *, utility: Utility, kind: str, source: Source, actor: Actor, preview: bool, load: Callable[..., Imported]
) -> tuple[Imported, list[Proof]]:
    """Preview or import a file. In a conversion, also return its step's figures as they stand with it imported.

    `load` takes only `preview`.
    """
    step = STEPS.get(kind)
    proofs: list[Proof] = []

    def count_figures() -> None:
        if step in FIGURES and is_converting(utility):
            proofs[:] = own_figures(utility, step)  # An import that has to begin again is counted again.

    with inspecting_import(count_figures):
        imported = load(preview=preview)
    if not preview:
        record_file(utility=utility, kind=kind, source=source, imported=imported, actor=actor)
    return imported, proofs


def record_file(*, utility: Utility, kind: str, source: Source, imported: Imported, actor: Actor) -> None:
    """List an imported file for the auditor, if it is part of a conversion. A repeat is listed once."""
    if kind not in STEPS or not is_converting(utility):
        return
    where = {"utility": utility, "kind": kind, "checksum": checksum_of(source)}
    with transaction.atomic():
        lock_conversion(utility, actor)
        if not ConversionFile.objects.filter(**where).exists():
            name = source.name[:LONGEST_FILE_NAME]
            file = ConversionFile(**where, name=name, summary=str(imported), loaded_by_id=actor.pk)
            audit.save(file, actor, "Imported")
