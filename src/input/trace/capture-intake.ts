import { InputError, type Warn } from '../../common/errors.js';
import { counted, formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { NO_FRAME } from '../../engine/link/arrivals.js';
import { ETHERNET_MTU } from '../../engine/link/framing.js';
import { type Device, type Frame, type FrameSink, NO_STAMP, viewOf } from '../capture/frame.js';
import { isKnownLinkType, LinkType } from '../capture/link-types.js';
import { hasCaptureHeader, wireSize } from '../capture/wire-size.js';
import { Classifier } from '../flows/classifier.js';
import { HostNames, mayNameHost } from '../names/host-names.js';
import { EarlyFragments } from './early-fragments.js';
import { FrameStore } from './frame-store.js';
import { EVERY_RECORD, Interfaces, type Tap } from './interfaces.js';
import { type CaptureFile, Part } from './parts.js';
import type { Recording } from './recording.js';
import {
  clearedFlags,
  ipLength,
  isWholeTunnelPacket,
  type Layout,
  layoutOf,
  segmentFrame,
  segmentSizes,
} from './segmentation.js';
import { Sightings } from './sightings.js';
import { ECN_BIT } from './spool.js';
import { StampFindings } from './stamp-findings.js';
import { DEFAULT_WINDOW_NS } from './stamp-repair.js';
import type { ScanOptions } from './trace.js';

/** More than any headers and trailers, or the rest of an 802.11 aggregate. */
const MOST_AROUND_IP = 12_000;

function frameOf(view: DataView, offset: number, capturedBytes: number, wireBytes: number, device: Device): Frame {
  const data = new Uint8Array(view.buffer, view.byteOffset + offset, capturedBytes);
  return { data, wireBytes, linkType: device.linkType, fcsBits: device.fcsBits };
}

/** Classifies and records the packets of captures, and notes what is odd about them. */
export class CaptureIntake implements FrameSink {
  readonly classifier: Classifier;
  /** Of the largest IP packet. */
  linkHeaderBytes = 0;
  readonly earlyFragments: EarlyFragments;
  readonly frames: FrameStore | undefined;
  readonly interfaces: Interfaces;
  readonly hostNames = new HostNames();
  readonly parts: Part[] = [];
  /** With their FCS bits. */
  readonly linkTypes = new Set<number>();
  private file!: CaptureFile;
  private part!: Part;
  /** That of the last packet. */
  private tap: Tap | undefined;
  /** The same, while its records need nothing but counting: they are wanted, true in size and not watched. */
  private plainTap: Tap | undefined;
  private sightings: Sightings | undefined;
  /** Records before this index of the spool are looked at for copies: in any part of the file, and in this one. */
  private fileWatchEnd = 0;
  private watchEnd = 0;
  private watched = 0;
  private readonly unknownLinkTypes = new Set<number>();
  private readonly mtu: number;
  private readonly splits: boolean;
  private empty = 0;
  private overlong = 0;
  /** Packets above the MTU that were left whole, and the largest of them. */
  private oversize = 0;
  private largestIpBytes = 0;

  constructor(
    private readonly recording: Recording,
    private readonly options: ScanOptions,
  ) {
    this.classifier = new Classifier(options);
    this.earlyFragments = new EarlyFragments(this.classifier, recording);
    this.frames = options.keepFrames ? new FrameStore(options.platform.scratch()) : undefined;
    this.interfaces = new Interfaces(options.interface);
    this.mtu = options.mtu ?? ETHERNET_MTU;
    this.splits = options.mtu !== undefined;
  }

  /** Its first `watched` records are looked at for copies even if it seems to have one interface only. */
  beginFile(warn: Warn, watched: number): void {
    const start = this.recording.spool.length;
    this.file = { warn, stamps: new StampFindings(start, this.options.reorderWindowNs ?? DEFAULT_WINDOW_NS) };
    this.fileWatchEnd = start + watched;
  }

  endFile(): void {
    this.endPart();
    this.report(this.file.warn);
    this.unknownLinkTypes.clear();
    this.empty = this.overlong = this.oversize = this.largestIpBytes = this.classifier.malformed = 0;
  }

  section(): void {
    if (this.part?.file === this.file) this.endPart();
    this.part = new Part(this.file, this.recording.spool.length);
    this.interfaces.beginPart();
    this.watched = 0;
    this.watchUpTo(this.fileWatchEnd);
  }

  describe(device: Device): void {
    this.interfaces.describe(device);
    const cooked = device.linkType === LinkType.LinuxSll || device.linkType === LinkType.LinuxSll2;
    if (cooked || device.index > 0) this.watchUpTo(Infinity);
  }

  packet(
    view: DataView,
    offset: number,
    capturedBytes: number,
    length: number,
    device: Device,
    seconds: number,
    nanos: number,
  ): void {
    const tap = this.plainTap;
    if (tap !== undefined && tap.device === device && length > 0) {
      tap.totals.packets++;
      tap.totals.bytes += length;
      this.record(view, offset, capturedBytes, length, length, device, seconds, nanos);
    } else {
      this.examine(view, offset, capturedBytes, length, device, seconds, nanos);
    }
  }

  /** Marks the copies in the spool as left out, and returns how many there are. */
  async leaveOutCopies(): Promise<number> {
    return this.sightings?.leaveOutCopies(this.recording.spool, this.interfaces.taps) ?? 0;
  }

  close(): void {
    this.frames?.close();
    this.sightings?.close();
  }

  private endPart(): void {
    const { part } = this;
    part.end = this.recording.spool.length;
    part.unwatched = this.options.interface === EVERY_RECORD ? 0 : part.end - part.start - this.watched;
    if (part.end > part.start) this.parts.push(part);
  }

  private watchUpTo(end: number): void {
    this.watchEnd = end;
    this.plainTap = undefined;
  }

  private examine(
    view: DataView,
    offset: number,
    capturedBytes: number,
    length: number,
    device: Device,
    seconds: number,
    nanos: number,
  ): void {
    const { linkType } = device;
    const bytes = wireSize(view, offset, offset + capturedBytes, length, linkType);
    if (bytes === 0) {
      this.empty++;
      return;
    }
    let { tap } = this;
    const index = linkType === LinkType.LinuxSll2 && capturedBytes >= 8 ? view.getUint32(offset + 4) : device.index;
    if (tap?.device !== device || tap.totals.index !== index) tap = this.switchTap(device, index);
    tap.totals.packets++;
    tap.totals.bytes += bytes;
    if (!tap.selected) return;
    if (seconds < tap.seconds - 1) this.part.stepsBack = true;
    tap.seconds = seconds;
    const { spool } = this.recording;
    const first = spool.length;
    this.record(view, offset, capturedBytes, length, bytes, device, seconds, nanos);
    if (first >= this.watchEnd) {
      if (!hasCaptureHeader(linkType)) this.plainTap = tap;
      return;
    }
    if (this.options.interface === EVERY_RECORD) return;
    this.watched += spool.length - first;
    if (nanos === NO_STAMP) return;
    this.sightings ??= new Sightings(this.options.platform);
    this.sightings.fingerprint.take(view, offset, capturedBytes, length, linkType);
    this.sightings.add(seconds, nanos, tap, first, spool.length - first);
  }

  /** `length` is the original length that the record states, and `bytes` the size on the wire. */
  private record(
    view: DataView,
    offset: number,
    capturedBytes: number,
    length: number,
    bytes: number,
    device: Device,
    seconds: number,
    nanos: number,
  ): void {
    const { headers } = this.classifier;
    const key = this.classifier.classify(view, offset, capturedBytes, device.linkType, bytes);
    const { innermost } = this.classifier;
    if (mayNameHost(innermost)) this.hostNames.read(view, offset + capturedBytes, innermost);
    if (this.classifier.fragmented) this.earlyFragments.note(bytes, seconds);
    if (bytes > this.recording.largestPacket && headers.version !== 0) {
      this.linkHeaderBytes = headers.ipOffset - offset - (length - bytes);
    }
    const oversize = length > this.mtu && headers.version !== 0 && this.measureIp(offset, length) > this.mtu;
    const size = headers.ecn > 0 ? bytes | ECN_BIT : bytes;
    if (oversize || this.frames) {
      const frame = frameOf(view, offset, capturedBytes, length, device);
      const split = oversize && this.splitOversize(frame, offset, seconds, nanos);
      if (!split) this.recording.add(seconds, nanos, key, size, this.frames?.add(frame) ?? NO_FRAME);
    } else {
      this.recording.add(seconds, nanos, key, size, NO_FRAME);
    }
  }

  private switchTap(device: Device, index: number): Tap {
    const tap = this.interfaces.tapOf(this.part, device, index);
    if (tap.selected && tap.seconds === 0) {
      this.linkTypes.add(device.linkType + device.fcsBits);
      if (!isKnownLinkType(device.linkType)) this.unknownLinkTypes.add(device.linkType);
    }
    this.tap = tap;
    return tap;
  }

  private report(warn: Warn): void {
    const unknown = [...this.unknownLinkTypes];
    if (unknown.length > 0) {
      warn(`link type ${unknown.slice(0, 8).join(', ')} is not decoded; its packets are scheduled as non-ip`);
    }
    if (this.empty > 0) warn(`left out ${counted(this.empty, 'record')} with a length of zero`);
    if (this.overlong > 0) {
      warn(
        `the lengths disagree in ${counted(this.overlong, 'record')}: the original length, which is used, is far above ` +
          'the one in the IP header; the capture may be damaged',
      );
    }
    if (this.classifier.malformed > 0) {
      warn(
        `headers are cut by the snap length, or malformed, in ${counted(this.classifier.malformed, 'packet')}; each is ` +
          'classified by the fields that are there. To keep whole headers, capture with a snap length of 128 or more, or 256 for tunnels',
      );
    }
    if (this.oversize === 0) return;
    const found = `${counted(this.oversize, 'packet')} of up to ${formatCount(this.largestIpBytes)} IP bytes`;
    warn(
      this.splits
        ? `left whole ${found}, above the MTU: only unfragmented TCP and UDP with headers below the MTU can be split`
        : `found ${found}. Unless the link has jumbo frames, these are offloaded super-packets (TSO, GSO, GRO); ` +
            `--mtu ${ETHERNET_MTU} splits them into wire packets`,
    );
  }

  private measureIp(offset: number, wireBytes: number): number {
    const ipBytes = ipLength(this.classifier.headers, offset, wireBytes);
    if (wireBytes - ipBytes > MOST_AROUND_IP) this.overlong++;
    return ipBytes;
  }

  /** Records the segments of a packet above the MTU. Returns false if it is left whole. */
  private splitOversize(frame: Frame, offset: number, seconds: number, nanos: number): boolean {
    const { headers } = this.classifier;
    const layout = layoutOf(frame);
    if (this.splits && layout && this.addSegments(frame, layout, seconds, nanos)) return true;
    if (this.splits || layout || isWholeTunnelPacket(headers)) {
      this.oversize++;
      this.largestIpBytes = Math.max(this.largestIpBytes, ipLength(headers, offset, frame.wireBytes));
    }
    return false;
  }

  /** Returns false if the packet cannot be split. */
  private addSegments(frame: Frame, layout: Layout, seconds: number, nanos: number): boolean {
    const sizes = segmentSizes(layout, this.mtu);
    if (sizes.length > LIMITS.segments) {
      throw new InputError(
        `a packet of ${counted(frame.wireBytes, 'byte')} would split into more than the limit of ` +
          `${counted(LIMITS.segments, 'segment')}; raise --mtu, or check the capture for damage`,
      );
    }
    const { data, linkType, fcsBits } = frame;
    const view = viewOf(data);
    for (let i = 0; i < sizes.length; i++) {
      const reference = this.frames?.add({ ...segmentFrame(frame, layout, sizes, i), fcsBits }) ?? NO_FRAME;
      const bytes = wireSize(view, 0, data.length, sizes[i], linkType);
      this.recording.add(
        seconds,
        nanos,
        this.classifier.keyOfPiece(bytes, clearedFlags(i, sizes.length)),
        this.classifier.headers.ecn > 0 ? bytes | ECN_BIT : bytes,
        reference,
      );
    }
    return sizes.length > 0;
  }
}
