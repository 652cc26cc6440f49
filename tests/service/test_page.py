"""The page in Chromium, with a WAV file as its microphone."""

import base64
import os
import shutil
from itertools import pairwise

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from tests.needs import lacking
from tests.sounds import sound, two_party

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
# Requests wait until the test calls `release`, as on a slow link.
HOLD_REQUESTS = """
const [send, held] = [fetch, new Promise((resolve) => (window.release = resolve))];
window.fetch = (...request) => held.then(() => send(...request));
"""
REFUSE_MICROPHONE = """
navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException("No", arguments[0]));
"""
BOXES = """
return [...document.querySelectorAll(arguments[0])]
  .flatMap((each) => [...each.getClientRects()]).filter((box) => box.width);
"""
RECORDED_MS = "return microphone.getAudioTracks()[0].stats.deliveredFramesDuration"


def start_chromium(microphone):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        lacking("install chromium and chromium-driver to test the page")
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


@pytest.fixture
def phone(browser):
    size = {"width": 360, "height": 740, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    yield browser
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def click(browser, name):
    browser.find_element(By.CSS_SELECTOR, f"[id='{name}'], [data-example='{name}']").click()


def drop(browser, data, name="clip.wav"):
    browser.execute_script(DROP, base64.b64encode(data).decode(), name)
    eventually(lambda: text(browser, "source") == name)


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

    press(browser, *[Keys.TAB] * 11, *[Keys.ARROW_RIGHT] * 3)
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


def test_on_a_phone_with_a_key_an_example_and_a_file(browser, phone, locked, examples):
    browser.get(locked.url)
    browser.find_element(By.CSS_SELECTOR, "[data-example='365924']").click()
    assert "API key" in eventually(lambda: text(browser, "error"))
    press(browser, KEY, Keys.ENTER)
    eventually(lambda: text(browser, "digits") == "365924")
    browser.find_element(By.ID, "file").send_keys(str(examples / "0925.wav"))
    eventually(lambda: text(browser, "digits") == "0925")
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360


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


def test_each_kind_has_an_example(browser, service):
    browser.get(service.url)
    values = {"yes": "yes", "date": "1928-03-03", "expiry": "2029-03", "amount": "42.05"}
    for name, value in (values | {"code": "HK58", "agent": "agent"}).items():
        click(browser, name)
        assert eventually(lambda: text(browser, "confidence") and text(browser, "digits")) == value


def test_each_refusal_of_the_microphone_says_what_to_do(browser, service):
    browser.get(service.url)
    advice = {
        "NotAllowedError": "Allow it",
        "NotFoundError": "Connect",
        "NotReadableError": "Close",
    }
    for cause, words in advice.items():
        browser.execute_script(REFUSE_MICROPHONE, cause)
        click(browser, "record")
        assert words in eventually(lambda: text(browser, "error"))


@pytest.mark.parametrize("route", ["audio/transcriptions", "transcribe", "find", "redact"])
def test_a_route_works_as_the_reference_offers_it(browser, service, examples, route):
    def found(selector):
        return eventually(lambda: browser.find_elements(By.CSS_SELECTOR, selector))[0]

    def push(selector):
        """Wherever the reference has scrolled to."""
        browser.execute_script("arguments[0].click()", found(selector))

    browser.get(f"{service.url}/docs")
    push(f"[data-path='/v1/{route}']")
    push(".try-out__btn")
    found("input[type=file]").send_keys(str(examples / "4071.wav"))
    # The reference takes in a field a moment after it changes.
    eventually(lambda: push(".execute") or "4071.wav" in browser.page_source)
    answer = found(".live-responses-table tbody").get_attribute("textContent")
    assert answer.startswith("200") and (route == "redact" or '"4071"' in answer)
    browser.get_log("browser")


def test_no_result_stays_once_the_audio_or_an_option_has_changed(browser, service):
    browser.get(service.url)
    click(browser, "4071")
    eventually(lambda: text(browser, "digits") == "4071")
    browser.find_element(By.ID, "length").send_keys("6")
    click(browser, "mask")
    assert eventually(lambda: text(browser, "numbers")) == "No number fits the options"
    assert text(browser, "digits") == ""

    click(browser, "365924")
    eventually(lambda: text(browser, "digits") == "365924")
    browser.execute_script(HOLD_REQUESTS)
    drop(browser, encode(speech("173", "173")))
    assert text(browser, "digits") + text(browser, "confidence") + text(browser, "numbers") == ""
    browser.execute_script("release()")
    eventually(lambda: text(browser, "digits") == "173173")


def test_recording_stops_the_player_and_an_example_stops_the_recording(browser, service):
    browser.get(service.url)
    click(browser, "365924")
    eventually(lambda: text(browser, "digits") == "365924")
    browser.execute_script("player.loop = true; player.play()")
    eventually(lambda: browser.execute_script("return player.currentTime"))
    browser.execute_script(WATCH_MICROPHONE)
    click(browser, "record")
    eventually(lambda: text(browser, "record") == "Stop")
    assert browser.execute_script("return player.paused")
    click(browser, "0925")
    eventually(lambda: browser.execute_script("return !microphone.active"))
    eventually(lambda: text(browser, "confidence"))
    assert (text(browser, "digits"), text(browser, "record")) == ("0925", "Record")


def test_a_long_recording_says_which_controls_apply(browser, service):
    browser.get(service.url)
    drop(browser, encode(speech("4071", 61.0, "365924"), "FLAC"))
    assert len(eventually(lambda: text(browser, "numbers")).splitlines()) == 2
    assert "no added noise" in text(browser, "long")
    assert not browser.find_element(By.ID, "noise").is_enabled()
    click(browser, "luhn")
    eventually(lambda: text(browser, "numbers").startswith("365924"))


def test_it_says_what_was_masked_and_when_nothing_was(browser, service):
    browser.get(service.url)
    for clip, words in ((sound("4071")[:7000], "Masked: 0.0 to"), (sound("yes"), "Nothing was")):
        drop(browser, encode(clip), f"{len(clip)}.wav")
        click(browser, "mask")
        assert eventually(lambda: text(browser, "masks")).startswith(words)


def test_on_a_phone_nothing_overprints_breaks_or_is_out_of_sight(phone, service):
    phone.get(service.url)
    drop(phone, encode(speech("365924", 0.4, "4071", 0.4, "0925")))
    eventually(lambda: text(phone, "confidence"))
    assert len(phone.execute_script(BOXES, "#digits span")) == 3
    for selector in ("#words b", "#words small", "#axis span"):
        boxes = phone.execute_script(BOXES, selector)
        assert all(one["right"] <= other["left"] + 0.5 for one, other in pairwise(boxes))
    phone.execute_script("window.fetch = () => Promise.reject(new Error('offline'))")
    click(phone, "mask")
    eventually(lambda: text(phone, "call-error"))
    (box,) = phone.execute_script(BOXES, "#call-error")
    assert 0 <= box["top"] < box["bottom"] <= 741


def test_messages_are_in_the_pages_own_terms(browser, service):
    browser.get(service.url)
    drop(browser, encode(two_party(["4071"], [3.0, "0925"])), "Müller 電話.wav")
    warning = eventually(lambda: text(browser, "error"))
    assert warning.startswith("Müller 電話.wav") and "Find and mask" in warning
    drop(browser, bytes(range(256)) * 4)
    assert "save it as a WAV" in eventually(lambda: text(browser, "error"))


def test_a_missing_a_wrong_and_an_impossible_key_are_told_apart(browser, locked):
    browser.get(locked.url)
    click(browser, "record")
    assert eventually(lambda: text(browser, "error")).startswith("No live digits. This service")
    for key, words in (("wrong", "is wrong"), ("ключ", "only ASCII"), (f"{KEY} ", "")):
        browser.find_element(By.ID, "key").clear()
        browser.find_element(By.ID, "key").send_keys(key, Keys.ENTER)
        assert not words or words in eventually(lambda: text(browser, "error"))
    eventually(lambda: locked.metric("open_streams") == 1)
    assert text(browser, "error") == ""
    browser.get("about:blank")
    browser.get_log("browser")
