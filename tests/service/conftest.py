import pytest

from tests.loopback import mail_server, web_server
from tests.made_service import ON_FRIDAYS, ONE_SERIES, configure


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def weekly(workspace):
    configure(workspace, ONE_SERIES, ON_FRIDAYS)
    return workspace


@pytest.fixture
def web():
    with web_server() as server:
        yield server


@pytest.fixture
def mailbox():
    with mail_server() as server:
        yield server
