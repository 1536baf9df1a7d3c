from limbload.compile.hops.segmenter import Segmenter

class ShinSegmenter(Segmenter):
    def __init__(self) -> None: ...
