"""The time loop, and the equations that it solves."""

import pitsim.fem  # noqa: F401  (says what to install, before anything else is missed)
