/**
 * C types as values. One definition gives TypeScript its offsets and types, and gives gcc the declarations and the
 * assertions that hold the two sides together. Everything is little-endian and naturally aligned.
 */

/** `Value` is what reading gives, and `Input` is what writing takes. */
export interface CDataType<Value = unknown, Input = never> {
  readonly bytes: number;
  readonly align: number;
  /** The C declaration of something of this type. */
  declare(name: string): string;
  read(buffer: Buffer, at: number): Value;
  /** Gives how many bytes from `at` on it has written, which for an array or a text may be only the first. */
  write(buffer: Buffer, at: number, value: Input): number;
}

export type ValueOf<Type> = Type extends CDataType<infer Value> ? Value : never;
export type InputOf<Type> = Type extends CDataType<unknown, infer Input> ? Input : never;
export type Fields = Readonly<Record<string, CDataType>>;
/** The names of the fields that have this type. */
export type NamesOf<All extends Fields, Type> = {
  [Name in keyof All & string]: All[Name] extends Type ? Name : never;
}[keyof All & string];

export interface CArray<Element extends CDataType = CDataType>
  extends CDataType<ValueOf<Element>[], readonly InputOf<Element>[]> {
  readonly element: Element;
  readonly length: number;
}

export interface CStruct<All extends Fields = Fields>
  extends CDataType<
    { [Name in keyof All]: ValueOf<All[Name]> },
    { [Name in keyof All]?: InputOf<All[Name]> }
  > {
  /** Its tag in C. */
  readonly name: string;
  readonly fields: All;
  readonly offsets: Readonly<Record<keyof All, number>>;
}

function unsigned(bytes: 1 | 2 | 4): CDataType<number, number> {
  return {
    bytes,
    align: bytes,
    declare: (name) => `uint${8 * bytes}_t ${name}`,
    read: (buffer, at) => buffer.readUIntLE(at, bytes),
    write: (buffer, at, value) => buffer.writeUIntLE(value, at, bytes) - at,
  };
}

export const u8: CDataType<number, number> = unsigned(1);
export const u16: CDataType<number, number> = unsigned(2);
export const u32: CDataType<number, number> = unsigned(4);

export type U64 = CDataType<bigint, number | bigint>;
/** A negative number is written in two's complement, so -1 is the largest value. */
export const u64: U64 = {
  bytes: 8,
  align: 8,
  declare: (name) => `uint64_t ${name}`,
  read: (buffer, at) => buffer.readBigUInt64LE(at),
  write: (buffer, at, value) => buffer.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), at) - at,
};

function requireRoom(needed: number, room: number, unit: string): void {
  if (needed > room) throw new RangeError(`${needed} ${unit} do not fit in a C array of ${room}`);
}

export function bytes(length: number): CDataType<Buffer, Uint8Array> {
  return {
    bytes: length,
    align: 1,
    declare: (name) => `uint8_t ${name}[${length}]`,
    read: (buffer, at) => buffer.subarray(at, at + length),
    write(buffer, at, value) {
      requireRoom(value.length, length, 'bytes');
      buffer.set(value, at);
      return value.length;
    },
  };
}

/** UTF-8 that ends with a zero byte. A longer text is cut short. */
export function text(length: number): CDataType<string, string> {
  return {
    bytes: length,
    align: 1,
    declare: (name) => `char ${name}[${length}]`,
    read: (buffer, at) => buffer.toString('utf8', at, at + length).split('\0', 1)[0] as string,
    write: (buffer, at, value) => buffer.writeUInt8(0, at + buffer.write(value, at, length - 1)) - at,
  };
}

export function array<Element extends CDataType>(element: Element, length: number): CArray<Element> {
  return {
    element,
    length,
    bytes: element.bytes * length,
    align: element.align,
    declare: (name) => element.declare(`${name}[${length}]`),
    read: (buffer, at) => readElements(element, buffer, at, length),
    write(buffer, at, values) {
      requireRoom(values.length, length, 'elements');
      for (const [index, value] of values.entries())
        element.write(buffer, at + index * element.bytes, value as never);
      return values.length * element.bytes;
    },
  };
}

export function readElements<Element extends CDataType>(
  element: Element,
  buffer: Buffer,
  at: number,
  count: number,
): ValueOf<Element>[] {
  const values: ValueOf<Element>[] = [];
  for (let index = 0; index < count; index++)
    values.push(element.read(buffer, at + index * element.bytes) as ValueOf<Element>);
  return values;
}

const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;

/** Fields have camel-case names here and snake-case names in C. Writing leaves out those that have no value. */
export function struct<All extends Fields>(name: string, fields: All): CStruct<All> {
  const align = Math.max(...Object.values(fields).map((type) => type.align));
  let end = 0;
  const members = Object.entries(fields).map(([field, type]) => {
    const offset = roundUp(end, type.align);
    end = offset + type.bytes;
    return { field, type, offset };
  });
  const size = roundUp(end, align);
  return {
    name,
    fields,
    offsets: Object.fromEntries(
      members.map(({ field, offset }) => [field, offset]),
    ) as CStruct<All>['offsets'],
    bytes: size,
    align,
    declare: (variable) => `struct ${name} ${variable}`,
    read(buffer, at) {
      const values: Record<string, unknown> = {};
      for (const { field, type, offset } of members) values[field] = type.read(buffer, at + offset);
      return values as ValueOf<CStruct<All>>;
    },
    write(buffer, at, values) {
      for (const { field, type, offset } of members)
        if (values[field] !== undefined) type.write(buffer, at + offset, values[field] as never);
      return size;
    },
  };
}

export function encode<Input>(type: CDataType<unknown, Input>, value: Input): Buffer {
  // Only a short array's own elements need room: some of these types have hundreds of megabytes.
  const isShort = isArray(type) && Array.isArray(value) && value.length <= type.length;
  const buffer = Buffer.alloc(isShort ? value.length * type.element.bytes : type.bytes);
  return buffer.subarray(0, type.write(buffer, 0, value));
}

const isArray = (type: CDataType): type is CArray => 'element' in type;
const isStruct = (type: CDataType): type is CStruct => 'fields' in type;

export const snakeCase = (name: string): string => name.replace(/[A-Z]/g, '_$&').toLowerCase();

/** The structures in these types, each once, and each after those that it holds. */
function structsIn(types: readonly CDataType[]): CStruct[] {
  const found = types.flatMap((type): CStruct[] => {
    if (isArray(type)) return structsIn([type.element]);
    return isStruct(type) ? [...structsIn(Object.values(type.fields)), type] : [];
  });
  return [...new Set(found)];
}

/** C that defines the structures. */
export function declarations(types: readonly CDataType[]): string[] {
  return structsIn(types).flatMap(({ name, fields }) => [
    `struct ${name} {`,
    ...Object.entries(fields).map(([field, type]) => `    ${type.declare(snakeCase(field))};`),
    '};',
  ]);
}

export function assertion(expression: string, value: number): string {
  return `_Static_assert(${expression} == ${value}, "the runner takes ${expression} to be ${value}");`;
}

/** C that compiles only where each structure has the size that it has here, and each field its place and size. */
export function assertions(types: readonly CDataType[]): string[] {
  return structsIn(types).flatMap(({ name, fields, offsets, bytes }) => [
    assertion(`sizeof(struct ${name})`, bytes),
    ...Object.entries(fields).flatMap(([field, type]) => [
      assertion(`__builtin_offsetof(struct ${name}, ${snakeCase(field)})`, offsets[field] as number),
      assertion(`sizeof(((struct ${name} *)0)->${snakeCase(field)})`, type.bytes),
    ]),
  ]);
}
