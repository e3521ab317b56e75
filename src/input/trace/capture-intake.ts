import { InputError, type Warn } from '../../common/errors.js';
import { counted, formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { NO_FRAME } from '../../engine/link/arrivals.js';
import type { Frame, FrameSink } from '../capture/frame.js';
import { isKnownLinkType } from '../capture/link-types.js';
import { Classifier } from '../flows/classifier.js';
import { EarlyFragments } from './early-fragments.js';
import { FrameStore } from './frame-store.js';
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
import type { ScanOptions } from './trace.js';

const ETHERNET_MTU = 1500;
/** More than any headers and trailers, or the rest of an 802.11 aggregate. */
const MOST_AROUND_IP = 12_000;

/** Classifies and records the packets of a capture, and notes what is odd about them. */
export class CaptureIntake implements FrameSink {
  readonly classifier: Classifier;
  readonly earlyFragments: EarlyFragments;
  readonly frames: FrameStore | undefined;
  readonly linkTypes = new Set<number>();
  private lastLinkType = -1;
  private readonly mtu: number;
  private readonly splits: boolean;
  private empty = 0;
  private overlong = 0;
  /** Packets above the MTU that were left whole, and the largest of them. */
  private oversize = 0;
  private largestIpBytes = 0;

  constructor(
    private readonly recording: Recording,
    options: ScanOptions,
  ) {
    this.classifier = new Classifier(options);
    this.earlyFragments = new EarlyFragments(this.classifier, recording);
    this.frames = options.keepFrames ? new FrameStore(options.platform.scratch()) : undefined;
    this.mtu = options.mtu ?? ETHERNET_MTU;
    this.splits = options.mtu !== undefined;
  }

  packet(
    view: DataView,
    offset: number,
    capturedBytes: number,
    wireBytes: number,
    linkType: number,
    seconds: number,
    nanos: number,
  ): void {
    if (wireBytes === 0) {
      this.empty++;
      return;
    }
    if (linkType !== this.lastLinkType) {
      this.linkTypes.add(linkType);
      this.lastLinkType = linkType;
    }
    const { headers } = this.classifier;
    const key = this.classifier.classify(view, offset, capturedBytes, linkType, wireBytes);
    if (this.classifier.fragmented) this.earlyFragments.note(wireBytes, seconds);
    const oversize = wireBytes > this.mtu && headers.version !== 0 && this.measureIp(offset, wireBytes) > this.mtu;
    if (oversize || this.frames) {
      const frame = { data: new Uint8Array(view.buffer, view.byteOffset + offset, capturedBytes), wireBytes, linkType };
      if (oversize) this.addOversize(frame, offset, key, seconds, nanos);
      else this.addFrame(frame, key, seconds, nanos);
    } else {
      this.recording.add(seconds, nanos, key, wireBytes, NO_FRAME);
    }
  }

  report(warn: Warn): void {
    const unknown = [...this.linkTypes].filter((linkType) => !isKnownLinkType(linkType));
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

  private addFrame(frame: Frame, key: number, seconds: number, nanos: number): void {
    this.recording.add(seconds, nanos, key, frame.wireBytes, this.frames?.add(frame) ?? NO_FRAME);
  }

  private addOversize(frame: Frame, offset: number, key: number, seconds: number, nanos: number): void {
    const { headers } = this.classifier;
    const layout = layoutOf(frame);
    if (this.splits && layout && this.addSegments(frame, layout, seconds, nanos)) return;
    if (this.splits || layout || isWholeTunnelPacket(headers)) {
      this.oversize++;
      this.largestIpBytes = Math.max(this.largestIpBytes, ipLength(headers, offset, frame.wireBytes));
    }
    this.addFrame(frame, key, seconds, nanos);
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
    for (let i = 0; i < sizes.length; i++) {
      this.recording.add(
        seconds,
        nanos,
        this.classifier.keyOfPiece(sizes[i], clearedFlags(i, sizes.length)),
        sizes[i],
        this.frames?.add(segmentFrame(frame, layout, sizes, i)) ?? NO_FRAME,
      );
    }
    return sizes.length > 0;
  }
}
