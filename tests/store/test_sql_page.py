"""docs/sql.md, on two real releases."""

import re
from datetime import UTC, datetime
from pathlib import Path

from surveillance.store.views import MACROS, VIEWS
from tests.made_history import settle

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "sql.md").read_text(encoding="utf-8")
SETTINGS = """
[analysis.auto]
only = { cause = "all" }
[analysis.monthly]
method = "takahashi"
only = { cause = "influenza" }
[bulletin.weekly]
compare = ["serfling"]
"""


def test_every_question_on_the_page_gets_an_answer(workspace, clock, shared):
    settle(workspace, SETTINGS)
    data = shared / "data" / "us"
    clock.now = datetime(2018, 3, 9, tzinfo=UTC)
    files = [data / "nchs-releases/2017-2018/NCHSData09.csv", *sorted(data.glob("nrevss/WHO*.csv"))]
    workspace.ingest(files, end="2018-03-01")
    workspace.run()
    clock.now = datetime(2018, 3, 30, tzinfo=UTC)
    workspace.ingest(data / "nchs-releases/2017-2018/NCHSData12.csv")
    workspace.run()
    workspace.issue()
    workspace.retract(2, "For the question on retractions")
    queries = re.findall(r"(?ms)^```sql\n(.*?)^```$", PAGE)
    assert len(queries) >= 15
    assert [query for query in queries if workspace.sql(query).empty] == []


def test_the_page_names_every_view():
    table = "".join(re.findall(r"(?m)^\| (`.*?) \|", PAGE))
    assert set(re.findall(r"`(\w+)", table)) == {one.name for one in (*VIEWS, *MACROS)}
