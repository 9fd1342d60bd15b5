# The command of the type `command`. It appends its own start, signs of life and exit to the file that it is given, in the
# form of the checker's `TryLine`. It starts no other program, and needs bash 5 for its clock.
log=$1
IFS= read -r payload
IFS= read -r record <"$CHORIA_AJ_TASK"
field() { [[ $2 =~ \"$1\":\"?([^\",}]*) ]] && printf -v "$1" %s "${BASH_REMATCH[1]}"; }
work=0 cleanUp=0 failRate=0.0
for name in work cleanUp failRate; do field $name "$payload"; done
for name in worker tried; do field $name "$record"; done

tick() { now=$((${EPOCHREALTIME//[.,]/} / 1000)); }
note() {
  tick
  printf '{"at":%s,"event":"%s","task":"%s","try":%s,"token":"%s"%s}\n' \
    "$now" "$1" "$AJC_TASK_ID" "$AJC_TASK_TRY" "$token" "$2" >>"$log"
}

tick
token=$$-$now until=$((now + work)) outcome=succeeded
tenths=${failRate#0} tenths=${tenths#.}
((RANDOM % 10 < ${tenths:-0})) && outcome=failed
trap 'trap "" TERM; tick; until=$((now + cleanUp)) outcome=aborted' TERM
note started ",\"command\":true,\"worker\":\"$worker\",\"claimed\":\"$tried\""

# Nothing is ever written to this pipe, so reading it is a sleep.
exec 3<>"${log%/*}/silence"
while ((now < until)); do
  read -r -t 0.1 -u 3
  note alive
done
note exited ",\"outcome\":\"$outcome\""
printf %s "$token"
[[ $outcome == succeeded ]]
