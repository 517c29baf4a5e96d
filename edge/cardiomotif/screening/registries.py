"""The subjects and the feature blocks, by the names that bundles give them."""

from cardiomotif import ecg, paper, sound
from cardiomotif.core.entry_points import MATCHERS_GROUP, PluginRegistry
from cardiomotif.core.matcher import Matcher
from cardiomotif.core.recording import Prepared
from cardiomotif.core.registry import Registry
from cardiomotif.core.subject import AnySubject

SUBJECTS: Registry[type[AnySubject]] = Registry(
    {
        "ecg": "cardiomotif.ecg.subject:EcgSubject",
        "paper": "cardiomotif.paper.subject:PaperSubject",
        "sound": "cardiomotif.sound.subject:SoundSubject",
    }
)


# Bundles store these names, and the field names of these classes. Neither may change once released.
MATCHERS: PluginRegistry[type[Matcher[Prepared]]] = PluginRegistry(
    sound.MATCHERS, ecg.MATCHERS, paper.MATCHERS, group=MATCHERS_GROUP, base=Matcher
)
