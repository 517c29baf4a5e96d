"""The one table of names that earlier releases had, and the import hook that forwards them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module, with the modules that now hold its contents.
MOVED = {
    # What the manual imported.
    "cardiomotif.arrays": ["cardiomotif.core.arrays"],
    "cardiomotif.blocks": ["cardiomotif.core.matcher", "cardiomotif.screening.registries"],
    "cardiomotif.sound.phonogram": ["cardiomotif.sound.prepared"],
    "cardiomotif_train.ecg.simulation": ["cardiomotif_train.ecg.simulators.dipole"],
    "cardiomotif_train.paper.photographing": ["cardiomotif_train.paper.simulators.camera"],
    "cardiomotif_train.paper.simulating": ["cardiomotif_train.paper.simulators.pages"],
    "cardiomotif_train.paper.styles": ["cardiomotif_train.paper.simulators.styles"],
    # The digitiser's steps, which it named.
    "cardiomotif.paper.arranging": ["cardiomotif.paper.digitiser.layout.arrangement"],
    "cardiomotif.paper.calibration": ["cardiomotif.paper.digitiser.layout.calibration"],
    "cardiomotif.paper.candidates": ["cardiomotif.paper.digitiser.tracing.candidates"],
    "cardiomotif.paper.flattening": ["cardiomotif.paper.digitiser.flattening.warp"],
    "cardiomotif.paper.frames": ["cardiomotif.paper.digitiser.tracing.borders"],
    "cardiomotif.paper.grid": ["cardiomotif.paper.digitiser.flattening.grid"],
    "cardiomotif.paper.ink": ["cardiomotif.paper.digitiser.tracing.ink"],
    "cardiomotif.paper.lighting": ["cardiomotif.paper.digitiser.flattening.lighting"],
    "cardiomotif.paper.measuring": ["cardiomotif.paper.digitiser.layout.extraction"],
    "cardiomotif.paper.mending": ["cardiomotif.paper.digitiser.tracing.repair"],
    "cardiomotif.paper.mesh": ["cardiomotif.paper.digitiser.flattening.mesh"],
    "cardiomotif.paper.paths": ["cardiomotif.paper.digitiser.tracing.viterbi"],
    "cardiomotif.paper.pulses": ["cardiomotif.paper.digitiser.layout.pulses"],
    "cardiomotif.paper.smoothing": ["cardiomotif.paper.digitiser.flattening.smoothing"],
    "cardiomotif.paper.tracing": ["cardiomotif.paper.digitiser.tracing.following"],
    "cardiomotif.paper.views": ["cardiomotif.paper.digitiser.layout.orientation"],
    # What else a block that was written by it may need.
    "cardiomotif.backends": ["cardiomotif.core.backends"],
    "cardiomotif.bundle": ["cardiomotif.screening.bundle"],
    "cardiomotif.ecg.filters": ["cardiomotif.ecg.processing.filters"],
    "cardiomotif.photo": ["cardiomotif.paper"],
    "cardiomotif.photo.prepared": ["cardiomotif.paper.prepared"],
    "cardiomotif.report.drawing": ["cardiomotif.core.svg"],
    "cardiomotif.sound.frames": ["cardiomotif.sound.processing.frames"],
    "cardiomotif_train.photo": ["cardiomotif_train.paper"],
    "cardiomotif_train.sound.simulation": ["cardiomotif_train.sound.simulators.heart"],
    # Where pickles look for the public names, and for the blocks of a scikit-learn pipeline.
    "cardiomotif.ecg.beats": ["cardiomotif.ecg.processing.beats"],
    "cardiomotif.ecg.counted_motifs": ["cardiomotif.ecg.blocks.counted_motifs"],
    "cardiomotif.ecg.motifs": ["cardiomotif.ecg.blocks.beat_motifs"],
    "cardiomotif.ecg.rhythm": ["cardiomotif.ecg.blocks.rhythm"],
    "cardiomotif.ecg.wavelets": ["cardiomotif.ecg.blocks.wavelets"],
    "cardiomotif.ecg.waves": ["cardiomotif.ecg.blocks.waves"],
    "cardiomotif.errors": ["cardiomotif.core.errors"],
    "cardiomotif.model": ["cardiomotif.screening.model"],
    "cardiomotif.one_shot": [],
    "cardiomotif.one_shot.networks": ["cardiomotif.ecg.blocks.one_shot.networks"],
    "cardiomotif.paper.digitizing": ["cardiomotif.paper.digitiser.digitizing"],
    "cardiomotif.paper.page": ["cardiomotif.paper.recording"],
    "cardiomotif.photo.familiarity": ["cardiomotif.paper.blocks.familiarity"],
    "cardiomotif.photo.image_motifs": ["cardiomotif.paper.blocks.image_motifs"],
    "cardiomotif.photo.page_motifs": ["cardiomotif.paper.blocks.page_motifs"],
    "cardiomotif.results": ["cardiomotif.core.results"],
    "cardiomotif.screener": ["cardiomotif.screening.screener", "cardiomotif.screening.refusals"],
    "cardiomotif.sound.motifs": ["cardiomotif.sound.blocks.motifs"],
    "cardiomotif.sound.peaks": ["cardiomotif.sound.blocks.peaks"],
    "cardiomotif.sound.rhythm": ["cardiomotif.sound.blocks.rhythm"],
    "cardiomotif.sound.sax": ["cardiomotif.sound.blocks.sax"],
    "cardiomotif.sound.spectrum": ["cardiomotif.sound.blocks.spectrum"],
    "cardiomotif_train.ecg.motifs": ["cardiomotif_train.ecg.blocks.beat_motifs"],
    "cardiomotif_train.ecg.profile_motifs": ["cardiomotif_train.ecg.blocks.profile_motifs"],
    "cardiomotif_train.ecg.statistics": ["cardiomotif_train.ecg.blocks.statistics"],
    "cardiomotif_train.ecg.wavelets": ["cardiomotif_train.ecg.blocks.wavelets"],
    "cardiomotif_train.one_shot": [],
    "cardiomotif_train.one_shot.block": ["cardiomotif_train.ecg.blocks.one_shot.block"],
    "cardiomotif_train.photo.image_motifs": ["cardiomotif_train.paper.blocks.image_motifs"],
    "cardiomotif_train.photo.page_motifs": ["cardiomotif_train.paper.blocks.page_motifs"],
    "cardiomotif_train.photo.traced": ["cardiomotif_train.paper.blocks.traced"],
    "cardiomotif_train.sound.motifs": ["cardiomotif_train.sound.blocks.motifs"],
    "cardiomotif_train.sound.sax": ["cardiomotif_train.sound.blocks.sax"],
    "cardiomotif_train.sound.statistics": ["cardiomotif_train.sound.blocks.statistics"],
}
# The names within them that changed.
RENAMED = {
    "cardiomotif.errors": {"WorryingError": "PossiblyAbnormalError"},
    "cardiomotif.screener": {"_Worry": "PossiblyAbnormalResult"},
}


class _Forwarder:
    """Fills an old module with the very objects of the new ones, so that `isinstance` holds across them.

    It is a finder and a loader without their base classes, whose import would slow every start.
    """

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        is_package = any(other.startswith(f"{name}.") for other in MOVED)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__]:
            contents = vars(import_module(home))
            vars(module).update({name: value for name, value in contents.items() if not name.startswith("__")})
        for old, new in RENAMED.get(module.__name__, {}).items():
            setattr(module, old, getattr(module, new))


def forward_old_names() -> None:
    # First in line: a folder that an upgrade leaves behind with stale bytecode would pass for an empty package.
    sys.meta_path.insert(0, _Forwarder())
