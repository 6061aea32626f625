"""Views of bulletins."""

from surveillance.store.views.view import View

VIEWS: tuple[View, ...] = ()
