"""The second stage: the table is found among the lines, and its columns are named."""
