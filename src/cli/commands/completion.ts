/** The scripts hold no names: each asks ajc at every Tab, so one that was saved never goes stale. */
import { Argument, type Command } from 'commander';
import { complete } from '../complete.js';
import { examples } from '../subcommands.js';

const SCRIPTS = {
  bash: `_ajc() {
  local IFS=$'\\n'
  COMPREPLY=($("$1" completion bash -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null))
}
complete -o default -F _ajc ajc
`,
  zsh: `#compdef ajc
_ajc() {
  local -a found
  found=(\${(f)"$("\${words[1]}" completion zsh -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then _describe ajc found; else _files; fi
}
if [[ \${funcstack[1]} == _ajc ]]; then _ajc; else compdef _ajc ajc; fi
`,
  fish: `function __ajc_complete
    set -l words (commandline -opc)
    set -l typed (commandline -ct)
    $words[1] completion fish -- $words[2..] "$typed" 2>/dev/null | string match '*'
    or __fish_complete_path "$typed"
end
complete -c ajc -f -a '(__ajc_complete)'
`,
};

export function completion(command: Command): void {
  command
    .description('Print a script that completes commands, flags, their choices and workflow names in a shell.')
    .addArgument(new Argument('<shell>', 'the shell to print it for').choices(Object.keys(SCRIPTS)))
    .argument('[words...]', 'after --, a command line to complete; the script passes these')
    .action(async (shell: keyof typeof SCRIPTS, words: string[]) => {
      if (words.length === 0) return void process.stdout.write(SCRIPTS[shell]);
      const found = await complete(command.parent ?? command, shell === 'bash' ? withoutEquals(words) : words);
      const separator = { bash: '', zsh: ':', fish: '\t' }[shell];
      const lines = found.map(({ word, description }) =>
        separator && description ? word + separator + description : word,
      );
      process.stdout.write(lines.map((line) => `${line}\n`).join(''));
    });
  examples(command, 'source <(ajc completion bash)', 'ajc completion fish > ~/.config/fish/completions/ajc.fish');
}

/** Bash makes three words of `--flag=value`, and replaces only the last. */
function withoutEquals(words: string[]): string[] {
  const last = words.at(-1) ?? '';
  return [...words.slice(0, -1).filter((word) => word !== '='), last === '=' ? '' : last];
}
