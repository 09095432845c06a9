"""What an impact study keeps beside its job."""

from django.db import models

from billing.models.jobs import Job


class StudyPart(models.Model):
    """The figures of some of the services in an impact study. Its downloads read these, and its page does not."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="study_parts", db_index=False)
    position = models.PositiveIntegerField()
    services = models.JSONField()  # a list of `Studied` rows

    class Meta:
        constraints = (models.UniqueConstraint(fields=["job", "position"], name="study_part_once"),)

    def __str__(self) -> str:
        return f"Part {self.position} of study {self.job_id}"
