/** TCP segments in Ethernet frames, between a host at 10.0.2.2 and the guest. */
export const TCP = { fin: 1, syn: 2, rst: 4, psh: 8, ack: 16 } as const;

export interface Segment {
  /** The host's. */
  port: number;
  guestPort: number;
  sequence: number;
  acknowledged: number;
  flags: number;
  window: number;
  mss?: number;
  data: Buffer;
}

/** To QEMU's default card from its default gateway: IPv4, not to be fragmented, TCP. */
const TEMPLATE = Buffer.from(
  '52540012345652550a0002020800' + '450000000000400040060000' + '0a0002020a00020f',
  'hex',
);
const IP_AT = 14;
const TCP_AT = 34;
const IP_TCP = 6;

function checksum(...parts: Buffer[]): number {
  const bytes = Buffer.concat([...parts, Buffer.alloc(1)]);
  let sum = 0;
  for (let at = 0; at + 1 < bytes.length; at += 2) sum += bytes.readUInt16BE(at);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

function checksums(frame: Buffer): [ip: number, tcp: number] {
  const length = frame.length - TCP_AT;
  return [
    checksum(frame.subarray(IP_AT, TCP_AT)),
    checksum(Buffer.of(0, IP_TCP, length >> 8, length & 0xff), frame.subarray(TCP_AT - 8)),
  ];
}

export function encode({
  port,
  guestPort,
  sequence,
  acknowledged,
  flags,
  window,
  mss,
  data,
}: Segment): Buffer {
  const header = Buffer.alloc(mss === undefined ? 20 : 24);
  header.writeUInt16BE(port, 0);
  header.writeUInt16BE(guestPort, 2);
  header.writeUInt32BE(sequence >>> 0, 4);
  header.writeUInt32BE(acknowledged >>> 0, 8);
  header.writeUInt16BE((header.length << 10) | flags, 12);
  header.writeUInt16BE(window, 14);
  if (mss !== undefined) header.writeUInt32BE(0x02040000 | mss, 20);
  const frame = Buffer.concat([TEMPLATE, header, data]);
  frame.writeUInt16BE(frame.length - IP_AT, IP_AT + 2);
  const [ip, tcp] = checksums(frame);
  frame.writeUInt16BE(ip, IP_AT + 10);
  frame.writeUInt16BE(tcp, TCP_AT + 16);
  return frame;
}

/** Undefined for anything but a segment with the right checksums. */
export function decode(frame: Buffer): Segment | undefined {
  if (frame.length < TCP_AT + 20 || frame[IP_AT + 9] !== IP_TCP || checksums(frame).some(Boolean))
    return undefined;
  const tcp = frame.subarray(TCP_AT);
  return {
    guestPort: tcp.readUInt16BE(0),
    port: tcp.readUInt16BE(2),
    sequence: tcp.readUInt32BE(4),
    acknowledged: tcp.readUInt32BE(8),
    flags: tcp.readUInt8(13),
    window: tcp.readUInt16BE(14),
    data: tcp.subarray(4 * (tcp.readUInt8(12) >> 4)),
  };
}
