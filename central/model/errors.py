"""The errors that a user can mend."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; the command line exits with 2."""


class UnknownNameError(InputError):
    """No such site, house or device."""


class NotDrivenError(InputError):
    """The site is starting, has failed, or is driven by another instance. The message says which."""


def error_line(error: BaseException) -> str:
    """Returns the error as one line. A database's statement and values are left out."""
    cause = getattr(error, "orig", None) or error
    return next(iter(str(cause).strip().splitlines()), type(cause).__name__)
