import os
import shutil
from pathlib import Path

import pytest

# Every graph in the tests stays on this computer, in a domain of its own.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def _tuned():
    from ihc_core.process_tuning import tune_process

    tune_process()


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("IHC_DATA"):
        pytest.skip("needs real recordings: set IHC_DATA")
    return Path(os.environ["IHC_DATA"])


@pytest.fixture(scope="session")
def following(tmp_path_factory):
    """A folder of 40 simulated pictures in which we follow a car."""
    import cv2

    from support.scenes import following_pictures

    folder = tmp_path_factory.mktemp("pictures") / "following"
    folder.mkdir()
    for index, image in enumerate(following_pictures()):
        cv2.imwrite(str(folder / f"{index}.png"), image)
    return folder


@pytest.fixture
def ihc(capsys):
    """Runs the command in this process, and gives its status, output and errors."""
    from ihc_lab.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    quiet = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    quiet += " disable-component-update disable-sync"
    flags = [
        *quiet.split(),
        "window-size=1400,1100",
        f"user-data-dir={tmp_path_factory.mktemp('browser')}",
    ]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running
