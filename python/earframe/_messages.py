"""What the command would print beside its work."""

import inspect
import logging
import warnings


class EarframeWarning(UserWarning):
    """Something may be wrong with a recording or a setting, though the work went on."""


def pass_on(messages: list[tuple[bool, str]]) -> None:
    """Warnings point at the caller's line. Notes go to the logger `earframe`."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for is_warning, message in messages:
        if is_warning:
            warnings.warn(message, EarframeWarning, stacklevel=level)
        else:
            logging.getLogger("earframe").info("%s", message)
