// What passes on a control connection after its `attach` request has been answered. The recorder sends the bytes to
// show, and the attached terminal sends these messages, as lines of JSON.
import type { WindowSize } from "../../system/terminal/terminal";

export interface ViewerMessage {
  /** In base 64. */
  keys?: string;
  /** The first message has it, and the screen is drawn in answer to that. */
  size?: WindowSize;
}
