import type { Flip } from './types.js';

/** The stored and exported form: `eax:3`, several joined by spaces. */
export function formatFlips(flips: readonly Flip[]): string {
  return flips.map(({ location, bit }) => `${location}:${bit}`).join(' ');
}

export function parseFlips(text: string): Flip[] {
  if (text === '') return [];
  return text.split(' ').map((flip) => {
    const colon = flip.lastIndexOf(':');
    return { location: flip.slice(0, colon), bit: Number(flip.slice(colon + 1)) };
  });
}

/** Whether a location is a byte of memory, and not a register. */
export function isAddress(location: string): boolean {
  return location.startsWith('0x');
}

export function isMemoryFlip(flip: Flip): boolean {
  return isAddress(flip.location);
}
