from typing import Final

from limbload.compile.wire.decoder import Decoder

ACC_UNIT_MPS2: Final[float]
GYR_UNIT_RADPS: Final[float]

class WitMotionDecoder(Decoder): ...
class WitMotionBleDecoder(Decoder): ...
