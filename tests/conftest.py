import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import surveillance
from surveillance.cli import main
from surveillance.demo.clock import SetClock

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of publishers' files and reference outputs, whose terms keep them out of the project."""
    if not (SHARED / "data").is_dir():
        reason = "publishers' files and reference outputs are not in ../shared"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture
def clock():
    return SetClock(datetime(2026, 6, 1, 12, tzinfo=UTC))


@pytest.fixture(scope="session")
def empty_folder(tmp_path_factory):
    """Copied for each test, which is quicker than migrating anew."""
    return surveillance.Workspace(tmp_path_factory.mktemp("empty")).init().path


@pytest.fixture
def workspace(tmp_path, clock, empty_folder):
    return surveillance.Workspace(shutil.copytree(empty_folder, tmp_path / "workspace"), clock=clock)


@pytest.fixture
def cli():
    """Runs the command in this process. Anything but a planned exit fails the test."""

    def run(*arguments, **given):
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **given)

    return run
