import json

import pandas as pd
import pytest

from surveillance.errors import UsageError

ENDLESS = "SELECT count(*) FROM range(1000000000) a, range(1000000) b WHERE a.range + b.range = -1"


@pytest.fixture
def loaded(workspace):
    workspace.ingest(pd.DataFrame({"period": ["2024-01", "2024-02"], "deaths": [10, 12]}))
    return workspace


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_select_gives_a_frame_and_colons_and_percent_signs_stay_text(loaded):
    rows = loaded.sql("SELECT period_start, deaths, ':a 5%' AS said FROM deaths ORDER BY 1; -- both")
    assert rows["deaths"].tolist() == [10, 12]
    assert rows["period_start"][0] == pd.Timestamp("2024-01-01")
    assert set(rows["said"]) == {":a 5%"}


@pytest.mark.duckdb_only
@pytest.mark.parametrize(
    "query",
    [
        "",
        "DELETE FROM observation",
        "DROP VIEW deaths",
        "CREATE TEMP TABLE mine AS SELECT 1",
        "SELECT 1; SELECT 2",
        "SELECT 1; DELETE FROM observation",
        "SET enable_external_access = true",
        "COPY (SELECT 1) TO '{folder}/out.csv'",
        "COPY (SELECT 1) TO '{store}'",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{store}'",
        "EXPORT DATABASE '{folder}/dump'",
        "ATTACH '{folder}/other.duckdb'",
        "SELECT * FROM '{folder}/private.csv'",
        "SELECT * FROM read_text('{folder}/private.csv')",
        "SELECT * FROM glob('{folder}/*')",
        "SELECT * FROM query('DELETE FROM observation')",
    ],
)
def test_a_query_can_write_nothing_and_read_no_other_file(loaded, tmp_path, query):
    (tmp_path / "private.csv").write_text("a\n1\n")
    before = files_under(tmp_path)
    with pytest.raises(UsageError):
        loaded.sql(query.format(folder=tmp_path, store=loaded.path / "surveillance.duckdb"))
    assert files_under(tmp_path) == before


@pytest.mark.duckdb_only
def test_a_long_query_is_stopped(workspace):
    with pytest.raises(UsageError, match=r"stopped after 0\.2 seconds"):
        workspace.sql(ENDLESS, seconds=0.2)
    with pytest.raises(UsageError, match="stopped after"):
        workspace.sql(ENDLESS, seconds=1e-6)
    with pytest.raises(UsageError, match="time limit"):
        workspace.sql("SELECT 1", seconds=0)


def test_a_mistake_in_a_query_gets_the_databases_words_and_exit_2(workspace, cli):
    result = cli("-w", workspace.path, "sql", "SELECT daeths FROM deaths")
    assert result.exit_code == 2
    assert "daeths" in result.stderr


@pytest.mark.duckdb_only
def test_the_command_prints_any_type_and_reads_standard_input(loaded, cli):
    query = "SELECT sum(delivery_id) AS n, list(deaths) AS l, {'a': 1} AS s, INTERVAL 1 DAY AS i FROM deaths"
    for output in ("table", "csv", "json"):
        result = cli("-w", loaded.path, "sql", "-", "--format", output, input=query)
        assert result.exit_code == 0
    row = json.loads(result.stdout)[0]
    assert (row["n"], sorted(row["l"]), row["s"]) == (2, [10, 12], {"a": 1})


@pytest.mark.duckdb_only
def test_every_view_and_column_has_a_comment(workspace):
    columns = workspace.sql(
        "SELECT view_name, v.comment AS of_view, c.comment FROM duckdb_views() v "
        "JOIN duckdb_columns() c ON table_oid = view_oid WHERE NOT v.internal"
    )
    assert {"deaths", "runs", "nowcasts", "audit_log"} <= set(columns["view_name"])
    assert columns.notna().all().all()
