import os
import pickle

import pytest
from filelock import FileLock

import srhc
from support.boards import require, tight


@pytest.fixture(scope="session")
def deployed(tmp_path_factory):
    """Deploys `oscillator_tight` once for all test workers. Gives the design and the deployment."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def deploy_once(board, backend="structured", precision="single"):
        require(board)
        design, folder = tight(backend, precision), root / f"{board}-{backend}-{precision}"
        record = folder.with_suffix(".pickle")
        with FileLock(folder.with_suffix(".lock")):
            if not record.exists():
                record.write_bytes(pickle.dumps(srhc.deploy(design, board, folder, emulate=True)))
        return design, pickle.loads(record.read_bytes())

    return deploy_once
