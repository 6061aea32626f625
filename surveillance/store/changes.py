"""The derived table of changes, from which the views and the runs read.

Deliveries are stored whole, since a release that is loaded late can make a repeated value a change.
"""

from datetime import datetime

from sqlalchemy import text

from surveillance.store.store import Store
from surveillance.store.tables.deliveries import observation_change

COLUMNS = "delivery_id, series_id, period_start, period_end, value, status, file_row, file_place, known_at"

DECISIONS = """
    SELECT delivery_id, status, reason, decided_at FROM (
        SELECT *, row_number() OVER (PARTITION BY delivery_id ORDER BY entry_id DESC) AS age
        FROM delivery_decision
    ) decided WHERE age = 1
"""
COUNTING_OBSERVATIONS = f"""
    SELECT observation.*, delivery.known_at
    FROM observation JOIN delivery USING (delivery_id) JOIN ({DECISIONS}) decision USING (delivery_id)
    WHERE decision.status = 'accepted'
"""
_ITS_SERIES = "series_id IN (SELECT DISTINCT series_id FROM observation WHERE delivery_id = :delivery_id)"
_FROM_IT_ON = "(known_at > :known_at OR (known_at = :known_at AND delivery_id >= :delivery_id))"


def latest(condition: str = "true") -> str:
    """Each period's last change among those that meet the condition, withdrawals included."""
    return f"""
        SELECT {COLUMNS} FROM (
            SELECT *, row_number() OVER (
                PARTITION BY series_id, period_start ORDER BY known_at DESC, delivery_id DESC
            ) AS age
            FROM observation_change WHERE {condition}
        ) ranked WHERE age = 1
    """


def changes_among(statements: str) -> str:
    """Those that differ from the statement before. A period starts out as if withdrawn."""
    return f"""
        SELECT {COLUMNS} FROM (
            SELECT *, lag(value) OVER earlier AS value_before, lag(status) OVER earlier AS status_before
            FROM ({statements}) stated
            WINDOW earlier AS (PARTITION BY series_id, period_start ORDER BY known_at, delivery_id)
        ) compared
        WHERE value IS DISTINCT FROM value_before OR status <> coalesce(status_before, 'withdrawn')
    """


def rebuild_from(store: Store, delivery_id: int, known_at: datetime) -> None:
    """After a delivery began or ceased to count: its series' changes, from its `known_at` on."""
    values = {"delivery_id": delivery_id, "known_at": known_at}
    execute = store.connection.execute
    execute(text(f"DELETE FROM observation_change WHERE {_ITS_SERIES} AND {_FROM_IT_ON}"), values)
    accepted = f"SELECT delivery_id FROM delivery JOIN ({DECISIONS}) decision USING (delivery_id)"
    counting = (
        execute(text(f"{accepted} WHERE status = 'accepted' AND {_FROM_IT_ON}"), values).scalars().all()
    )
    if not counting:
        return
    earlier = text(f"SELECT 1 FROM observation_change WHERE {_ITS_SERIES} LIMIT 1")
    if counting == [delivery_id] and not store.rows(earlier, **values):
        # A first delivery is often the largest, and has nothing to be compared with.
        changed = f"""
            SELECT {COLUMNS.replace("known_at", ":known_at")} FROM observation
            WHERE delivery_id = :delivery_id AND status <> 'withdrawn'
        """
    else:
        # The bound on delivery_id lets the database pass over all earlier deliveries unread.
        statements = f"""
            {latest(_ITS_SERIES)}
            UNION ALL
            SELECT {COLUMNS}
            FROM ({COUNTING_OBSERVATIONS} AND observation.delivery_id >= {min(counting)}) later
            WHERE {_ITS_SERIES} AND {_FROM_IT_ON}
        """
        changed = f"SELECT * FROM ({changes_among(statements)}) changed WHERE {_FROM_IT_ON}"
    execute(text(f"INSERT INTO observation_change ({COLUMNS}) {changed}"), values)
    store.backend.analyse(store.connection, observation_change)
