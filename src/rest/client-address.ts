import { isIP, isIPv6 } from 'node:net';
import type { Request } from 'express';

/**
 * The client's address, following `trust proxy`. An IPv6 address is cut to its /64, because one subscriber has that
 * whole range.
 */
export function clientAddress({ ip = '' }: Request): string {
  const address = withoutPort(ip).replace(/%.*/, '');
  if (!isIPv6(address)) return address;
  const normal = new URL(`http://[${address}]`).hostname.slice(1, -1);
  const [head = [], tail = []] = normal.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  if (!groups.join(':').startsWith('0:0:0:0:0:ffff:')) return `${groups.slice(0, 4).join(':')}::/64`;
  const mappedIPv4 = groups.slice(6).map((group) => parseInt(group, 16));
  return mappedIPv4.flatMap((group) => [group >> 8, group & 0xff]).join('.');
}

/**
 * Removes a port from an address. Some proxies, such as Azure's, forward `203.0.113.9:51234` or `[2001:db8::1]:51234`.
 */
function withoutPort(ip: string): string {
  return isIP(ip) ? ip : ip.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
}
