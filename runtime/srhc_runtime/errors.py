"""The exceptions that every srhc package raises. This module imports nothing."""


class Error(Exception):
    """Base of everything srhc raises on purpose."""


class SpecError(Error, ValueError):
    """The user's input is wrong. The message names the key or argument."""


class BuildError(Error):
    """A controller could not be generated, compiled or loaded."""
