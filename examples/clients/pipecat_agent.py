"""Pipecat's Deepgram service with a voice detector: ask for six digits until they are given.

    python pipecat_agent.py http://127.0.0.1:8000 KEY CALLER.wav

In an agent, these processors follow the transport's input in the pipeline.
"""

import asyncio
import sys
import wave

from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.frames.frames import EndFrame, Frame, InputAudioRawFrame, TranscriptionFrame
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.runner import PipelineRunner
from pipecat.pipeline.task import PipelineParams, PipelineTask
from pipecat.processors.audio.vad_processor import VADProcessor
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.services.deepgram.stt import DeepgramSTTService

# Pipecat drops an empty transcript, so a refused answer is given this text.
NOMATCH = "[nomatch]"
# Pipecat sends only Deepgram's own parameters. Ours go in the one named `extra`.
OPTIONS = ["digits:6", "incomplete_seconds:2", f"nomatch_text:{NOMATCH}"]


async def main(url: str, key: str, recording: str) -> None:
    answered = asyncio.Event()

    class Agent(FrameProcessor):
        async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
            await super().process_frame(frame, direction)
            if isinstance(frame, TranscriptionFrame) and frame.text == NOMATCH:
                print("again")
            elif isinstance(frame, TranscriptionFrame):
                print(frame.text)
                answered.set()
            await self.push_frame(frame, direction)

    async def call(audio: wave.Wave_read) -> None:
        """A caller who says the recording, and then waits."""
        rate = audio.getframerate()
        while not answered.is_set():
            samples = audio.readframes(rate // 50) or bytes(rate // 25)
            await task.queue_frame(InputAudioRawFrame(samples, rate, 1))
            await asyncio.sleep(0.02)
        await task.queue_frame(EndFrame())

    with wave.open(recording) as audio:
        settings = DeepgramSTTService.Settings(extra={"extra": OPTIONS})
        stt = DeepgramSTTService(api_key=key, base_url=url, settings=settings)
        detector = VADProcessor(vad_analyzer=SileroVADAnalyzer())
        params = PipelineParams(audio_in_sample_rate=audio.getframerate())
        task = PipelineTask(Pipeline([detector, stt, Agent()]), params=params)
        await asyncio.gather(PipelineRunner().run(task), call(audio))


asyncio.run(main(*sys.argv[1:]))
