"""The exceptions whose message is meant for the user."""


class DlsqError(Exception):
    """Base of every error this package raises on purpose."""


class InputError(DlsqError):
    """A scenario, recording, parameter or argument cannot be used."""
