/** Somewhere to write. What it is given may be overwritten once `write` returns. */
export interface Output {
  readonly path: string;
  write(data: string | Uint8Array): void;
}
