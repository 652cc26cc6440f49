"""The page in Chromium, with a WAV file as its microphone."""

import base64
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from tests.sounds import two_party

from .calls import encode, speech
from .harness import KEY, eventually

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--use-fake-ui-for-media-stream",
    "--use-fake-device-for-media-stream",
]
INKED_PIXELS = """
const canvas = document.getElementById(arguments[0]);
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
return data.filter((value, index) => index % 4 == 2 && value > data[index - 2] + 20).length;
"""
DROP = """
const dataTransfer = new DataTransfer();
const bytes = Uint8Array.from(atob(arguments[0]), (character) => character.charCodeAt(0));
dataTransfer.items.add(new File([bytes], arguments[1]));
document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
"""
# The test stops the recording by the audio that it holds, which a busy machine cannot shorten.
WATCH_MICROPHONE = """
const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
navigator.mediaDevices.getUserMedia = async (wish) => (window.microphone = await open(wish));
"""
RECORDED_MS = "return microphone.getAudioTracks()[0].stats.deliveredFramesDuration"


def start_chromium(microphone):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing("install chromium and chromium-driver to test the page")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in [*FLAGS, f"--use-file-for-fake-audio-capture={microphone}%noloop"]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@pytest.fixture(scope="module")
def browser(examples, tmp_path_factory):
    microphone = tmp_path_factory.mktemp("page") / "microphone.wav"
    microphone.write_bytes(encode(speech(0.7, "4071", 5.0)))
    with start_chromium(microphone) as chromium:
        yield chromium


def text(browser, name):
    return browser.find_element(By.ID, name).text


def press(browser, *keys):
    webdriver.ActionChains(browser).send_keys(*keys).perform()


def test_recording_by_keyboard_then_adding_noise(browser, service):
    browser.get(service.url)
    browser.execute_script(WATCH_MICROPHONE)
    press(browser, Keys.TAB, Keys.TAB, Keys.ENTER)
    eventually(lambda: text(browser, "record") == "Stop")
    eventually(lambda: browser.execute_script(RECORDED_MS) > 3000)
    eventually(lambda: text(browser, "digits") == "4071")
    assert (text(browser, "source"), text(browser, "record")) == ("Listening", "Stop")
    press(browser, Keys.ENTER)
    eventually(lambda: text(browser, "confidence") or text(browser, "error"))
    assert (text(browser, "digits"), text(browser, "error")) == ("4071", "")
    assert text(browser, "words").split()[::2] == list("4071")
    assert browser.execute_script(INKED_PIXELS, "posteriors") > 500
    quiet = browser.execute_script(INKED_PIXELS, "waveform")

    press(browser, *[Keys.TAB] * 5, *[Keys.ARROW_RIGHT] * 3)
    eventually(lambda: browser.find_element(By.ID, "answer").get_attribute("aria-busy") == "false")
    assert (text(browser, "snr"), text(browser, "digits")) == ("15 dB SNR", "4071")
    assert browser.execute_script(INKED_PIXELS, "waveform") > quiet
    # Anything from another host would be here too, refused by the page's own policy.
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_a_dropped_files_name_is_text_and_an_error_clears_the_digits(browser, service, wav):
    browser.get(service.url)
    name = "<b id=bold>pin.wav"
    browser.execute_script(DROP, base64.b64encode(wav).decode(), name)
    eventually(lambda: text(browser, "digits") == "4071")
    assert text(browser, "source") == name
    browser.execute_script(DROP, base64.b64encode(b"not audio").decode(), name)
    assert eventually(lambda: text(browser, "error")).startswith(name)
    assert text(browser, "digits") == ""
    assert not browser.find_elements(By.ID, "bold")


def test_on_a_phone_with_a_key_an_example_and_a_file(browser, locked, examples):
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.get(locked.url)
    browser.find_element(By.CSS_SELECTOR, "[data-example='365924']").click()
    assert "API key" in eventually(lambda: text(browser, "error"))
    press(browser, KEY, Keys.ENTER)
    eventually(lambda: text(browser, "digits") == "365924")
    browser.find_element(By.ID, "file").send_keys(str(examples / "0925.wav"))
    eventually(lambda: text(browser, "digits") == "0925")
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_number_that_does_not_fit_is_explained(browser, service):
    browser.get(service.url)
    browser.find_element(By.ID, "length").send_keys("16")
    browser.find_element(By.CSS_SELECTOR, "[data-example='4071']").click()
    assert eventually(lambda: text(browser, "confidence")) == "heard 4071, which is not 16 digits"


def test_a_calls_numbers_are_marked_and_its_masked_copy_can_be_saved(browser, service):
    browser.get(service.url)
    call = encode(two_party(["4071"], [7.0, "0925"]))
    browser.execute_script(DROP, base64.b64encode(call).decode(), "call.wav")
    browser.find_element(By.ID, "mask").click()
    first, second = eventually(lambda: text(browser, "numbers")).splitlines()
    assert (first[:17], second[:17]) == ("4071 on channel 0", "0925 on channel 1")
    assert len(browser.find_elements(By.CSS_SELECTOR, ".lane .number")) == 2
    assert browser.find_element(By.ID, "save").get_attribute("download") == "call-masked.wav"
    seconds = eventually(lambda: browser.execute_script("return masked.duration"))
    assert seconds == pytest.approx(len(call) / 32000, abs=0.01)
