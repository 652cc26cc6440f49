"""A caller who answers each prompt of the example's dialogue in turn."""

import numpy as np

from examples.pay_by_phone import APOLOGIES, QUESTIONS, Dialogue
from exemplar_asr import Recognizer
from tests.sounds import RATE, keys, sound


def play(*answers):
    said, left, audio = [], list(answers), []

    def say(prompt):
        said.append(prompt)
        if prompt.endswith("?"):
            samples = sound(0.5, left.pop(0), 10.0)
            audio[:] = np.array_split(samples, 50 * len(samples) // RATE)

    line = (audio.pop(0) for _ in iter(lambda: bool(audio), False))
    payment = Dialogue(Recognizer(), line, say).take_payment()
    assert not left
    return payment, said


def test_a_payment_with_a_wrong_number_a_silence_and_a_change_of_mind():
    payment, said = play(
        "4071", "365924", "card", 1.0, "expiry", "173", "amount", "no", keys("12*50#"), "yes"
    )
    assert payment == {
        "account": "365924",
        "card": "4242" * 4,
        "expiry": "2029-03",
        "code": "173",
        "amount": "12.50",
    }
    assert [each for each in said if each.startswith("Sorry")] == list(APOLOGIES.values())
    assert "Pay 42.05 with the card ending 4242?" in said


def test_agent_is_heard_at_any_prompt():
    payment, said = play("365924", "card", "agent")
    assert payment is None
    assert said[-2:] == [QUESTIONS["expiry"][0], "I will put you through to someone."]
