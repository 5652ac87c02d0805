# Tells the recorder where commands begin and end. It is the middle of the shell's start-up file: the lines before
# it set __transcript_id and __transcript_notes, and those after it read the user's files and call __transcript_finish.
# Ours is element 7770 of PROMPT_COMMAND, and the user's elements are never touched. native-notes/shells.md says more.

__transcript_start='\e]7770;'$__transcript_id';start;$?;\!;${PROMPT_COMMAND[7770]+1}\a'

# Fails if __transcript_install must run again. It sets no variable, so it can run in a subshell.
__transcript_prompt() {
  builtin local status=$? - number='\#'
  builtin set +aeux
  number=$((${number@P} + 1))
  # Not through stdout, where a DEBUG trap prints under `set -T`.
  [[ -p $__transcript_notes ]] && {
    builtin printf '%s\0' "$__transcript_id" "$number" "$PWD" "$PS1" "$PS2" >&3
    [[ ! $HISTTIMEFORMAT ]] || builtin local HISTTIMEFORMAT= && builtin history 1 >&3
    builtin printf '\0' >&3
  } 3<>"$__transcript_notes"
  builtin printf '\e]7770;%s;prompt;%s;%s\a' "$__transcript_id" "$number" "$status" 1<>/dev/tty
  [[ $PS0 == *"$__transcript_start"* ]] || builtin return 1
  # bash-preexec rewrites PROMPT_COMMAND at the first prompt, and would take our repair for the first command.
  [[ $bash_preexec_imported$__bp_imported || ${PROMPT_COMMAND[*]} == "$__transcript_installed" ]]
}

__transcript_install() {
  builtin local - index ours mute='>/dev/null 2>&1'
  builtin set +aeux
  [[ ${PROMPT_COMMAND@a}${PS0@a} != *r* ]] || builtin return 0
  PS0=${PS0//"$__transcript_start"}$__transcript_start
  builtin export -n PS0
  for index in "${!PROMPT_COMMAND[@]}"; do
    [[ ${PROMPT_COMMAND[index]} != [{\(]" __transcript_prompt "* ]] || builtin unset "PROMPT_COMMAND[$index]"
  done
  # The usual guard looks for `;hook;` in all the elements, joined. The unused argument lets it find the last hook.
  ours=";${PROMPT_COMMAND[*]};"
  ours="__transcript_prompt ${ours@Q}"
  # A DEBUG trap would take our hook for the next command, but it does not see into a subshell.
  # Printing the trap to a closed stdout fails if there is one.
  if builtin trap -p DEBUG >&- && [[ ! $bash_preexec_imported$__bp_imported ]]; then
    PROMPT_COMMAND[7770]="{ $ours && builtin trap -p DEBUG >&- || __transcript_install; } $mute"
  else
    PROMPT_COMMAND[7770]="( $ours ) $mute || { __transcript_install; } $mute"
  fi
  __transcript_installed=${PROMPT_COMMAND[*]}
}

__transcript_finish() {
  builtin set -- "$?"
  builtin unset -f __transcript_finish
  # Before 5.1, bash runs only the first element.
  ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 501)) || __transcript_install
  builtin return "$1"
}

# Only a traced function can see the DEBUG trap.
builtin declare -ft __transcript_install __transcript_finish
