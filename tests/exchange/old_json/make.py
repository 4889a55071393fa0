"""Write the files in this folder, with pyvinecopulib 0.5.5 and 0.6.1 in turn, under Python 3.8.

Each holds a model as that version saves it, with some rows and its own log-densities for them.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyvinecopulib as pv


def bicop(family, rotation, *parameters):
    return pv.Bicop(getattr(pv.BicopFamily, family), rotation, np.array([parameters], float).T)


if __name__ == "__main__":
    sample = bicop("clayton", 90, 1).simulate(300, seeds=[1])
    tll = pv.Bicop(data=sample, controls=pv.FitControlsBicop(family_set=[pv.BicopFamily.tll]))
    copulas = [
        [bicop("clayton", 90, 2), tll, bicop("student", 0, 0.5, 4)],
        [pv.Bicop(), bicop("bb1", 270, 0.6, 1.4)],
    ]
    model = pv.Vinecop(np.array([[4, 1, 1, 1], [1, 2, 2, 0], [0, 4, 0, 0], [3, 0, 0, 0]]), copulas)
    path = Path(f"{sys.argv[1]}.json")
    model.to_json(str(path))
    rows = np.random.default_rng(0).uniform(size=(5, 4)).round(3)
    known = {"rows": rows.tolist(), "log_density": np.log(model.pdf(rows)).tolist()}
    path.write_text(json.dumps({"model": json.loads(path.read_text()), **known}) + "\n")
