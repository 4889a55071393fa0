"""Questions about single rows: densities, predictions, imputation and the Rosenblatt transform."""
