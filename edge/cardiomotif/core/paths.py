"""Where the models that come with the package are."""

from pathlib import Path

MODELS_FOLDER = Path(__file__).parent.parent / "models"
