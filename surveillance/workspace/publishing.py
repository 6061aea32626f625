"""Bulletins."""

from surveillance.workspace.base import Base


class Publishing(Base):
    pass
