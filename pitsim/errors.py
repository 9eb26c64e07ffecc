"""The errors that pitsim raises on purpose. Their messages are written for the user."""


class PitsimError(Exception):
    """Base of the errors that the command line prints without a traceback."""

    exit_code = 1


class InputError(PitsimError):
    """Input that cannot be used. The message names the file, the place and the fix."""

    exit_code = 2


class ScenarioError(InputError):
    """A scenario refused after it was read. The message names the key, but not the file."""


class RunError(PitsimError):
    """A computation that failed on valid input. The message says when and why."""
