import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["compile", "firmware_bridge", "edge", "training"]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_the_layers_below_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    sources = [path for path in (ROOT / layer).rglob("*.p*") if path.suffix != ".pyc"]
    assert sources
    for path in sources:
        used = re.findall(r"^\s*(?:from|c?import) limbload\.(\w+)", path.read_text(), re.MULTILINE)
        assert set(used) <= allowed, path
