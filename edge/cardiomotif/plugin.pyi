# For type checkers and editors, which cannot follow imports that are made on first use.
from cardiomotif.core.arrays import Array as Array
from cardiomotif.core.matcher import Match as Match
from cardiomotif.core.matcher import Matcher as Matcher
from cardiomotif.core.matcher import MotifMatcher as MotifMatcher
from cardiomotif.core.svg import sketch as sketch
from cardiomotif.ecg.prepared import PreparedEcg as PreparedEcg
from cardiomotif.paper.prepared import PreparedPage as PreparedPage
from cardiomotif.sound.prepared import Phonogram as Phonogram
from cardiomotif_train.core.block import Block as Block
from cardiomotif_train.core.block import Examples as Examples
from cardiomotif_train.core.block import FixedBlock as FixedBlock
