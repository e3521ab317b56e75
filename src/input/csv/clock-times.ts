// Dates and times of day, as spreadsheets and Wireshark write them.
import { InputError } from '../../common/errors.js';

const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';
/** Such as 2024-05-01, or Wireshark's 2024/122 and May  1, 2024. */
const DATE = /^(?:(\d{4}-\d\d-\d\d)[T ]|(\d{4})\/(\d{3}) |([A-Z][a-z]{2}) +(\d\d?)\\?, ?(\d{4}) )?/;
const TIME_OF_DAY = /^(\d\d?):(\d\d):(\d\d)(?:[.,](\d+))?\s*(?:Z|UTC|([+-]\d\d:?\d\d)|(\S.*))?$/;
const DAY_SECONDS = 86_400;

/** tshark writes the comma of frame.time without quotes, even between commas. Joins the two cells that this makes. */
export function rejoinDates(cells: string[]): void {
  for (let at = 0; at + 1 < cells.length; at++) {
    if (!/^[A-Z][a-z]{2} +\d\d?\\?$/.test(cells[at]) || !/^ ?\d{4} \d/.test(cells[at + 1])) continue;
    cells.splice(at, 2, `${cells[at]},${cells[at + 1]}`);
  }
}

/** Reads the times of one file. */
export class ClockTimes {
  private lastSeconds = 0;
  private zoneName: string | undefined;

  /** Seconds since 1970, and the digits of their fraction. A time is taken as UTC unless it has an offset. */
  read(text: string): [seconds: number, fraction: string] {
    const [prefix = '', isoDate, year, dayOfYear = 1, month, day, monthYear] = DATE.exec(text) ?? [];
    const [, hours = '', minutes, seconds, fraction = '', offset = 'Z', zoneName] =
      TIME_OF_DAY.exec(text.slice(prefix.length)) ?? [];
    const two = (value: string | number): string => String(value).padStart(2, '0');
    const date = month ? `${monthYear}-${two(MONTHS.indexOf(month) / 3 + 1)}-${two(day)}` : `${year ?? 1970}-01-01`;
    let whole = Date.parse(`${isoDate ?? date}T${two(hours)}:${minutes}:${seconds}${offset}`) / 1000;
    // Only frame.time ends in the name of a zone.
    if (Number.isNaN(whole) || (zoneName && (!month || /^[AP]M\b/i.test(zoneName)))) {
      throw new InputError(`"${text}" is not a time; write it like 0.25 (seconds), 250ms or 2024-05-01 12:00:00.25`);
    }
    if (month) this.keepZone(zoneName ?? offset);
    whole += DAY_SECONDS * (Number(dayOfYear) - 1);
    // A time of day belongs to the day that puts it nearest to the row above, so a capture may pass midnight.
    if (!prefix && this.lastSeconds > 0) whole += DAY_SECONDS * Math.round((this.lastSeconds - whole) / DAY_SECONDS);
    this.lastSeconds = whole;
    return [whole, fraction];
  }

  /** A name does not tell a zone's offset, which leaves the gaps between packets right only while it stays the same. */
  private keepZone(name: string): void {
    this.zoneName ??= name;
    if (name === this.zoneName) return;
    throw new InputError(`the time zone changes to ${name}; export frame.time_epoch in the place of frame.time`);
  }
}
