"""Running unattended."""

from surveillance.workspace.base import Base


class Operating(Base):
    pass
