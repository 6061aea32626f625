import re
import tomllib

import pytest

from surveillance.errors import SettingsError
from surveillance.settings.loading import load_settings
from surveillance.settings.model import Settings


def test_the_first_settings_change_nothing_and_their_examples_are_valid(empty_folder):
    path = empty_folder / "surveillance.toml"
    assert load_settings(path) == Settings()
    examples = re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text())
    assert Settings.model_validate(tomllib.loads(examples)).bulletin["weekly"].headline == "states"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[source.a]\n\nincomplete_periods = -1", "line 3: source.a.incomplete_periods cannot be"),
        ("# note\n[analyses.a]", 'line 2: "analyses" is unknown. Did you mean "analysis"?'),
        ('[analysis.a]\nonly = { regoin = "US" }', 'line 2: "analysis.a.only.regoin" is unknown'),
        ('[event."big quake"]\nspan = "2011-13"', "line 2: .*13 is not a month"),
        ("\n[event.quake]", "line 2: event.quake: it needs a span"),
        ('[bulletin.b]\nheadline = "nope"', 'line 2: .*no analysis "nope"'),
        ('[bulletin."../up"]', "line 1: .*letters, digits"),
        ('[region.A]\nparts = ["B"]\n[region.B]\nparts = ["A"]', "line 2: .*part of itself"),
        ("[source.a]\nkind = snapshot", "not valid TOML.*line 2"),
        ('[analysis.a]\nmethod = "serfing"', 'line 2: There is no method "serfing"'),
        (
            '[analysis.a]\nmethod = "serfling"\n[analysis.a.options]\ntrend = 1\nharmonics = -1',
            "line 5: .*harmonics",
        ),
    ],
)
def test_a_mistake_names_its_line(workspace, text, said):
    (workspace.path / "surveillance.toml").write_text(text)
    with pytest.raises(SettingsError, match=said):
        workspace.run()


def test_settings_in_another_encoding_are_refused_with_the_cure(tmp_path):
    (tmp_path / "s.toml").write_text("# 死亡", encoding="cp932")
    with pytest.raises(SettingsError, match="UTF-8"):
        load_settings(tmp_path / "s.toml")


def test_a_run_records_the_settings_that_shape_it_and_no_others():
    shaping = {
        "analysis": {"a": {"only": {"region": "US"}}},
        "bulletin": {"b": {}},
        "event": {"covid19": {"enabled": False}},
    }
    others = {"compute": {"workers": 1}, "source": {"s": {"overdue_after_days": 3}}}
    recorded = Settings.model_validate(shaping | others).for_run()
    assert Settings.model_validate_json(recorded) == Settings.model_validate(shaping)
