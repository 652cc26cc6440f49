"""A LiveKit agent session with a voice detector: ask for six digits until they are given.

python livekit_agent.py http://127.0.0.1:8000 KEY CALLER.wav
"""

import asyncio
import sys
import wave

import aiohttp
from livekit import rtc
from livekit.agents import Agent, AgentSession, StopResponse, llm
from livekit.agents.voice.io import AudioInput
from livekit.plugins import deepgram, silero

# LiveKit drops an empty transcript, so a refused answer is given this text. With it the service
# sends no interim digits, which LiveKit could take for the answer.
NOMATCH = "[nomatch]"
OPTIONS = f"digits=6&incomplete_seconds=2&nomatch_text={NOMATCH}"


class Caller(AudioInput):
    """Says the recording, and then waits. In a room, the room's audio takes its place."""

    def __init__(self, audio: wave.Wave_read) -> None:
        super().__init__(label="recording")
        self._audio = audio

    async def __anext__(self) -> rtc.AudioFrame:
        await asyncio.sleep(0.02)
        rate = self._audio.getframerate()
        samples = self._audio.readframes(rate // 50) or bytes(rate // 25)
        return rtc.AudioFrame(samples, rate, 1, len(samples) // 2)


async def main(url: str, key: str, recording: str) -> None:
    answered = asyncio.Event()

    class AccountAgent(Agent):
        async def on_user_turn_completed(
            self, turn_ctx: llm.ChatContext, new_message: llm.ChatMessage
        ) -> None:
            if new_message.text_content == NOMATCH:
                print("again")
            else:
                print(new_message.text_content)
                answered.set()
            raise StopResponse

    async with aiohttp.ClientSession() as http:
        stt = deepgram.STT(base_url=f"{url}/v1/listen?{OPTIONS}", api_key=key, http_session=http)
        # The service knows when a number is complete, so its transcripts end the turns.
        turns = {"turn_detection": "stt", "interruption": {"mode": "vad"}}
        session = AgentSession(stt=stt, vad=silero.VAD.load(), turn_handling=turns)
        with wave.open(recording) as audio:
            session.input.audio = Caller(audio)
            await session.start(AccountAgent(instructions=""), record=False)
            await answered.wait()
            await session.aclose()


asyncio.run(main(*sys.argv[1:]))
