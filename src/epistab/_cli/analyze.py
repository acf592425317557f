"""epistab analyze"""

import epistab
from epistab._cli.options import AsJson, ModelName, Seed, Settings, load_model
from epistab._cli.streams import show_result


def analyze(
    model: ModelName, settings: Settings = None, seed: Seed = None, as_json: AsJson = False
) -> None:
    """Find R0 and the equilibria."""
    show_result(epistab.analyze(load_model(model, settings), seed=seed), as_json)
