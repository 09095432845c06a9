"""Tests never see the developer's own installation. TEST_DATABASE_URL runs them on PostgreSQL."""

import atexit
import os
import shutil
import sys
import tempfile

# Many containers turn Python's bytecode cache off. Every run and every worker would then compile all our code again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

os.environ["METERBOOK_HOME"] = tempfile.mkdtemp(prefix="meterbook-tests-")
atexit.register(shutil.rmtree, os.environ["METERBOOK_HOME"], ignore_errors=True)
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
os.environ["REDIS_URL"] = ""
for name in [name for name in os.environ if name.startswith("METERBOOK_S3_")]:
    del os.environ[name]

from config.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
