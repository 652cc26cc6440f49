# Synthetic answers. KOKORO_VOICES names Kokoro's voices, as an .npz file. TRAINING_VOICES and
# DEV_VOICES list others, each as NAME:CLIPS.
texts=()
[[ ! -f $CORPUS/talk-train.jsonl ]] || texts=(--sentences "$CORPUS/talk-train.jsonl")
[[ -z ${KOKORO_VOICES:-} ]] || texts+=(--voices "$KOKORO_VOICES")
usual="piper-ljspeech:500 espeak:400 flite-kal16:250 flite-awb:250 flite-slt:250 kokoro:1800"
for voice in ${TRAINING_VOICES-$usual}; do
    python "$TOOLS/synthesise.py" "$WORK/synthetic" "${voice%:*}" "${voice#*:}" "${texts[@]}"
done
for voice in ${DEV_VOICES-flite-rms:230 kokoro-dev:184}; do
    python "$TOOLS/synthesise.py" "$WORK/held-out/${voice%:*}" "${voice%:*}" "${voice#*:}" \
        --answers "${texts[@]}"
done
