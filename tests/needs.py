import os

import pytest


def lacking(reason):
    """Skip a test for want of something that CI installs. There it is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
