# Sentences and prompts from public corpora. SENTENCES lists the folders of LibriSpeech and
# Common Voice, with colons between.
if [[ -n ${SENTENCES:-} ]]; then
    IFS=: read -ra sources <<<"$SENTENCES"
    python "$TOOLS/sentences.py" "$WORK/sentences" "${sources[@]}"
elif [[ ! -f $WORK/sentences/sentences.jsonl ]]; then
    echo "set SENTENCES to the folders of LibriSpeech and Common Voice, or leave out stage 1" >&2
    exit 2
fi
python "$TOOLS/prompts.py" "$WORK/prompts"
