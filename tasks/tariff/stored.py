"""A stored model's loss rates. Only XGBoost's need the library that fitted it."""

import numpy as np
import pandas as pd

from ...data.versions import Version
from ...models.arrays import Floats
from ...models.tariff.glm import Glm
from ...models.tariff.learners import Encoding, Network, Trees

TREES = "trees.json"


def predict(name: str, version: Version, rows: pd.DataFrame) -> Floats:
    facts = version.facts
    if name == "network":
        rates = Network(Encoding(**facts["encoding"]), version.read("weights")).predict(rows)
    elif name == "xgboost":
        rates = Trees(Encoding(**facts["encoding"]), (version.folder / TREES).read_bytes()).predict(rows)
    else:
        glms = {
            part: Glm(own, "logit" if part == "frequency" else "log")
            for part, own in version.read("coefficients").groupby("part")
        }
        parts = {part: glm.predict(rows) for part, glm in glms.items()}
        if name == "zoned":
            rates = np.where(rows["pga"] < facts["split"], parts["low"], parts["high"])
        else:
            rates = np.prod(list(parts.values()), axis=0)
    return rates * facts["scale"]
