import { isIPv6 } from 'node:net';
import type { Request } from 'express';

/** The client's address, following `trust proxy`. One IPv6 subscriber has a whole /64, which therefore counts as one. */
export function clientAddress({ ip = '' }: Request): string {
  const address = ip.replace(/^::ffff:(?=\d+\.)|%.*$/i, '');
  if (!isIPv6(address)) return address;
  const normal = new URL(`http://[${address}]`).hostname.slice(1, -1);
  const [head = [], tail = []] = normal.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return `${groups.slice(0, 4).join(':')}::/64`;
}
