"""Every feature block, by the name that recipes give it."""

from cardiomotif.core.entry_points import BLOCKS_GROUP, PluginRegistry
from cardiomotif.core.recording import Prepared
from cardiomotif_train import ecg, paper, sound
from cardiomotif_train.core.block import Block, Examples, FixedBlock

__all__ = ["BLOCKS", "Block", "Examples", "FixedBlock"]

# Recipes store these names, and the parameters of these classes. Neither may change once released.
BLOCKS: PluginRegistry[type[Block[Prepared]]] = PluginRegistry(
    sound.BLOCKS, ecg.BLOCKS, paper.BLOCKS, group=BLOCKS_GROUP, base=Block
)
