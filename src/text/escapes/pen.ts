import { RESET_STYLE } from "./escapes";
import { ATTRIBUTES, parseLook } from "./look";

/** Logs repeat a few changes of colour millions of times, so each is worked out once. */
const MAX_REMEMBERED = 4096;
const transitions = new Map<string, Map<string, string>>();
let remembered = 0;

/** The colours and attributes in force. Its style is rebuilt from numbers, never copied from the input. */
export class Pen {
  /** The SGR parameters that lead here from the default. */
  style = "";

  get isDefault(): boolean {
    return this.style === "";
  }

  reset(): void {
    this.style = "";
  }

  /** Applies the parameters of one SGR sequence. */
  apply(parameters: string): void {
    this.style = transitions.get(this.style)?.get(parameters) ?? remember(this.style, parameters);
  }
}

function remember(from: string, parameters: string): string {
  const { attributes, foreground, background } = parseLook(`${from};${parameters}`);
  const to = [...ATTRIBUTES.filter((code) => attributes.has(code)), foreground, background].filter(Boolean).join(";");
  if (++remembered % MAX_REMEMBERED === 0) transitions.clear();
  // A slice would keep the whole chunk that it came from alive.
  const key = Buffer.from(parameters).toString();
  transitions.set(from, (transitions.get(from) ?? new Map<string, string>()).set(key, to));
  return to;
}

export function styleSequence(style: string): string {
  return style ? `\x1b[${style}m` : "";
}

/** Builds text whose colours are self-contained: it assumes none before it and leaves none on. */
export class StyledText {
  private built = "";
  private style = "";

  add(style: string, text: string): void {
    if (!text) return;
    if (style !== this.style) this.built += (this.style ? RESET_STYLE : "") + styleSequence(style);
    this.style = style;
    this.built += text;
  }

  toString(): string {
    return this.style ? this.built + RESET_STYLE : this.built;
  }
}
