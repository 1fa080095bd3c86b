"""Telling the user of an error."""

from napari.utils.notifications import notification_manager, show_error

from ...run.observer import EXPLAINED


def notify(error: Exception) -> None:
    """Show an error: in plain words if it has them, else with its traceback."""
    if isinstance(error, EXPLAINED) and str(error):
        show_error(str(error))
    else:
        notification_manager.receive_error(type(error), error, error.__traceback__)
