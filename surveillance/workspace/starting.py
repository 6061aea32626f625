"""Making a workspace."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from surveillance.arguments import Pairs, When, checked, cut_of
from surveillance.errors import UsageError, WorkspaceError, nothing_loaded
from surveillance.readers.options import Assumptions
from surveillance.settings.analyses import AnalysisSettings
from surveillance.settings.first import first_settings
from surveillance.settings.model import DEFAULT_ANALYSIS, Settings
from surveillance.store.durable import write_whole
from surveillance.store.opening import create_store
from surveillance.vocabulary.selection import Selection
from surveillance.workspace.loading import Loading
from surveillance.workspace.publishing import Publishing

if TYPE_CHECKING:
    from surveillance.readers.given import Given

log = logging.getLogger(__name__)


class Starting(Loading, Publishing):
    def init(self) -> Self:
        """Make the folder an empty workspace. Whatever it has of one stays as it is."""
        return self._init(first_settings(Assumptions(), AnalysisSettings()))

    def report(
        self,
        files: "Given | Sequence[Given]",
        *,
        method: str = "auto",
        options: Pairs = None,
        lang: str | None = None,
        assume: Pairs = None,
        only: Pairs = None,
        start: When = None,
        end: When = None,
    ) -> Path:
        """From files to a bulletin's PDF: `init`, `ingest`, `run` and `bulletin`."""
        from surveillance.analysis.assembly import Assembler
        from surveillance.analysis.direct import holdings_of, nothing_selected
        from surveillance.estimators.catalogue import method_named
        from surveillance.readers.given import read_given
        from surveillance.store.loading import Arrival, load, tell_receipts

        assumed, cut = checked(Assumptions, assume, "assume"), cut_of(start, end)
        chosen: dict[str, Any] = {
            "method": method,
            "options": options or {},
            "only": checked(Selection, only, "only"),
        }
        analysis = checked(AnalysisSettings, chosen, "report")
        method_named(method).parse_options(analysis.options)
        settings = self._kept_settings(analysis)
        with nothing_loaded():
            read = read_given(files, settings.read_options(assumed))
        if not self._layout.settings.exists():
            readings = [reading for file in read for reading in file.readings]
            assembler = Assembler(holdings_of(readings, cut, settings), settings)
            if not assembler.inventory.select(analysis.only):
                raise nothing_selected(analysis.only, assembler)
            if assumed != Assumptions():
                log.info("What you assumed is kept in %s, and holds for later files.", self._layout.settings)
        self._init(first_settings(assumed, analysis))
        with self._writing() as (store, settings):
            tell_receipts(load(store, [Arrival(file, cut=cut) for file in read], settings))
        self.run()
        return self.bulletin(lang=lang)

    def _kept_settings(self, analysis: AnalysisSettings) -> Settings:
        if not self._layout.settings.exists():
            return Settings()
        settings = self._settings()
        if analysis not in (AnalysisSettings(), settings.analyses.get(DEFAULT_ANALYSIS)):
            raise UsageError(
                f"{self.path} is a workspace already, and its settings say what is estimated.",
                f"Change {self._layout.settings}, or choose another folder.",
            )
        return settings

    def _init(self, settings: str) -> Self:
        layout = self._layout
        try:
            for folder in (layout.inbox, layout.archive, layout.bulletins):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise WorkspaceError(f"No workspace can be made in {self.path}: {error.strerror}.") from error
        create_store(layout, self._clock)
        if not layout.settings.exists():
            write_whole(layout.settings, settings.encode())
        return self
