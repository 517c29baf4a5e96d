"""Heart screening by motifs. A screening aid, not a diagnosis or a medical device.

The names here are the public interface; the modules behind them may change.
"""

from typing import TYPE_CHECKING, Any

from cardiomotif.registry import Registry

if TYPE_CHECKING:
    from cardiomotif.ecg.beats import find_beats as find_beats
    from cardiomotif.ecg.recording import Ecg as Ecg
    from cardiomotif.errors import CardiomotifError as CardiomotifError
    from cardiomotif.errors import InconclusiveError as InconclusiveError
    from cardiomotif.model import Model as Model
    from cardiomotif.model import load as load
    from cardiomotif.model import screen as screen
    from cardiomotif.paper.digitizing import digitize as digitize
    from cardiomotif.paper.page import Page as Page
    from cardiomotif.results import Finding as Finding
    from cardiomotif.results import Result as Result
    from cardiomotif.sound.recording import Sound as Sound

__version__ = "0.1.0"

# Imported on first use, so that screening a sound loads nothing that only pictures or signals need.
_PUBLIC = Registry(
    {
        "CardiomotifError": "cardiomotif.errors:CardiomotifError",
        "Ecg": "cardiomotif.ecg.recording:Ecg",
        "Finding": "cardiomotif.results:Finding",
        "InconclusiveError": "cardiomotif.errors:InconclusiveError",
        "Model": "cardiomotif.model:Model",
        "Page": "cardiomotif.paper.page:Page",
        "Result": "cardiomotif.results:Result",
        "Sound": "cardiomotif.sound.recording:Sound",
        "find_beats": "cardiomotif.ecg.beats:find_beats",
        "digitize": "cardiomotif.paper.digitizing:digitize",
        "load": "cardiomotif.model:load",
        "screen": "cardiomotif.model:screen",
    }
)
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'cardiomotif' has no attribute '{name}'")
    globals()[name] = _PUBLIC[name]
    return globals()[name]


def __dir__() -> list[str]:
    return list(_PUBLIC)
