import gc
from pathlib import Path

import pytest
from hypothesis import settings

from twostage import load_model

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="module", autouse=True)
def frozen_heap():
    """The modelling tools load millions of objects, which every collection would visit again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared(root):
    """The folder of public models and reference values, kept beside the checkout."""
    folder = root.parent / "shared"
    if not (folder / "smps").is_dir():
        pytest.skip("the reference material is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def example(root):
    """Loads a model of examples/small.py by its name."""
    return lambda name: load_model(f"{root / 'examples' / 'small.py'}:{name}")


@pytest.fixture
def beside_examples(root, tmp_path, monkeypatch):
    """Work in an empty folder, from which examples/ can be reached as from the checkout."""
    (tmp_path / "examples").symlink_to(root / "examples")
    monkeypatch.chdir(tmp_path)
