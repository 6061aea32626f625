"""The first format."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "whole": sa.Integer(),
    "number": sa.Double(),
    "text": sa.String(),
    "flag": sa.Boolean(),
    "day": sa.Date(),
    "time": sa.DateTime(timezone=True),
}
_TABLES = {
    "audit_entry": """
        entry_id:whole logged_at:time actor:text action:text subject:text detail:text seals:text
        previous_hash:text hash:text
    """,
    "bulletin": """
        bulletin_id:whole name:text lang:text kind:text number:whole correction:whole run_id:whole
        by_update:flag due_at:time made_at:time issued_by:text reason:text title:text period_start:day
        period_end:day sentences:text new_signals:text commentary:text stem:text pdf_sha256:text
        html_sha256:text csv_sha256:text entry_id:whole line:whole
    """,
    "bulletin_figure": """
        bulletin_id:whole key:text value:number printed:number text:text drawn:flag run_id:whole
        fit_id:whole result_view:text result_column:text season:text period_start:day virus:text
        entry_id:whole line:whole
    """,
    "delivery": """
        delivery_id:whole file_name:text sha256:text archive_sha256:text layout:text part:whole source:text
        known_at:time received_at:time last_day:day options:text new_rows:whole revised_rows:whole
        unchanged_rows:whole withdrawn_rows:whole notes:text entry_id:whole line:whole
    """,
    "delivery_decision": """
        delivery_id:whole status:text reason:text decided_at:time entry_id:whole line:whole
    """,
    "series": """
        series_id:whole source:text measure:text region:text age:text sex:text subject:text period_kind:text
        entry_id:whole line:whole
    """,
    "observation": """
        delivery_id:whole series_id:whole period_start:day period_end:day value:number status:text
        file_row:whole file_place:text entry_id:whole line:whole
    """,
    "observation_change": """
        delivery_id:whole series_id:whole period_start:day period_end:day value:number status:text
        file_row:whole file_place:text known_at:time
    """,
    "fit": """
        fit_id:whole fit_hash:text method:text method_version:whole options:text source:text region:text
        age:text sex:text cause:text period_kind:text fitted:flag entry_id:whole line:whole
    """,
    "fit_period": """
        fit_id:whole method:text period_start:day period_end:day season:text observed:number
        completeness:number expected:number expected_low:number expected_high:number threshold:number
        z:number epidemic:flag excess:number excess_low:number excess_high:number baseline:text
        attribution:text provisional:flag incomplete:flag judged:number event:flag summed:flag
        entry_id:whole line:whole
    """,
    "fit_season": """
        fit_id:whole method:text season:text season_start:day season_end:day complete:flag observed:number
        expected:number excess:number excess_low:number excess_high:number excess_per_100k:number
        range_kind:text baseline:text attribution:text provisional:flag event:flag winter_excess:flag
        above_expected:number above_expected_low:number above_expected_high:number population:number
        dominant_viruses:text implausible:flag severity:text rank:whole ranked_among:whole
        overlapping_seasons:text entry_id:whole line:whole
    """,
    "fit_virus": """
        fit_id:whole method:text season:text virus:text excess:number excess_low:number excess_high:number
        attribution:text entry_id:whole line:whole
    """,
    "fit_diagnostic": """
        fit_id:whole kind:text name:text value:number standard_error:number message:text entry_id:whole
        line:whole
    """,
    "run": """
        run_id:whole as_of:time created_at:time retrospective:flag settings:text product_version:text
        library_versions:text notes:text entry_id:whole line:whole
    """,
    "run_delivery": """
        run_id:whole delivery_id:whole entry_id:whole line:whole
    """,
    "run_fit": """
        run_id:whole analysis:text fit_id:whole entry_id:whole line:whole
    """,
    "run_headline": """
        run_id:whole bulletin:text analysis:text fit_id:whole note:text entry_id:whole line:whole
    """,
    "run_nowcast": """
        run_id:whole source:text region:text age:text sex:text cause:text period_kind:text period_start:day
        period_end:day reported:number nowcast:number nowcast_low:number nowcast_high:number
        completeness:number entry_id:whole line:whole
    """,
    "run_rate": """
        run_id:whole analysis:text source:text region:text sex:text cause:text period_kind:text season:text
        standard:text complete:flag deaths_per_100k:number excess_per_100k:number excess_per_100k_low:number
        excess_per_100k_high:number entry_id:whole line:whole
    """,
    "run_prediction": """
        run_id:whole analysis:text source:text region:text age:text sex:text cause:text period_kind:text
        season:text sentinel_excess:number sentinel_complete:flag predicted:number predicted_low:number
        predicted_high:number seasons_fitted:whole correlation:number entry_id:whole line:whole
    """,
}


def upgrade() -> None:
    for table, columns in _TABLES.items():
        typed = (column.split(":") for column in columns.split())
        op.create_table(table, *(sa.Column(name, _TYPES[kind]) for name, kind in typed))
