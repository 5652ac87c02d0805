import { Argument, Command } from "commander";
import { quote } from "../../quote";
import { withExamples } from "../examples";
import { print } from "../messages";
import { type CommandReference, type OptionReference, reference } from "../reference";

const GENERATORS: Record<string, (commands: CommandReference[]) => string> = { bash, zsh, fish };

export function completionCommand(createProgram: () => Promise<Command>): Command {
  const command = new Command("completion")
    .description("print the completion script for a shell")
    .addArgument(new Argument("<SHELL>", "the shell").choices(Object.keys(GENERATORS)))
    .action(async (shell: string) => print(GENERATORS[shell]?.(withHelp(reference(await createProgram()))) ?? ""));
  return withExamples(command, {
    "source <(transcript completion bash)": "in ~/.bashrc; likewise for zsh, after compinit",
    "transcript completion fish | source": "in ~/.config/fish/config.fish",
  });
}

function withHelp(commands: CommandReference[]): CommandReference[] {
  const operands = [{ name: "COMMAND", description: "", choices: commands.map(({ name }) => name) }];
  return [
    ...commands,
    { name: "help", group: "", description: "describe a command", usage: "", operands, options: [], examples: {} },
  ];
}

function namesOf({ short, long }: OptionReference): string[] {
  return [short ?? [], long ?? []].flat();
}

function operandChoices({ operands }: CommandReference): readonly string[] | undefined {
  return operands[0]?.choices;
}

function bash(commands: CommandReference[]): string {
  const words = (list: readonly string[]): string => `words=${quote(list.join(" "))}`;
  const valueCases = commands.flatMap(({ name, options }) =>
    options.flatMap((option) => {
      const { value } = option;
      const label = namesOf(option).map((flag) => `"${name} ${flag}"`);
      if (!value) return [];
      return `    ${label.join("|")}) ${typeof value !== "string" ? words(value) : value === "file" ? "return" : "compopt +o default; return"} ;;`;
    }),
  );
  const optionCases = commands.map(({ name, options }) => `    "${name} -"*) ${words(options.flatMap(namesOf))} ;;`);
  const operandCases = commands.flatMap((command) => {
    const choices = operandChoices(command);
    return choices ? `    "${command.name} "*) ${words(choices)} ;;` : [];
  });
  return `_transcript() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} command=\${COMP_WORDS[1]} words=
  # Bash cuts --to=cast into three words.
  [[ $current == = ]] && current=
  [[ $previous == = ]] && previous=\${COMP_WORDS[COMP_CWORD-2]}
  if [[ $previous == -- ]]; then COMPREPLY=($(compgen -c -- "$current")); return; fi
  [[ " \${COMP_WORDS[*]:0:COMP_CWORD} " == *" -- "* ]] && return
  ((COMP_CWORD == 1)) && ${words([...commands.map(({ name }) => name), "--help", "--version"])}
  [[ $words ]] || case "$command $previous" in
${valueCases.join("\n")}
  esac
  [[ $words ]] || case "$command $current" in
${[...optionCases, ...operandCases].join("\n")}
  esac
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _transcript transcript
`;
}

function zsh(commands: CommandReference[]): string {
  const specs = (option: OptionReference): string[] => {
    const { value, description } = option;
    const action = typeof value === "object" ? `(${value.join(" ")})` : value === "file" ? "_files" : " ";
    return namesOf(option).map((flag) =>
      quote(
        `*${flag}${value && flag.startsWith("--") ? "=" : ""}[${description.replace(/[[\]:\\]/g, "\\$&")}]${value ? `:value:${action}` : ""}`,
      ),
    );
  };
  const cases = commands.map((command) => {
    const choices = operandChoices(command);
    const operands = quote(`*:operand:${choices ? `(${choices.join(" ")})` : "_files"}`);
    return `    ${command.name}) _arguments ${[...command.options.flatMap(specs), operands].join(" \\\n      ")} ;;`;
  });
  return `#compdef transcript
_transcript() {
  local -a subcommands=(${commands.map(({ name, description }) => quote(`${name}:${description}`)).join("\n    ")})
  local dashes=\${words[(i)--]}
  if ((CURRENT == 2)); then _describe command subcommands; return; fi
  if ((dashes < CURRENT)); then shift $dashes words; ((CURRENT -= dashes)); _normal; return; fi
  shift words; ((CURRENT--))
  case $words[1] in
${cases.join("\n")}
  esac
}
if [[ $funcstack[1] == _transcript ]]; then _transcript "$@"; else compdef _transcript transcript; fi
`;
}

function fish(commands: CommandReference[]): string {
  const text = (words: string): string => `'${words.replace(/['\\]/g, "\\$&")}'`;
  const lines = commands.flatMap((command) => {
    const within = `complete -c transcript -n '__transcript_within ${command.name}'`;
    const choices = operandChoices(command);
    const options = command.options.map(({ short, long, value, description }) => {
      const takes =
        typeof value === "object" ? `-xa ${text(value.join(" "))}` : value && (value === "file" ? "-r" : "-x");
      return [within, short && `-s ${short.slice(1)}`, long && `-l ${long.slice(2)}`, takes, `-d ${text(description)}`]
        .filter(Boolean)
        .join(" ");
    });
    return [
      `complete -c transcript -n __fish_use_subcommand -f -a ${command.name} -d ${text(command.description)}`,
      ...options,
      ...(choices ? [`${within} -fa ${text(choices.join(" "))}`] : []),
    ];
  });
  return `function __transcript_within
  set -l words (commandline -opc)
  test "$words[2]" = $argv[1]; and not contains -- -- $words
end
function __transcript_wrapped
  set -l words (commandline -opc)
  set -e words[1..(contains -i -- -- $words)]
  complete -C (string join ' ' -- (string escape -- $words) (commandline -ct))
end
complete -c transcript -n 'contains -- -- (commandline -opc)' -fa '(__transcript_wrapped)'
${lines.join("\n")}
`;
}
