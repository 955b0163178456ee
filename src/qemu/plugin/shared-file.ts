/** A C structure in a file that a plugin has mapped. Use it only while the guest is stopped. */
import {
  type CArray,
  type CDataType,
  type CStruct,
  encode,
  type Fields,
  type InputOf,
  type NamesOf,
  readElements,
  type ValueOf,
} from '../../support/c-layout.js';
import { ScratchFile } from '../scratch-file.js';

type ArrayName<All extends Fields> = NamesOf<All, { element: unknown }>;
type ElementOf<Type> = Type extends { element: infer Element } ? Element : never;

/** The first `copiedBytes` are read and written in a copy, which `send` and `receive` exchange with the file. */
export class SharedFile<All extends Fields> {
  protected readonly copy: Buffer;
  readonly #file: ScratchFile;

  constructor(
    private readonly layout: CStruct<All>,
    place: 'memory' | 'disk' = 'disk',
    copiedBytes = 0,
  ) {
    this.copy = Buffer.alloc(copiedBytes);
    this.#file = new ScratchFile(place);
    this.#file.write(Buffer.alloc(1), layout.bytes - 1);
  }

  get path(): string {
    return this.#file.path;
  }

  value<Name extends keyof All>(name: Name): ValueOf<All[Name]> {
    return this.#typeOf(name).read(this.read(name), 0) as ValueOf<All[Name]>;
  }

  /** So many elements of an array, from the one at `first` on. */
  elements<Name extends ArrayName<All>>(
    name: Name,
    count: number,
    first = 0,
  ): ValueOf<ElementOf<All[Name]>>[] {
    const { element } = this.#typeOf(name) as CArray;
    const bytes = this.read(name, count * element.bytes, first * element.bytes);
    return readElements(element, bytes, 0, count) as ValueOf<ElementOf<All[Name]>>[];
  }

  /** A field's bytes, by default all of them. */
  read(name: keyof All, length: number = this.#typeOf(name).bytes, from = 0): Buffer {
    const offset = this.#locate(name, from, length);
    const bytes = Buffer.alloc(length);
    if (offset >= this.copy.length) return this.#file.read(bytes, offset);
    this.copy.copy(bytes, 0, offset);
    return bytes;
  }

  /** An array's elements past those that are given stay as they are. */
  write<Name extends keyof All>(name: Name, value: InputOf<All[Name]>): void {
    this.writeBytes(name, encode(this.#typeOf(name), value as never));
  }

  writeElement<Name extends ArrayName<All>>(
    name: Name,
    index: number,
    value: InputOf<ElementOf<All[Name]>>,
  ): void {
    const { element } = this.#typeOf(name) as CArray;
    this.writeBytes(name, encode(element, value as never), index * element.bytes);
  }

  writeBytes(name: keyof All, bytes: Uint8Array, from = 0): void {
    const offset = this.#locate(name, from, bytes.length);
    if (offset < this.copy.length) this.copy.set(bytes, offset);
    else this.#file.write(bytes, offset);
  }

  clear(...names: (keyof All)[]): void {
    for (const name of names) this.writeBytes(name, Buffer.alloc(this.#typeOf(name).bytes));
  }

  send(): void {
    this.#file.write(this.copy, 0);
  }

  receive(): void {
    this.#file.read(this.copy, 0);
  }

  close(): void {
    this.#file.close();
  }

  #typeOf(name: keyof All): CDataType {
    return this.layout.fields[name] as CDataType;
  }

  #locate(name: keyof All, from: number, length: number): number {
    const { bytes } = this.#typeOf(name);
    if (from + length > bytes)
      throw new RangeError(`the plugin's ${String(name)} has ${bytes} bytes, not ${from + length}`);
    return this.layout.offsets[name] + from;
  }
}
