"""Stored files in the home folder, and the locks of long work. tests/processes/test_bucket.py has the bucket."""

import io

import pytest
from django.core.files.storage import default_storage

from common.db.process_locks import process_lock
from common.files.storage.paths import StoredPath


class BreaksHalfway(io.BytesIO):
    def read(self, size=-1):
        if self.tell():
            raise OSError("The upload was cut off.")
        return super().read(3)


def test_a_stored_file_lies_in_the_home_folder_for_its_owner_alone(home):
    StoredPath("print/1-1.pdf").write_bytes(b"whole")

    path = home / "home" / "print" / "1-1.pdf"
    assert path.read_bytes() == b"whole"
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_write_that_breaks_leaves_the_earlier_file(home):
    path = StoredPath("print/1-1.pdf")
    path.write_bytes(b"earlier")

    with pytest.raises(OSError, match="cut off"):
        path.save(BreaksHalfway(b"later and longer"))

    assert path.read_bytes() == b"earlier"
    assert path.parent.iterdir() == [path]


def test_an_attachment_that_breaks_leaves_no_file(home):
    with pytest.raises(OSError, match="cut off"):
        default_storage.save("a/contract.pdf", BreaksHalfway(b"%PDF-1.7"))

    assert StoredPath("uploads/a").iterdir() == []


def test_copies_of_watched_files_stay_beside_a_watched_folder_on_another_disk(home, settings):
    settings.WATCHED_ROOT = str(home / "share")

    StoredPath("watched/rmu/taken/a").write_bytes(b"reads")

    assert (home / "share" / "rmu" / "taken" / "a").read_bytes() == b"reads"


def is_free(name):
    with process_lock(name, wait=False) as is_ours:
        return is_ours


def test_a_process_lock_keeps_others_out_until_its_block_ends(db, home):
    with process_lock("job-1", wait=True):
        assert not is_free("job-1")
        assert is_free("job-2")

    assert is_free("job-1")
