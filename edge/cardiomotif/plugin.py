"""All that another package needs to write a feature block. These names keep working in every release.

Each is imported on first use, so a matcher runs without the trainer. `PreparedPage` needs the `photo` extra.
"""

from cardiomotif.core.extras import needs_extra
from cardiomotif.core.registry import Registry

_FOR_MATCHERS: Registry[object] = Registry(
    {
        "Array": "cardiomotif.core.arrays:Array",
        "Match": "cardiomotif.core.matcher:Match",
        "Matcher": "cardiomotif.core.matcher:Matcher",
        "MotifMatcher": "cardiomotif.core.matcher:MotifMatcher",
        "Phonogram": "cardiomotif.sound.prepared:Phonogram",
        "PreparedEcg": "cardiomotif.ecg.prepared:PreparedEcg",
        "PreparedPage": "cardiomotif.paper.prepared:PreparedPage",
        "sketch": "cardiomotif.core.svg:sketch",
    }
)
# By name, since the runtime may not import the trainer.
_FOR_TRAINING: Registry[object] = Registry(
    {
        "Block": "cardiomotif_train.core.block:Block",
        "Examples": "cardiomotif_train.core.block:Examples",
        "FixedBlock": "cardiomotif_train.core.block:FixedBlock",
    }
)
__all__ = [*_FOR_MATCHERS, *_FOR_TRAINING]


def __getattr__(name: str) -> object:
    if name in _FOR_MATCHERS:
        return _FOR_MATCHERS[name]
    if name in _FOR_TRAINING:
        with needs_extra("train", f"cardiomotif.plugin.{name}"):
            return _FOR_TRAINING[name]
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
