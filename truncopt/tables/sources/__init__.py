"""The first stage: a file or a DataFrame becomes lines of cells, or named columns."""
