# WORK/default.model: the first pass, trained further by the recipe FIRST_PASS.
[[ ! -f $WORK/default.model ]] || exit 0
arguments=()
given() {
    local flag=$1 path
    for path in "${@:2}"; do [[ ! -e $path ]] || arguments+=("--$flag=$path"); done
}
given extra "$WORK"/aligned/{numbers-train,counting-train,{prompts,synthetic}-numbers}.jsonl
given extra "$WORK/hesitant/numbers.jsonl"
given other "$WORK"/aligned/{other-train,talk-train,{prompts,synthetic}-talk}.jsonl
given dev "$CORPUS"/{,numbers-}dev.jsonl
given other-dev "$CORPUS"/{other,talk}-dev.jsonl
given noise "$CORPUS"/noise/{train,more}
given dev-noise "$CORPUS/noise/dev"
given music "$CORPUS/noise/music"
given events "$CORPUS/noise/events"
if [[ -d $CORPUS/rooms ]]; then
    python "$TOOLS/rooms.py" "$CORPUS" "$WORK/rooms"
    given rooms "$WORK/rooms"
fi
exemplar-asr build "$WORK/aligned/train.jsonl" --recipe "${FIRST_PASS:-$TOOLS/first_pass.toml}" \
    "${arguments[@]}" --seed 6 --credits "$TOOLS/../../dictionaries/CREDITS.txt" \
    --output "$WORK/default.model"
