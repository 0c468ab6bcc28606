import shutil

import pytest

from fracgui._processor import common_levels
from tests.shipped.comparison import assert_same_files
from tests.shipped.programs import APP, built_app, checkout


@pytest.fixture(scope="session")
def app_files():
    """The app's absence is a failure and not a skip, which would pass in silence."""
    if not APP.is_dir():
        pytest.fail("there is no built app: run `python3 packaging/bootstrap.py build`", False)
    return next(APP.rglob("resources/icon.png")).parent.parent


@pytest.fixture(scope="session")
def app(app_files, tmp_path_factory):
    return built_app(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def source(app_files, tmp_path_factory):
    """The checkout at the level of processor that the app chooses, so that both round alike.

    It starts with the app's kernels, and uses them if they were compiled from its own sources.
    """
    cache = tmp_path_factory.mktemp("cache")
    shutil.copytree(app_files / "kernels", cache, dirs_exist_ok=True)
    return checkout(cache).at_level(common_levels()[0])


@pytest.fixture
def both(app, source, tmp_path_factory):
    """Runs a command in the app and in the checkout, compares, and gives the app's folder."""

    def run(*arguments):
        folder = tmp_path_factory.mktemp("run")
        found = app.run(folder / "app", *arguments)
        assert_same_files(found, source.run(folder / "checkout", *arguments))
        assert not app.compiled(), "the app should carry these kernels"
        return found

    return run
