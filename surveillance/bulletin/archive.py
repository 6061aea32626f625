"""The static archive, bulletins/index.html."""

from surveillance.settings.model import Settings
from surveillance.store.bulletins import all_bulletins
from surveillance.store.durable import write_whole
from surveillance.store.store import Store


def refresh_archive(store: Store, settings: Settings) -> None:
    """Writes the page only where it is behind the record."""
    names = [one.files[0].path.partition("/")[2] for one in all_bulletins(store) if one.files]
    page = "".join(f'<p><a href="{name}">{name}</a></p>' for name in names).encode()
    index = store.layout.bulletins / "index.html"
    if not index.is_file() or index.read_bytes() != page:
        write_whole(index, page)
