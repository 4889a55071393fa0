"""The third stage: choose the variables among the columns, and drop the unusable rows."""
