# Word and phone times for all training speech, and then the filled pauses, which need them.
align() { python "$TOOLS/align.py" "$1" "$WORK/aligned/$2"; }
for manifest in "$CORPUS"/*train.jsonl "$WORK"/sentences/*.jsonl; do
    align "$manifest" "$(basename "$manifest")"
done
for manifest in "$WORK"/{prompts,synthetic}/*.jsonl; do
    align "$manifest" "$(basename "$(dirname "$manifest")")-$(basename "$manifest")"
done
if [[ ! -f $WORK/hesitant/numbers.jsonl && -f $WORK/aligned/numbers-train.jsonl ]]; then
    python "$TOOLS/hesitations.py" "$WORK/hesitant" 1300 "$WORK"/aligned/{,numbers-}train.jsonl
fi
