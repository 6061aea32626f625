import pandas as pd

from surveillance.runs import running
from tests.made_history import analyse, deaths, step, viruses


def areas(**changed):
    return pd.concat([deaths(region="Aland", **changed), *(deaths(region=f"Area {n}") for n in range(4))])


def new_fits(workspace, run_id):
    query = f"SELECT region, cause FROM fits GROUP BY fit_id, region, cause HAVING min(run_id) = {run_id}"
    return sorted(workspace.sql(query).itertuples(index=False, name=None))


def test_a_revision_refits_its_own_series_and_no_other_region_or_cause(workspace, clock):
    analyse(workspace, "auto")
    step(workspace, clock, areas(), deaths().assign(cause="bronchitis"), viruses())
    assert new_fits(workspace, step(workspace, clock, areas(m2014_06=5))) == [("Aland", "all")]


def test_a_method_whose_epidemics_are_marked_by_another_cause_is_refitted_with_it(workspace, clock):
    analyse(workspace, "takahashi", 'only = { cause = "all" }')
    step(workspace, clock, deaths(), deaths().assign(cause="bronchitis", deaths=100))
    run_id = step(workspace, clock, deaths().assign(cause="bronchitis", deaths=101))
    assert new_fits(workspace, run_id) == [("Aland", "all")]


def test_fits_stored_in_several_parts_stay_with_their_series(workspace, clock, monkeypatch):
    monkeypatch.setattr(running, "_FITS_AT_ONCE", 2)
    analyse(workspace)
    counts = areas().reset_index(drop=True)
    step(workspace, clock, counts.assign(deaths=counts["deaths"] + counts.index))
    both = workspace.sql("SELECT observed, deaths FROM estimates JOIN deaths USING (region, period_start)")
    assert both["observed"].tolist() == both["deaths"].tolist()
    assert len(both) == len(counts)
    assert workspace.verify().ok
