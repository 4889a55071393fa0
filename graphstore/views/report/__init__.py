"""One self-contained web page on a run, a comparison or a batch."""
