import { RESET_STYLE } from "./escapes";

/** SGR codes that switch an attribute on, by the code that switches it off. */
const ATTRIBUTES_ENDED_BY: Record<number, readonly number[]> = {
  22: [1, 2],
  23: [3],
  24: [4],
  25: [5],
  27: [7],
  28: [8],
  29: [9],
  55: [53],
};
const ATTRIBUTES: readonly number[] = Object.values(ATTRIBUTES_ENDED_BY).flat();

/** The colours and attributes in force. Everything it gives out is rebuilt from numbers, never copied from the input. */
export class Pen {
  /** SGR parameters such as `31`, `38;5;208` or `38;2;0;0;0`; empty for the default. */
  foreground = "";
  background = "";
  readonly attributes: Set<number> = new Set();

  get isDefault(): boolean {
    return !this.foreground && !this.background && this.attributes.size === 0;
  }

  /** The SGR parameters that lead here from the default. */
  get style(): string {
    const attributes = this.attributes.size > 0 ? ATTRIBUTES.filter((code) => this.attributes.has(code)) : [];
    return [...attributes, this.foreground, this.background].filter(Boolean).join(";");
  }

  reset(): void {
    this.foreground = "";
    this.background = "";
    if (this.attributes.size > 0) this.attributes.clear();
  }

  /** Applies the parameters of one SGR sequence. */
  apply(parameters: string): void {
    const fields = parameters.split(";");
    for (let field = fields.shift(); field !== undefined; field = fields.shift()) {
      const code = Number.parseInt(field, 10) || 0;
      if (code === 38 || code === 48 || code === 58) {
        const colour = extendedColour(field, fields);
        if (colour && code === 38) this.foreground = `38;${colour}`;
        if (colour && code === 48) this.background = `48;${colour}`;
      } else {
        this.applyCode(field === "4:0" ? 24 : code);
      }
    }
  }

  private applyCode(code: number): void {
    const tens = code - (code % 10);
    if (code === 0) this.reset();
    else if (tens === 30 || tens === 90) this.foreground = code % 10 < 8 ? String(code) : "";
    else if (tens === 40 || tens === 100) this.background = code % 10 < 8 ? String(code) : "";
    else if (ATTRIBUTES.includes(code)) this.attributes.add(code);
    else for (const ended of ATTRIBUTES_ENDED_BY[code] ?? []) this.attributes.delete(ended);
  }
}

/** `5;N` or `2;R;G;B`, from colon-separated parts of `field` or else taken off the front of `following`. */
function extendedColour(field: string, following: string[]): string | undefined {
  const joined = field.includes(":");
  const [kind, ...values] = joined ? field.split(":").slice(1) : following.splice(0, following[0] === "2" ? 4 : 2);
  const count = kind === "2" ? 3 : 1;
  if ((kind !== "2" && kind !== "5") || values.length < count) return undefined;
  return [kind, ...values.slice(-count).map((value) => Number(value) & 0xff)].join(";");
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
