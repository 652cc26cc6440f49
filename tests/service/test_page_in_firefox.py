"""Firefox records in another format than Chromium. Its microphone is a sound server of our own."""

import os
import shutil
import subprocess

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from tests.needs import lacking

from .harness import eventually, in_thread

SETTINGS = {
    "media.navigator.permission.disabled": True,
    "media.cubeb.sandbox": False,
    # No name is looked up, so that its makers' services are never called.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
}


@pytest.fixture
def sound_server(tmp_path):
    """The environment of its clients. What they play comes back from the microphone."""
    if not all(map(shutil.which, ("pulseaudio", "firefox-esr", "geckodriver"))):
        lacking("install firefox-esr, geckodriver and pulseaudio to test the page in Firefox")
    socket = tmp_path / "socket"
    own = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR"), str(tmp_path))
    modules = [
        "null-sink sink_name=room",
        "remap-source master=room.monitor source_name=microphone",
        f"native-protocol-unix auth-anonymous=1 socket={socket}",
    ]
    command = ["pulseaudio", "-n", "--exit-idle-time=-1", *(f"--load=module-{m}" for m in modules)]
    with subprocess.Popen(command, env=os.environ | own, stderr=subprocess.DEVNULL) as server:
        try:
            eventually(socket.exists)
            yield os.environ | own | {"PULSE_SERVER": f"unix:{socket}"}
        finally:
            server.terminate()


def test_live_digits_and_then_the_recordings_result(recognizer, sound_server, examples):
    options = webdriver.FirefoxOptions()
    options.binary_location = shutil.which("firefox-esr")
    options.add_argument("--headless")
    for name, value in SETTINGS.items():
        options.set_preference(name, value)
    driver = webdriver.FirefoxService(shutil.which("geckodriver"), env=sound_server)
    with in_thread(recognizer) as service, webdriver.Firefox(options, driver) as browser:

        def text(name):
            return browser.find_element(By.ID, name).text

        browser.get(service.url)
        browser.find_element(By.ID, "record").click()
        eventually(lambda: service.metric("open_streams") or text("error"))
        subprocess.run(["paplay", examples / "4071.wav"], env=sound_server, check=True)
        eventually(lambda: service.metric("results_total") or text("error"))
        assert (text("digits"), text("source"), text("error")) == ("4071", "Listening", "")
        browser.find_element(By.ID, "record").click()
        eventually(lambda: text("confidence") or text("error"))
        assert (text("digits"), text("source"), text("error")) == ("4071", "Your recording", "")
