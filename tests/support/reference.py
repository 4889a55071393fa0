"""Makes docs/commands.md from the commands' own help."""

from typer.testing import CliRunner

from truncopt_cli.app import COMMANDS, make_app

HEAD = """# Commands

`make commands` generates this page from `--help`.

Answers go to stdout; notes, warnings and progress to stderr. Tables fit the terminal.
Through a pipe each row is one line, unless the environment variable `COLUMNS` sets a width.
In CSV, text that a spreadsheet would run as a formula gets a leading apostrophe; JSON is unchanged.
If a flag that takes one value, or a key in `K=V`, is given twice, the last is used, with a warning.

| Exit code | Meaning |
|---|---|
| 0 | answered, also with a "no" |
| 1 | refused, or `check` found a fault |
| 2 | wrong usage |
| 130 | interrupted by Ctrl-C |
| 143, 129 | stopped in the same way by SIGTERM or SIGHUP |
"""


def helps():
    app = make_app()
    for name in COMMANDS:
        result = CliRunner().invoke(app, [name, "--help"], prog_name="truncopt", terminal_width=80)
        yield name, result.stdout.strip()


def reference():
    return HEAD + "".join(f"\n## {name}\n\n```text\n{text}\n```\n" for name, text in helps())


if __name__ == "__main__":
    print(reference(), end="")
