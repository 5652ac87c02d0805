export { Failure } from "./failure";
export { type ReadRecordingOptions, readCommands, readLines, readRecording } from "./playback/read";
export type {
  ControlEvent,
  ExitEvent,
  InputEvent,
  MarkEvent,
  Origin,
  OutputEvent,
  PublicEvent as RecordingEvent,
  ResizeEvent,
  Size,
  StartEvent,
  Stream,
  Theme,
} from "./recording/event";
export type { EndReason, Outcome, RecordOptions, Session, SessionStatus } from "./session/api";
export { record } from "./session/library";
export type { CommandRecord } from "./text/commands/command-record";
export type { Level } from "./text/rules/level-names";
export type { LineOptions } from "./text/rules/line-rules";
export type { LineRecord } from "./text/rules/printer";
