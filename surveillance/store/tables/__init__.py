"""The tables. Analysts use the views, so these are free to change with a migration."""

from surveillance.store.tables import bulletins, deliveries, runs
from surveillance.store.tables.base import metadata

__all__ = ["bulletins", "deliveries", "metadata", "runs"]
