"""The Python face of a workspace: a short method for each command.

Methods import what they need when called, so that a quick command never waits for a slow library.
"""

from surveillance.workspace.auditing import Auditing
from surveillance.workspace.backtesting import Backtesting
from surveillance.workspace.moving import Moving
from surveillance.workspace.operating import Operating
from surveillance.workspace.starting import Starting


class Workspace(Starting, Auditing, Backtesting, Operating, Moving):
    """A folder with its settings, store, archive and bulletins. Messages go to the `surveillance` logger."""
