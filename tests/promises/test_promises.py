import json
import shutil

import pytest

import surveillance
from surveillance.store.migration import FORMAT
from tests.made_history import deaths
from tests.promises.keep import HERE, PROMISED, rows_of, simulated
from tests.promises.surface import surface

KEPT = sorted(HERE.glob("format-*.tar.xz"))


@pytest.mark.duckdb_only
def test_no_public_name_of_a_release_has_gone(workspace):
    promised = set(PROMISED.read_text().splitlines())
    assert {line.split()[0] for line in promised} == {
        "command",
        "setting",
        "method",
        "python",
        "template",
        "sql",
    }
    assert sorted(promised - surface(workspace)) == []


def test_a_workspace_of_this_format_is_kept():
    assert KEPT[-1].name == f"format-{FORMAT}.tar.xz", "Run `python -m tests.promises.keep`."


@pytest.mark.parametrize("kept", KEPT, ids=lambda path: path.name)
def test_a_workspace_of_every_release_opens_whole_and_goes_on(kept, tmp_path):
    shutil.unpack_archive(kept, tmp_path)
    workspace = surveillance.Workspace(tmp_path)
    for view, then in json.loads((tmp_path / "views.json").read_text()).items():
        assert rows_of(workspace, view, ", ".join(f'"{column}"' for column in then["columns"])) == then, view
    assert workspace.verify().ok

    workspace.ingest(simulated(deaths(m2017_03=90)))
    (issued,) = workspace.update().bulletins
    assert (issued.number, issued.run_id) == (2, 3)
    assert workspace.verify(runs=[3]).ok
