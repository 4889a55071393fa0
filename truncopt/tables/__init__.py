"""From a user's file to a clean table, in three stages: sources, layout, columns."""
