"""Stored files in a real S3 server, and machines that share no folder."""

import io
import os
import subprocess
import sys
from contextlib import ExitStack
from datetime import timedelta
from zipfile import ZipFile

import environ
import pytest
import requests
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.urls import reverse
from django.utils import timezone

from accounts.imports.watched import operations as watched
from accounts.imports.watched.folder import watched_path
from accounts.models import WatchedFile
from billing import jobs
from billing.models import Job
from billing.statements.store import statement_pdf
from billing.uploads import ImportOptions, start_preview
from common.access import OPERATOR
from common.errors import StorageUnavailable
from common.files.storage.paths import StoredPath
from common.uploads import content_of
from config.services import storage_settings
from tests.pdfs import text_of
from tests.processes.bucket import Bucket
from tests.processes.installation import assert_refused
from tests.processes.nine_homes import RUN_JANUARY, add_nine_homes, reads_file
from tests.processes.scripts import probes, queued_work
from tests.processes.system import kill_with_children, wait_until
from tests.town import Town, account, command

READS = b"meter,date,reading\nM1,2026-01-01,0\n"


@pytest.fixture
def bucket(home, settings, monkeypatch):
    """A bucket in which this process stores its files."""
    with ExitStack() as cleanup:
        bucket = Bucket(home / "s3", cleanup)
        for name, value in bucket.environment.items():
            monkeypatch.setenv(name, value)
        settings.STORAGES = storage_settings(environ.Env())
        yield bucket


def preview_reads(town):
    file = ContentFile(READS, name="reads.csv")
    return start_preview(utility=town.utility, kind="reads", file=file, options=ImportOptions(), actor=OPERATOR)


# In this process


def test_a_file_that_goes_up_in_several_parts_comes_back_whole(bucket):
    content = os.urandom(9 * 1024 * 1024)
    path = StoredPath("incoming/large")

    path.write_bytes(content)

    with path.on_disk() as local_path:
        assert local_path.read_bytes() == content


def test_a_missing_file_is_not_an_outage(bucket):
    with pytest.raises(FileNotFoundError):
        StoredPath("print/1-1.pdf").read_bytes()


def test_a_wrong_password_is_an_outage_and_not_a_missing_file(bucket, settings, monkeypatch):
    monkeypatch.setenv("METERBOOK_S3_SECRET_KEY", "wrong")
    settings.STORAGES = storage_settings(environ.Env())

    with pytest.raises(StorageUnavailable, match="it answered 403"):
        StoredPath("print/1-1.pdf").read_bytes()


def test_an_attachment_goes_to_the_buckets_folder_of_uploads(town, bucket):
    town.utility.logo.save("logo.png", ContentFile(b"picture"), save=False)

    assert bucket.names_in("uploads") == ["logo.png"]
    assert content_of(town.utility.logo) == b"picture"


def test_a_job_waits_out_an_outage_without_losing_an_attempt(town, bucket):
    town.accounts(account())
    job = preview_reads(town)
    bucket.stop()

    jobs.sweep()

    job.refresh_from_db()
    assert (job.state, job.attempts) == (Job.State.WAITING, 0)
    bucket.start()
    Job.objects.update(next_try_at=timezone.now())
    jobs.sweep()
    assert Job.objects.get().state == Job.State.DONE


def test_a_page_names_the_outage(town, bucket, client):
    job = Job.objects.create(utility=town.utility, kind=Job.Kind.DELIVERY, arguments={})
    client.force_login(town.staff("clerk"))
    bucket.stop()

    response = client.get(reverse("delivery", args=[job.pk]), {"part": 1})

    assert response.status_code == 503
    assert "cannot reach its stored files" in response.text


def test_a_watched_file_is_imported_from_its_copy_in_the_bucket(town, bucket):
    town.accounts(account())
    town.configure(watched_folder="nightly")
    arrival = watched_path(town.utility) / "night.csv"
    arrival.parent.mkdir(parents=True)
    arrival.write_bytes(READS)
    os.utime(arrival, (0, 0))

    watched.sweep()

    file = WatchedFile.objects.get()
    assert file.state == WatchedFile.State.DONE
    assert bucket.names_in("watched/rmu/taken") == [file.kept_as]


def test_old_uploads_leave_the_bucket(town, bucket, monkeypatch):
    preview_reads(town)
    command("run_daily")
    assert len(bucket.names_in("incoming")) == 1

    # The clock cannot be moved, because S3 refuses a request that is signed with another time than its own.
    monkeypatch.setattr("billing.uploads.KEPT_FOR", timedelta(0))
    command("run_daily")

    assert bucket.names_in("incoming") == []


def test_deleting_a_trial_removes_its_files_from_the_bucket(db, home, bucket, django_capture_on_commit_callbacks):
    trial = Town("rmu", home, trial=True)
    trial.factors(**{"2026-01": "0"})
    trial.home()
    trial.bill_month("2026-01")
    statement_pdf(trial.bill("2026-01"))
    preview_reads(trial)
    trial.utility.logo.save("logo.png", ContentFile(b"picture"))
    default_storage.save("another/contract.pdf", ContentFile(b"%PDF-"))

    with django_capture_on_commit_callbacks(execute=True):
        trial.run("delete_trial", "--confirm", "rmu")

    assert bucket.names_in("") == ["contract.pdf"]


# In real processes


def test_a_web_server_and_a_worker_share_no_folder(site):
    bucket = site.start_bucket()
    site.start_redis()
    add_nine_homes(site, with_reads=False)
    site.add_users(staff={"boss": "administrator", "clerk": "clerk"}, customers={"home": "1"})
    worker_machine = site.another_machine("worker")
    worker_machine.start_worker()
    site.serve()

    site.call(queued_work.queue_import_of_reads, reads_file(site))
    wait_until(lambda: site.count("billing_job", where="state = 'done'") == 1)
    site.command(*RUN_JANUARY)
    with site.one_process():
        site.call(queued_work.queue_delivery, paperless_accounts=[])
        site.call(queued_work.queue_backup)
    wait_until(lambda: site.count("billing_job", where="state = 'done'") == 3)

    boss = site.signed_in("boss")
    print_url = f"{site.url}/admin/deliveries/2/?part=1"
    assert "$104.00" in text_of(site.signed_in("clerk").get(print_url).content)[0]
    assert site.signed_in("home").get(print_url, allow_redirects=False).status_code in (302, 403)
    assert "/login/" in requests.get(print_url).url
    download = boss.post(f"{site.url}/admin/backups/3/", {"csrfmiddlewaretoken": boss.cookies["csrftoken"]})
    assert "manifest.json" in ZipFile(io.BytesIO(download.content)).namelist()
    assert len(bucket.names_in("statements")) == 9
    for machine in (site, worker_machine):
        folders = {path.name for path in machine.home_folder.iterdir()}
        assert not folders & {"incoming", "statements", "print", "backups", "jobs", "pulse"}
    assert "does not share" not in boss.get(f"{site.url}/admin/status/").text
    assert site.health()[1]["status"] == "ok"

    bucket.stop()
    status, answer = site.health()
    assert status == 503
    assert "Files cannot be stored in the bucket." in answer["causes"]


@pytest.mark.postgres
def test_a_job_is_held_across_machines_until_its_worker_dies(site):
    site.start_bucket()
    site.start_redis()
    add_nine_homes(site, with_reads=False)
    site.pause_after("billing.uploads._load_file", call_number=1)
    first_worker = site.another_machine("first").start_worker()
    site.call(queued_work.queue_import_of_reads, reads_file(site))
    site.wait_for_pause()
    second_machine = site.another_machine("second")

    second_machine.call(queued_work.do_job, 1)
    assert site.sql("SELECT state, attempts FROM billing_job") == [("waiting", 1)]

    kill_with_children(first_worker)
    second_machine.call(queued_work.do_job, 1)
    assert site.sql("SELECT state, attempts FROM billing_job") == [("done", 2)]


def statements_in(site):
    return {path.name: path.read_bytes() for path in site.home_folder.glob("statements/**/*.pdf")}


def test_files_move_to_a_bucket_and_back_by_copying_and_by_backup(site):
    add_nine_homes(site)
    with site.one_process():
        site.command(*RUN_JANUARY)
        site.run("export_statements", "--month=2026-01", "--out", site.folder / "out")
    statements = statements_in(site)
    bucket = site.start_bucket()

    assert "Files copied: 9. Already there: 0." in site.command("copy_files")
    assert "Files copied: 0. Already there: 9." in site.command("copy_files")
    other_machine = site.another_machine("other")
    backup = site.folder / "backup.zip"
    with other_machine.one_process():
        other_machine.command("backup", backup)
        other_machine.command("copy_files", "--to-home")
    assert statements_in(other_machine) == statements

    in_a_folder = site.beside("folder")
    in_a_folder.command("restore", backup)
    assert statements_in(in_a_folder) == statements

    in_a_bucket = site.beside("bucket")
    second_bucket = in_a_bucket.start_bucket()
    in_a_bucket.command("restore", backup)
    assert {path.name: path.read_bytes() for path in second_bucket.files.rglob("*.pdf")} == statements

    bucket.stop()
    assert_refused(site.attempt("backup", backup), "The bucket city: Files cannot be read or stored there")


def test_a_machine_with_other_keys_does_not_start(site):
    site.start_bucket()
    site.start_redis()
    site.serve()
    stranger = site.another_machine("stranger")

    stranger.env["METERBOOK_BANK_KEY"] = "another bank key that is long enough to be one"
    worker = stranger.start_program(sys.executable, "-m", "celery", "-A", "config", "worker", stderr=subprocess.PIPE)
    assert b"METERBOOK_BANK_KEY lacks the key" in worker.communicate(timeout=120)[1]
    assert worker.returncode == 1

    stranger.env["METERBOOK_SECRET_KEY"] = "another secret key"
    assert_refused(stranger.attempt("serve", "--port=0"), "METERBOOK_SECRET_KEY differs")

    stranger.command("accept_keys")
    status, answer = site.health()
    assert status == 503
    assert "This machine's METERBOOK_SECRET_KEY differs from the other machines'." in answer["causes"]


def test_boto3_is_not_imported_until_a_file_is_needed(site):
    site.start_bucket()

    assert not site.call(probes.is_imported, "boto3")
