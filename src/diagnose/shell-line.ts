// Just enough of the shell's grammar to find the programs in a line, so that flags can be put after their names.
import { basename } from "node:path";
import { WRAPPERS } from "./programs";

/** Quotes, escapes and substitutions stay inside their word. `2>&1` is a word, not an operator. */
const TOKEN =
  /\|\||&&|\|&?|[;&(){}\n]|(?:\d*[<>]&?|'[^']*'|"(?:\\.|[^"\\])*"|\\.|\$\((?:[^()]|\([^()]*\))*\)|\$\{[^}]*\}|`[^`]*`|[^\s;&|()'"\\`])+/gs;
const OPERATOR = /^(\|\||&&|\|&?|[;&(){}\n])$/;
const KEYWORD_BEFORE_COMMAND = /^(do|then|else|elif|if|while|until|!)$/;
const ASSIGNMENT = /^\w+=/;

export interface Invocation {
  program: string;
  /** Where in the line the whole command begins, and where the program's name begins and ends. */
  commandStart: number;
  start: number;
  end: number;
  /** The command as written. */
  text: string;
}

function unquoted(word: string): string {
  return word.replace(/'([^']*)'|"([^"]*)"|\\(.)/gs, "$1$2$3");
}

export function invocationsIn(line: string): Invocation[] {
  const found: Invocation[] = [];
  let commandStart: number | undefined;
  let current: Invocation | undefined;
  let isWrapped = false;
  for (const { 0: word, index: start } of line.matchAll(TOKEN)) {
    const end = start + word.length;
    if (OPERATOR.test(word)) {
      [commandStart, current, isWrapped] = [undefined, undefined, false];
    } else if (current) {
      current.text = line.slice(current.start, end);
    } else if (!KEYWORD_BEFORE_COMMAND.test(word)) {
      commandStart ??= start;
      if (WRAPPERS.test(basename(word))) isWrapped = true;
      else if (!ASSIGNMENT.test(word) && !(isWrapped && /^(-|[\d.]+[smhd]?$)/.test(word))) {
        current = { program: unquoted(word), commandStart, start, end, text: word };
        found.push(current);
      }
    }
  }
  return found;
}

export interface Insertion {
  at: number;
  text: string;
}

export function withInsertions(line: string, insertions: readonly Insertion[]): string {
  const lastFirst = insertions.toSorted((a, b) => b.at - a.at);
  return lastFirst.reduce(
    (text, insertion) => text.slice(0, insertion.at) + insertion.text + text.slice(insertion.at),
    line,
  );
}
