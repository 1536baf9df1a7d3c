from limbload.compile.hops.segmenter import Segmenter

class ForceSegmenter(Segmenter):
    def __init__(self, mass_kg: float) -> None: ...
