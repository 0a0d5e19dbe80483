"""What is too large is refused before it is allocated."""

import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import srhc
from support.specs import TOML, refusal, spec


def cheap_refusal(action, *args, **kwargs):
    spec()  # so that first use is not counted
    tracemalloc.start()
    try:
        message = refusal(action, *args, **kwargs)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    return message


def lags(n, m=1):
    return {"A": np.full(n, 0.5), "B": np.ones((n, m))}


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"plant": lags(100_000)}, "plant.A"),
        ({"plant": {"A": np.broadcast_to(0.0, (10**6, 10**6))}}, "plant.A"),
        ({"plant": {"A": sparse.coo_array((10**6, 10**6))}}, "plant.A"),
        ({"plant": {"A": [[0.0] * 10**4] * 10**4}}, "plant.A"),
        ({"plant": lags(2, 201)}, "plant.B"),
        ({"plant": {"C": np.ones((501, 2))}}, "plant.C"),
        ({"horizon": {"prediction": 10**12}}, "horizon.prediction"),
        ({"plant": lags(100), "horizon": {"prediction": 1000}}, "horizon.prediction"),
        ({"plant": lags(10, 5), "horizon": {"prediction": 1000}}, "horizon.prediction"),
        ({"plant": lags(300), "horizon": {"prediction": 100}}, "horizon.prediction"),
        ({"simulation": {"runs": 10**6, "steps": 10**6}}, "simulation.steps"),
    ],
)
def test_sizes(changes, key):
    message = cheap_refusal(spec, **changes)
    assert message.startswith(f"{key}: ")
    assert "the limit is" in message


def test_the_limits_lie_well_above_real_use():
    large = spec(plant=lags(200, 10), horizon={"prediction": 100}, policy={"feedback": "applied"})
    assert large.cost.Q.shape == (100, 200, 200)


@pytest.mark.parametrize("name", ["big.toml", "big.csv", "big.mat", "big.npy", "big.npz"])
def test_a_huge_file_is_not_read(tmp_path, name):
    path = tmp_path / name
    with path.open("wb") as file:
        file.truncate(2**30)
    read = srhc.load if name == "big.toml" else lambda path: spec(plant={"A": path})
    assert "MiB" in cheap_refusal(read, path)


def test_a_small_file_that_declares_a_huge_array_is_not_believed(tmp_path):
    with (tmp_path / "A.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "A.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "A.npy", "A.npy")
    savemat(tmp_path / "A.mat", {"A": np.eye(2)})
    plain = (tmp_path / "A.mat").read_bytes()
    packed = zlib.compress(plain[128:132] + struct.pack("=I", 2**31) + plain[136:])
    (tmp_path / "A.mat").write_bytes(plain[:128] + struct.pack("=II", 15, len(packed)) + packed)
    for name in ("A.npy", "A.npz", "A.mat"):
        assert "the limit is" in cheap_refusal(spec, plant={"A": tmp_path / name})


@pytest.mark.parametrize(
    ("value", "words"),
    [(f"[{'1,' * 400_000}]", "the limit for text"), ("[" * 5000 + "]" * 5000, "nested too deeply")],
    ids=["long", "deep"],
)
def test_text_that_would_be_slow_to_parse(tmp_path, value, words):
    (tmp_path / "p.toml").write_text(TOML.replace("[0, 1.5]", value))
    assert words in cheap_refusal(srhc.load, tmp_path / "p.toml")
