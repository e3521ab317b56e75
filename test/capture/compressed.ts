import { EPOCH, MS, pcap } from './packets.js';

export const SAMPLE = pcap(Array.from({ length: 8 }, (_, i) => ({ ns: EPOCH + BigInt(i) * MS })));

/** SAMPLE after `zstd`. */
export const ZSTD_SAMPLE = Buffer.from(
  'KLUv/WRIAV0DABQE1MOyoQIABAAEAAHxU2U2AgECCABFAAAoQBEAAAoAAAEKAAACA+gH0AAUAwQFBgcICQoL6APQB7gLoA+IE3AXWBsQAAUSDo' +
    'DiACgOgOIAKA6A4gDESVhHUhJoxqYcg2lll1fFxosdG+ACIe9s+w==',
  'base64',
);

/** SAMPLE after `lz4 -BX --content-size`, which has every kind of checksum. */
export const LZ4_SAMPLE = Buffer.from(
  'BCJNGHxASAIAAAAAAADHnAAAAIbUw7KhAgAEAAEAMAQAAQ0AMPFTZQcAEzYEABACDQARAQYAcAIIAEUAACgRAPEDQBEAAAoAAAEKAAACA+gH0A' +
    'AUJgDyAAMEBQYHCAkKCwDxU2XoA0IAAEoAAUAAD0YAIiLQB0IAD0YAKyK4C0IAD0YAKyKgD0IAD0YAKyKIE0IAD0YAKyJwF0IAD0YAKyJYG0IA' +
    'D0YAIlAHCAkKCzKHvksAAAAA1rgkHg==',
  'base64',
);
