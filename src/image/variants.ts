/** The variants of an image. All that differs between two of them is in this table. */

export interface VariantTraits {
  /** Whether a service that faults is rebooted. */
  recovers: boolean;
  /** A service's stubs: marshalling only, generated from the IDL, or those that its `c3` key names. */
  stubs: 'plain' | 'generated' | 'c3';
  /** Whether each service is linked and run twice, as docs/hardened.md describes. */
  twoCopies: boolean;
  /** Whether the kernel, the client stubs and the core components are compiled as checked code. */
  checked: boolean;
  /** Scales `spin-ticks`, so that a call that fits the budget of one variant fits that of all. */
  spinFactor: number;
}

const TABLE = {
  superglue: { recovers: true, stubs: 'generated', twoCopies: false, checked: false, spinFactor: 1 },
  c3: { recovers: true, stubs: 'c3', twoCopies: false, checked: false, spinFactor: 1 },
  base: { recovers: false, stubs: 'plain', twoCopies: false, checked: false, spinFactor: 1 },
  hardened: { recovers: true, stubs: 'generated', twoCopies: true, checked: true, spinFactor: 4 },
} satisfies Record<string, VariantTraits>;

export type Variant = keyof typeof TABLE;
export const VARIANT_TRAITS: Readonly<Record<Variant, VariantTraits>> = TABLE;
export const VARIANTS = Object.keys(TABLE) as unknown as readonly [Variant, ...Variant[]];
