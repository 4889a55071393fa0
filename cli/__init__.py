"""The `truncopt` command line. It parses arguments and prints results, and is not for import."""
