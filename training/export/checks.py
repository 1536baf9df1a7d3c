"""What a model must pass before it goes to a device."""

import numpy as np
from ai_edge_litert.interpreter import Interpreter, OpResolverType

from limbload.compile.errors import LimbloadError
from limbload.edge.models.engines import open_engine
from limbload.edge.models.file import ModelFile

MOST_BYTES = 64_000


def check_for_device(model: ModelFile) -> None:
    if len(model.content) > MOST_BYTES:
        raise LimbloadError(
            f"{model.model_id} is {len(model.content) / 1000:.1f} kB, over the limit of "
            f"{MOST_BYTES // 1000} kB. Fit it with fewer hidden units or a shorter window."
        )
    engine = open_engine(model.content)
    oracle = Interpreter(
        model_content=model.content, experimental_op_resolver_type=OpResolverType.BUILTIN_REF
    )
    oracle.allocate_tensors()
    source, result = oracle.get_input_details()[0], oracle.get_output_details()[0]
    for row in np.random.default_rng(0).integers(-64, 64, (200, engine.inputs), dtype=np.int8):
        oracle.set_tensor(source["index"], row[None])
        oracle.invoke()
        if not np.array_equal(oracle.get_tensor(result["index"])[0], engine.run(row)):
            raise LimbloadError(f"{model.model_id} gives other results in LiteRT. Fit it again.")
