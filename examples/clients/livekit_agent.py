"""LiveKit's Deepgram plug-in. In an agent, pass the same object as `AgentSession(stt=...)`.

python livekit_agent.py http://127.0.0.1:8000 KEY 4071.wav
"""

import asyncio
import sys
import wave

import aiohttp
from livekit import rtc
from livekit.agents.stt import SpeechEventType
from livekit.plugins import deepgram


async def main(url: str, key: str, recording: str) -> None:
    with wave.open(recording) as audio:
        rate = audio.getframerate()
        samples = audio.readframes(audio.getnframes()) + bytes(2 * rate)
    async with aiohttp.ClientSession() as session:
        stt = deepgram.STT(base_url=f"{url}/v1/listen?digits=4", api_key=key, http_session=session)
        async with stt.stream() as stream:
            stream.push_frame(rtc.AudioFrame(samples, rate, 1, len(samples) // 2))
            async for event in stream:
                if event.type == SpeechEventType.FINAL_TRANSCRIPT:
                    print(event.alternatives[0].text)
                    return


asyncio.run(main(*sys.argv[1:]))
