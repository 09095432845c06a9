"""Each service's figures in a study. They are stored a part at a time, so that no write is long."""

from collections.abc import Iterable

from billing.models import Job, StudyPart
from billing.studies.impact.records import Studied

SERVICES_A_PART = 2000


class StudyRows:
    """Writes a study's services as they are rated. A job that is done twice writes over its own parts."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.part_count = 0
        self._unsaved: list[Studied] = []

    def add(self, services: Iterable[Studied]) -> None:
        for service in services:
            self._unsaved.append(service)
            if len(self._unsaved) == SERVICES_A_PART:
                self.flush()

    def flush(self) -> None:
        if not self._unsaved:
            return
        StudyPart.objects.bulk_create(
            [StudyPart(job=self.job, position=self.part_count, services=self._unsaved)],
            update_conflicts=True,
            unique_fields=["job", "position"],
            update_fields=["services"],
        )
        self.part_count += 1
        self._unsaved = []

    def service_at(self, place: int) -> Studied:
        position, place_in_part = divmod(place, SERVICES_A_PART)
        return Studied(*StudyPart.objects.get(job=self.job, position=position).services[place_in_part])


def stored_services(job: Job, *, part_count: int) -> list[Studied]:
    parts = StudyPart.objects.filter(job=job, position__lt=part_count).order_by("position")
    return [Studied(*row) for part in parts.iterator(chunk_size=1) for row in part.services]
