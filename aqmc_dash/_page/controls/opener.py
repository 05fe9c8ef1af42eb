"""Opens a fold while it holds something that the user must see, and closes it again afterwards."""

from ..style.widgets import Fold


class Opener:
    def __init__(self, fold: Fold) -> None:
        self._fold = fold
        self._was_needed = False
        self._has_opened = False  # a fold that the user opened is theirs to close

    def update(self, is_needed: bool, is_in_use: bool = False) -> None:
        """A fold that `is_in_use` holds the box that was edited last, and must not close under the user's hands."""
        panel = self._fold.panel
        if is_needed and not self._was_needed and panel.collapsed:
            self._fold.open()
            self._has_opened = True
        elif panel.collapsed or (self._has_opened and not is_needed and not is_in_use):
            panel.collapsed = True
            self._has_opened = False
        self._was_needed = is_needed
