import { escapeRegExp } from "../../quote";
import { Matcher } from "../patterns/matcher";
import { multiline } from "../patterns/multiline";
import { partialPattern } from "../patterns/partial";
import { crossesLines } from "../patterns/syntax";

/** The longest match of a pattern, in characters, and so the most that is ever held back. */
export const LONGEST_MATCH = 16_384;
/** A literal is matched whole up to here. The regular expression engine refuses much longer ones. */
const LONGEST_LITERAL = 2000;

/** A string is matched as it is, with any line ending for each of its own. */
export type Secret = string | RegExp;

export interface Rule {
  exact: Matcher;
  /** Also matches what runs into the end of the text. */
  partial: Matcher;
  /** Whether a match that is still undecided may have begun before the last line. */
  crossesLines: boolean;
  /** Whether it names an escape, and so is meant for the bytes rather than for the text between sequences. */
  isRaw: boolean;
  /** Stands in or just before every match, and is much quicker to look for. */
  clue?: RegExp;
}

export function rulesFor(secret: Secret): Rule[] {
  // The pattern is not named, since it may itself be the secret.
  return typeof secret === "string"
    ? literalPatterns(secret).map((each) => ruleFor(each))
    : [ruleFor(secret, "a pattern to redact")];
}

/** Without a name, it is taken to be quick on any text. */
export function ruleFor(pattern: RegExp, name?: string): Rule {
  const exact = multiline(pattern);
  return {
    exact: new Matcher(exact, name),
    partial: new Matcher(partialPattern(exact), name),
    crossesLines: crossesLines(exact),
    isRaw: /\x1b|\\x1b|\\u\{?0*1b|\\0?33/i.test(pattern.source.replace(/\[\^[^\]]*\]/g, "")),
  };
}

function literalPatterns(secret: string): RegExp[] {
  const characters = [...secret.replace(/^[\r\n]+|[\r\n]+$/g, "").replaceAll("\r\n", "\n")];
  const patterns: RegExp[] = [];
  // A long value becomes overlapping parts of full length, whose matches merge into one.
  for (let end = LONGEST_LITERAL; characters.length > 0; end += LONGEST_LITERAL / 2) {
    const part = characters.slice(0, end).slice(-LONGEST_LITERAL).join("");
    patterns.push(new RegExp(escapeRegExp(part).replaceAll("\n", "\\r{0,9}\\n"), "u"));
    if (end >= characters.length) break;
  }
  return patterns;
}
