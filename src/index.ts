export { Failure } from "./failure";
export { type ReadRecordingOptions, readCommands, readLines, readRecording, readSummary } from "./playback/read";
export { type WaitOptions, type WaitResult, waitFor } from "./playback/wait/wait";
export type {
  ControlEvent,
  EndedBy,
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
  Unwritten,
  Waiting,
} from "./recording/event";
export type { EndReason, Keep, Outcome, RecordOptions, Session, SessionStatus } from "./session/api";
export { typeInto } from "./session/attach/typing";
export { record } from "./session/library";
export type { CommandRecord } from "./text/commands/command-record";
export type { Level } from "./text/rules/level-names";
export type { LineOptions } from "./text/rules/line-rules";
export type { LineRecord } from "./text/rules/printer";
export type { Silence, Summary } from "./text/summary/summary";
