"""The tour that `make demo` gives. It leaves wdbc.csv, tumours.csv and two runs in truncopt.db."""

import shlex
import subprocess
import sys

from sklearn.datasets import load_breast_cancer

COLUMNS = ["radius", "texture", "smoothness", "compactness", "concavity", "fractal dimension"]
NEXT = """
Next, after `source .venv/bin/activate`:
  truncopt show demo                    every pair copula
  truncopt report demo --to demo.html   pictures and independences, in a browser
  truncopt fit YOURS.csv                your own table; docs/tutorial.md goes on from here"""


def step(title: str, line: str, *, until: str | None = None) -> None:
    """Print a title and a command, run the command, and show its output up to the text `until`."""
    command = [sys.executable, "-m", "truncopt_cli", *shlex.split(line), "--store", "truncopt.db"]
    print(f"\n# {title}\n$ truncopt {line}", flush=True)
    if until is None:
        subprocess.run(command, check=True)
    else:
        answer = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        print(answer.partition(until)[0].rstrip(), flush=True)


if __name__ == "__main__":
    tumours = load_breast_cancer(as_frame=True).data
    tumours.to_csv("wdbc.csv", index=False)
    six = tumours[[f"mean {name}" for name in COLUMNS]].set_axis(COLUMNS, axis=1)
    six.to_csv("tumours.csv", index=False)
    fit = "fit tumours.csv --level 3 --replace --name"
    step("Fit six measurements of 569 breast tumours, and keep every level", f"{fit} demo")
    step("The vine matrix, as R's VineCopula takes it", "matrix demo")
    step(
        "Fit the usual selection too, by Dissmann's algorithm",
        f"{fit} standard --method dissmann",
        until="\n",
    )
    step("Which fits better?", "compare demo standard", until="Clusters in every run")
    step(
        "What does the model assume, and do the data agree?",
        "independent demo texture radius --data tumours.csv",
    )
    print(NEXT)
