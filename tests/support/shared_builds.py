"""A board's build takes seconds, and many tests need the same one. So all of a run's workers share each."""

import fcntl
import hashlib
import pickle

from slipwatch_host.compiler import tree

folder = None  # set for the run
_build_bundles = tree.build_bundles


def build_bundles(files, architecture):
    if folder is None:  # a module's constant, while tests are collected
        return _build_bundles(files, architecture)
    sources = [(path, file.read_bytes()) for path, file in files.items()]
    key = repr((sources, architecture, tree.lacks_llvm(architecture), tree._compiler()))
    with open(folder / f"build-{hashlib.sha256(key.encode()).hexdigest()}", "a+b") as kept:
        fcntl.flock(kept, fcntl.LOCK_EX)
        kept.seek(0)
        if not (content := kept.read()):
            kept.write(content := pickle.dumps(list(_build_bundles(files, architecture))))
    return iter(pickle.loads(content))


tree.build_bundles = build_bundles
