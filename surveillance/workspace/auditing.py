"""Asking what was said, from what, and why it moved."""

from surveillance.workspace.base import Base


class Auditing(Base):
    pass
