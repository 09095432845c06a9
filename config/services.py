"""Turning the addresses of the mail server, of Redis and of the bucket into settings."""

import os
import posixpath
import re
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

SMTP_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
MAIL_PORTS = {"smtp": 25, "smtp+tls": 587, "smtps": 465, "smtp+ssl": 465}
STARTTLS_PORTS = (25, 587)
BUCKET_BACKEND = "common.files.storage.bucket.BucketStorage"
BUCKET_NAME = re.compile(r"[\w.-]+", re.ASCII)
ENDPOINT = re.compile(r"https?://([A-Za-z0-9.-]+|\[[0-9A-Fa-f:]+\])(:\d+)?(/\S*)?")
KEY_FILES = {"METERBOOK_SECRET_KEY": "secret-key", "METERBOOK_BANK_KEY": "bank-key"}


def mail_settings(url: str) -> dict[str, Any]:
    try:
        mail: dict[str, Any] = environ.Env.email_url_config(url)
    except ValueError:
        raise ImproperlyConfigured("EMAIL_URL must look like smtps://user:password@host:465.") from None
    scheme = urlsplit(url).scheme
    mail["EMAIL_PORT"] = mail["EMAIL_PORT"] or MAIL_PORTS.get(scheme)
    # smtps means TLS from the first byte, but django-environ takes it for STARTTLS. An address that relied on that
    # names one of STARTTLS's ports, and keeps working.
    if scheme == "smtps" and mail["EMAIL_PORT"] not in STARTTLS_PORTS:
        mail["EMAIL_USE_SSL"] = True
        mail["EMAIL_USE_TLS"] = False
    return mail


def redis_tls_options(url: str) -> dict[str, Any]:
    """Return the options that check a rediss:// server's certificate and name. Unless told, Celery checks neither."""
    if urlsplit(url).scheme != "rediss":
        return {}
    return {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}


def storage_settings(env: environ.Env) -> dict[str, dict[str, Any]]:
    """Return Django's STORAGES. "home" has every stored file, and "default" is its folder of uploads."""
    static = {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"}
    bucket = _bucket_options(env)
    if not bucket:
        return {
            "home": {"BACKEND": "common.files.storage.folder.HomeStorage"},
            "default": {"BACKEND": "common.files.storage.folder.FolderStorage"},
            "staticfiles": static,
        }
    uploads = bucket | {"location": posixpath.join(bucket["location"], "uploads")}
    return {
        "home": {"BACKEND": BUCKET_BACKEND, "OPTIONS": bucket},
        "default": {"BACKEND": BUCKET_BACKEND, "OPTIONS": uploads},
        "staticfiles": static,
    }


def _bucket_options(env: environ.Env) -> dict[str, Any]:
    name, _slash, folder = env.str("METERBOOK_S3_BUCKET", "").removeprefix("s3://").partition("/")
    endpoint = env.str("METERBOOK_S3_ENDPOINT", "")
    access_key = env.str("METERBOOK_S3_ACCESS_KEY", "")
    secret_key = os.environ.get("METERBOOK_S3_SECRET_KEY", "")  # django-environ gives a leading $ a meaning.
    if not name:
        if endpoint or access_key or secret_key:
            raise ImproperlyConfigured("Set METERBOOK_S3_BUCKET too, or unset the other METERBOOK_S3 settings.")
        return {}
    if not BUCKET_NAME.fullmatch(name):
        raise ImproperlyConfigured("METERBOOK_S3_BUCKET must be a bucket's name, such as meterbook or city/meterbook.")
    if endpoint and not ENDPOINT.fullmatch(endpoint):
        raise ImproperlyConfigured("METERBOOK_S3_ENDPOINT must look like https://s3.example.org.")
    if bool(access_key) != bool(secret_key):
        raise ImproperlyConfigured("Set both METERBOOK_S3_ACCESS_KEY and METERBOOK_S3_SECRET_KEY, or neither.")
    options = {
        "bucket_name": name,
        "endpoint_url": endpoint,
        "region_name": env.str("METERBOOK_S3_REGION", ""),
        "access_key": access_key,
        "secret_key": secret_key,
    }
    return {option: value for option, value in options.items() if value} | {"location": folder.strip("/")}


def require_shared_keys(home: Path) -> None:
    """A bucket is for several machines, and a key that each one made for itself would differ from the others'."""
    for variable, file_name in KEY_FILES.items():
        if os.environ.get(variable):
            continue
        if (home / file_name).exists():
            advice = f"Copy it from {home / file_name} on the machine that has served until now."
        else:
            advice = "Copy it from the other machines. If none has one yet, choose 32 or more random characters."
        raise ImproperlyConfigured(f"With METERBOOK_S3_BUCKET, every machine needs the same {variable}. {advice}")
