"""A back end opens a database, declares the schema and runs a transaction. Nothing else."""
