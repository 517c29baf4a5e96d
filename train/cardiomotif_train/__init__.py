"""The trainer."""

import cardiomotif  # noqa: F401  # it forwards the trainer's old names too
