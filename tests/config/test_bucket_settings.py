"""Settings for a bucket that cannot be right are refused before anything connects."""

import environ
import pytest
from django.core.exceptions import ImproperlyConfigured

from config.services import require_shared_keys, storage_settings


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"ENDPOINT": "http://127.0.0.1:9000"}, "Set METERBOOK_S3_BUCKET too"),
        ({"BUCKET": "http://127.0.0.1/city"}, "must be a bucket's name"),
        ({"BUCKET": "city", "ENDPOINT": "127.0.0.1:9000"}, "must look like https://"),
        ({"BUCKET": "city", "ACCESS_KEY": "made-up"}, "Set both"),
    ],
)
def test_incomplete_settings_name_what_to_correct(monkeypatch, variables, cause):
    for name, value in variables.items():
        monkeypatch.setenv(f"METERBOOK_S3_{name}", value)

    with pytest.raises(ImproperlyConfigured, match=cause):
        storage_settings(environ.Env())


def test_a_bucket_needs_the_key_that_the_home_folder_has_held(monkeypatch, tmp_path):
    monkeypatch.setenv("METERBOOK_SECRET_KEY", "made-up")
    monkeypatch.delenv("METERBOOK_BANK_KEY", raising=False)
    (tmp_path / "bank-key").write_text("made-up")

    with pytest.raises(ImproperlyConfigured, match="the same METERBOOK_BANK_KEY. Copy it from .*bank-key"):
        require_shared_keys(tmp_path)
