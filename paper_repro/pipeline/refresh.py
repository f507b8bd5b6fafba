"""``make notebooks``: store fresh outputs in the checkout's notebooks, for nbval."""

from paper_repro.pipeline.kernel import execute, kernel, notebooks
from paper_repro.support.storage import bundled

if __name__ == "__main__":
    with kernel(bundled("notebooks")) as manager:
        for path in notebooks():
            execute(manager, path, path, {})
