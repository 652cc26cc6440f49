"""A Twilio application that asks for a number, asks again when unsure, and reads it back.

    export ASR_URL=wss://asr.example.com/v1/twilio ASR_KEY=KEY HOOK_PASSWORD=PASSWORD
    uvicorn twilio_app:app --port 8080
    exemplar-asr serve --api-key KEY --webhook-url http://asr:PASSWORD@127.0.0.1:8080/digits

Point the phone number's voice webhook at /ask. The service posts each result before it closes the
stream, and Twilio then goes on to /answer. Before real use, check Twilio's signature on those two
routes, and keep the results where every worker can see them.
"""

import os
import secrets
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Form, HTTPException, Response
from fastapi.security import HTTPBasic, HTTPBasicCredentials
from twilio.twiml.voice_response import VoiceResponse

DIGITS, TRIES, SURE = 4, 3, 0.8
PROMPTS = {
    "first": f"Please say or key in your {DIGITS} digit order number.",
    "noinput": "I heard nothing. Please say your order number.",
    "nomatch": f"I did not get {DIGITS} digits. Please say them again.",
}

app = FastAPI()
results: dict[str, dict[str, Any]] = {}


def twiml(response: VoiceResponse) -> Response:
    return Response(str(response), media_type="text/xml")


def asking(prompt: str, tried: int) -> Response:
    response = VoiceResponse()
    response.say(prompt)
    stream = response.connect().stream(url=os.environ["ASR_URL"])
    options = {"digits": DIGITS, "min_confidence": SURE, "keypad": "true", "noinput_seconds": 8}
    for name, value in (options | {"finish": "true", "api_key": os.environ["ASR_KEY"]}).items():
        stream.parameter(name=name, value=str(value))
    response.redirect(f"/answer?tried={tried + 1}")
    return twiml(response)


@app.post("/ask")
def ask() -> Response:
    return asking(PROMPTS["first"], 0)


@app.post("/digits")
def digits(
    result: dict[str, Any], sender: Annotated[HTTPBasicCredentials, Depends(HTTPBasic())]
) -> None:
    if not secrets.compare_digest(sender.password, os.environ["HOOK_PASSWORD"]):
        raise HTTPException(401)
    results[result["call_sid"]] = result


@app.post("/answer")
def answer(tried: int, call: Annotated[str, Form(alias="CallSid")]) -> Response:
    result, response = results.pop(call, {"status": "noinput"}), VoiceResponse()
    if result["status"] == "match":
        response.say(f"I have {', '.join(result['digits'])}. Thank you.")
    elif tried < TRIES:
        return asking(PROMPTS[result["status"]], tried)
    else:
        response.say("Sorry, I could not get that. Goodbye.")
    return twiml(response)
