"""napari's notices, in plain text."""

from napari.utils import notifications

from ...run.observer import EXPLAINED

_WORD_JOINER = "\u2060"


def as_plain_text(text: str) -> str:
    """A notice shows what looks like HTML as such. An invisible character keeps a file's name from looking so."""
    return text.replace("<", "<" + _WORD_JOINER).replace("&", "&" + _WORD_JOINER)


def show_info(text: str) -> None:
    notifications.show_info(as_plain_text(text))


def show_warning(text: str) -> None:
    notifications.show_warning(as_plain_text(text))


def notify(error: Exception) -> None:
    """Show an error: in plain words if it has them, else with its traceback."""
    if isinstance(error, EXPLAINED) and str(error):
        notifications.show_error(as_plain_text(str(error)))
    else:
        notifications.notification_manager.receive_error(type(error), error, error.__traceback__)
