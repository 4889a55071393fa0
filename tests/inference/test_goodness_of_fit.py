"""The check picture's verdict: it marks a wrong model, and a true one only by chance."""

import numpy as np
import pytest
from scipy.stats import binom

import truncopt
from tests.support.goodness_of_fit_trials import TABLES, condemned, true_model
from tests.support.series import chain, clayton, framed, gaussian

pytestmark = pytest.mark.filterwarnings("ignore::truncopt.TruncOptWarning")


def marks(figure):
    """For each pair: whether it has the word, and whether both its panels have the frame."""
    framed_panels = [axes.spines["top"].get_visible() for axes in figure.axes]
    return [
        (figure.axes[at].get_title("right") == "misfit", all(framed_panels[at : at + 2]))
        for at in range(0, len(figure.axes), 2)
    ]


def notes(figure):
    return " ".join(text.get_text() for text in figure.texts)


def test_a_wrong_family_is_condemned_and_the_right_one_is_not():
    frame = framed(clayton(np.random.default_rng(0), 1000, chain(3)))
    wrong = truncopt.fit(frame, level=2, families="frank").plot("check", data=frame)
    assert "The model does not fit 3 of 3 pairs." in wrong.get_label()
    assert marks(wrong) == [(True, True)] * 3 and "Allow more families" in notes(wrong)
    right = truncopt.fit(frame, level=2, families="clayton").plot("check", data=frame)
    assert "No pair differs by more than chance." in right.get_label()
    assert marks(right) == [(False, False)] * 3 and "misfit" not in notes(right)


def test_only_the_wrong_pair_is_marked_though_others_have_few_rows():
    frame = framed(gaussian(np.random.default_rng(0), 2000, chain(3)))
    fit = truncopt.fit(frame, level=2, families="gaussian", missing="pairwise")
    frame["x1"] = frame["x1"] + 0.6 * frame["x2"]
    frame.loc[40:, "x3"] = np.nan
    figure = fit.plot("check", data=frame)
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("x1", "x2")
    assert marks(figure) == [(True, True), (False, False), (False, False)]
    assert "by the rows of the pair" in notes(figure)
    assert "No pair differs" in fit.plot("check", data=frame, around="x3").get_label()


@pytest.mark.parametrize(
    ("case", "tables"),
    [
        ("ties, weights and gaps", 6),
        *(pytest.param(case, 100, marks=pytest.mark.slow) for case in TABLES),
    ],
)
def test_a_true_model_is_condemned_only_by_chance(case, tables):
    fit = true_model(case)
    found = sum(condemned(np.random.default_rng(seed), case, fit) for seed in range(tables))
    assert found <= binom.ppf(0.999, tables, 0.05)
