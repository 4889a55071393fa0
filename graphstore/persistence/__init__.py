"""Save, transfer, edit, delete and check runs."""
