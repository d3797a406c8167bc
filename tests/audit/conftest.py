import pytest

import symruin as sr


@pytest.fixture(autouse=True)
def _patience():
    """No verdict here may depend on the speed of the machine."""
    with sr.budget(900):
        yield
