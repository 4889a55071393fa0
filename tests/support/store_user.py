"""Another process on the same store: `python -m tests.support.store_user ROLE ARGUMENT...`.

It takes its fit from `fit.json`, so that it starts without the numerical libraries.
"""

import itertools
import os
import signal
import sys
import threading
from contextlib import redirect_stdout

import graphstore
import truncopt_cli.app
from graphstore.graph import writing
from graphstore.persistence.archive import read_archive
from truncopt import TruncOptError


def say(text):
    print(text, flush=True)


def crowd(store, fit, name):
    """Wait for the others, then race for one name, save under one's own, and read."""
    say("ready")
    sys.stdin.readline()
    try:
        store.save(fit, "prize", tags={"by": name})
        say("won")
    except TruncOptError as error:
        say(error)
    store.save(fit, name)
    assert all(store.load(run) == fit for run in store.runs()[-2:])


def replace(store, fit):
    return store.save(fit, "target", replace=True).id


def delete(store, fit):
    return len(store.delete("target0", "target1", "target2"))


def bulk(store, fit):
    writing.FEWEST_IN_BULK = 0
    return len(store.import_("targets.json"))


def doomed(store, fit, change, signal_name, statement, delay):
    """Make one of the changes above, and get a signal `delay` seconds after a statement starts."""
    backend, write = store._backend, store._backend.write
    timer = threading.Timer(float(delay), os.kill, (os.getpid(), getattr(signal, signal_name)))
    counter = itertools.count()

    def watched(work, query):
        def counted(cypher, /, **parameters):
            if str(next(counter)) == statement:
                timer.start()
            return query(cypher, **parameters)

        result = work(query if statement == "commit" else counted)
        if statement == "commit":
            timer.start()
        return result

    backend.write = lambda work: write(lambda query: watched(work, query))
    try:
        say(globals()[change](store, fit))
        threading.Event().wait(60)
    except KeyboardInterrupt:
        sys.exit(130)


def migrating(store, fit, step, delay):
    """Save into an older store, and be killed `delay` seconds into a step of its migration."""
    migration = store._backend._migration
    timer = threading.Timer(float(delay), os.kill, (os.getpid(), signal.SIGKILL))

    def doomed_migration(read, commit):
        if step == "first":
            timer.start()
        finish = migration(read, commit)

        def doomed_finish(query):
            if step == "last":
                timer.start()
            finish(query)
            if step == "commit":
                timer.start()

        return doomed_finish

    store._backend._migration = doomed_migration
    store.save(fit, "new")
    threading.Event().wait(60)


def busy(store, fit):
    """A notebook that asks without a pause."""
    store.runs()
    say("ready")
    while True:
        store.runs()


def nobody(store, fit, *arguments):
    """The command line without root's right to write anywhere."""
    with redirect_stdout(None):  # loads the libraries while their files can still be read
        truncopt_cli.app.make_app()(["runs", "--format", "json"], standalone_mode=False)
    if os.getuid() == 0:
        os.setuid(65534)
    truncopt_cli.app.make_app()(list(arguments))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with graphstore.open() as opened:
        globals()[sys.argv[1]](opened, read_archive("fit.json")[0].fit, *sys.argv[2:])
