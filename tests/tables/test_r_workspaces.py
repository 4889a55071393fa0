"""Workspaces as R itself writes them, with much in them that is no table."""

import struct
from pathlib import Path

import numpy as np
import pytest

from tests.support.tables import needs_r, read, refusal, run_r
from truncopt.tables.sources.r_files import read_objects

WORKSPACE = r"""
set.seed(1); d <- data.frame(a = rnorm(30), b = rnorm(30))
model <- glm(a ~ b, data = d); smooth <- loess(a ~ b, d); steps <- ecdf(d$a)
f <- compiler::cmpfun(function(x, ...) { for (i in x) if (i) system("touch ran"); function() x })
lazy <- (function(x, ...) environment())(system("touch ran"), 2)
Account <- setRefClass("Account", fields = list(x = "numeric")); account <- Account$new(x = 1)
setClass("Point", representation(x = "numeric")); point <- new("Point", x = 1)
odd <- list(sum, `if`, as.raw(1:3), 1i, expression(a + 1), quote(x), baseenv(), emptyenv(),
  .BaseNamespaceEnv, asNamespace("stats"), as.environment("package:stats"), stdout(),
  new("externalptr"), 1:1e9, as.character(1:1e9), pairlist(a = 1), "", "a b?\\?\n", NA_character_)
long <- as.formula(paste("y ~", paste0("x", 1:1500, collapse = "+")))
for (i in 1:1500) assign(paste0("n", i), i)
rm(d)
zz <- data.frame(id = c(3L, 1L, 2L, 9:35), b = sort(runif(30)), c = rexp(30))
names(zz)[3] <- "\u03c1 ?"; write.table(zz, "zz.txt", row.names = FALSE, col.names = FALSE)
kept <- setdiff(ls(), "i")
suppressWarnings({
  save(list = kept, file = "xdr.RData"); save(list = kept, file = "text.RData", ascii = TRUE)
  writeBin(serialize(mget(kept), NULL, xdr = FALSE), "native.rds")
  saveRDS(mget(kept), "hex.rds", ascii = NA)
})
save(model, f, zz, file = "old.RData", version = 2); saveRDS(model, "model.rds")
"""


@needs_r
@pytest.mark.slow
def test_the_table_is_found_behind_everything_that_r_can_save():
    Path("make.R").write_text(WORKSPACE)
    run_r('source("make.R")')
    for name in "xdr.RData", "text.RData", "native.rds", "hex.rds", "old.RData":
        table, said = read(Path(name), keep=["id"])
        assert table.variables == ("id", "b", "ρ ?"), name
        assert table.values == pytest.approx(np.loadtxt("zz.txt"))
        assert "--sheet" not in said
    assert read(Path("old.RData"), sheet="model$data")[0].variables == ("a", "b")
    assert not Path("ran").exists()


@needs_r
def test_only_a_damaged_workspace_is_called_damaged():
    run_r(
        """model <- glm(mpg ~ wt, data = mtcars); cars <- mtcars[c("mpg", "wt", "qsec")]
        save(model, cars, file = "w.RData", compress = FALSE)
        save(list = character(), file = "empty.RData")"""
    )
    content = Path("w.RData").read_bytes()
    assert read(content)[0].values.shape == (32, 3)
    for end in 40, len(content) // 2, len(content) - 1:
        assert "damaged or cut short" in refusal(content[:end])
    assert "no data frame" in refusal(Path("empty.RData"))


def alternative_vector(package):
    """The bytes of an ALTREP vector whose state is c(1.5, 2.5)."""

    def symbol(name):
        return struct.pack(">iii", 1, 9, len(name)) + name

    cell, null = struct.pack(">i", 2), struct.pack(">i", 254)
    about = cell + symbol(b"arrow::array_dbl_vector") + cell + symbol(package) + null
    state = struct.pack(">iidd", 14, 2, 1.5, 2.5)
    return b"X\n" + struct.pack(">iiii", 2, 0, 0, 238) + about + state + null


def test_arrows_columns_are_read_and_unknown_representations_are_not_guessed():
    assert list(read_objects(alternative_vector(b"arrow"))[""].items) == [1.5, 2.5]
    assert read_objects(alternative_vector(b"other"))[""].items is None
