/** Takes over the options by which a guest could reach the host: its consoles, semihosting and writable disks. */
import { MAX } from '../../../qemu/plugin/constants.js';
import { UserError } from '../../../support/errors.js';
import { describeUnknown } from '../../../support/suggest.js';
import type { ExternalSettings } from '../target/settings.js';

export interface GuestIo {
  /** For QEMU. `{{role}}` stands for the path of one of the target spec's files. */
  args: string[];
  /** By the plugin's numbers for them. `id` is that of QEMU's character device. */
  consoles: { name: string; id: string }[];
  /** The numbers of those that verdicts look at. Input is typed on the first that is not semihosting. */
  watched: number[];
  semihosting: boolean;
  /** What semihosting tells the guest that it was started with. */
  commandLine: string;
  /** The files of the disks that the guest may write. `raw` is false if the file may be in another format. */
  disks: { role: string; raw: boolean }[];
}

/** A board has its serial ports whether or not they are connected, so enough are connected for any. */
const BOARD_PORTS = 10;
const SHORT_DRIVES: Record<string, string> = {
  ...Object.fromEntries([...'abcd'].map((letter, index) => [`hd${letter}`, `index=${index},media=disk`])),
  ...{
    fda: 'if=floppy,index=0',
    fdb: 'if=floppy,index=1',
    sd: 'if=sd,index=0',
    pflash: 'if=pflash',
    mtdblock: 'if=mtd',
  },
};
const HOST_SIDE_DRIVE_KEY =
  /^(file\.)?(snapshot|cache(\.[\w-]+)?|aio|discard|detect-zeroes|copy-on-read|locking|backing.*)=/;
const IMAGE_FORMAT = /^((?:format|driver)=)?(qcow2?|qed|vdi|vmdk|vpc|vhdx|parallels)$/;
const PLAIN_CHARDEV = /^(backend=)?(stdio|file|null|vc|pty)$/;

/** The parts of an option's value. A doubled comma stays inside its part. */
const partsOf = (value: string): string[] => value.match(/(?:,,|[^,])+/g) ?? [];
const valuesOf = (parts: string[], key: string): string[] =>
  parts.filter((part) => part.startsWith(`${key}=`)).map((part) => part.slice(key.length + 1));
const sink = (id: string): string[] => ['-chardev', `file,append=on,path=/dev/null,id=${id}`];

class GuestIoBuilder {
  readonly args: string[] = [];
  readonly disks: GuestIo['disks'] = [];
  readonly otherConsoles: GuestIo['consoles'] = [];
  readonly semihostingArguments: string[] = [];
  semihosting = false;
  userspace = false;
  serialOptions = 0;

  constructor(private readonly all: readonly string[]) {}

  /** Gives the number of words that it took, which is 0 for an option that is left as it is. */
  take(name: string, value: string): number {
    const parts = partsOf(value);
    if (name === 'semihosting') {
      this.semihosting = true;
      return 1;
    }
    if (name === 'semihosting-config') {
      this.semihosting = !parts.some((part) => /^(enable=)?(off|no|false)$/.test(part));
      this.userspace = parts.some((part) => /^userspace(=(on|yes|true))?$/.test(part));
      this.semihostingArguments.push(...valuesOf(parts, 'arg').map((word) => word.replaceAll(',,', ',')));
    } else if (name === 'serial') this.serialOptions++;
    else if (name === 'debugcon') {
      this.args.push(
        ...this.#console('debugcon', 'superglue-debugcon'),
        '-debugcon',
        'chardev:superglue-debugcon',
      );
    } else if (name === 'chardev' && PLAIN_CHARDEV.test(parts[0] ?? '')) {
      const [id = ''] = valuesOf(parts, 'id');
      const isDevices = this.all.some(
        (word, index) =>
          /^--?(device|global)$/.test(this.all[index - 1] ?? '') &&
          word.split(/[,.]/).includes(`chardev=${id}`),
      );
      if (isDevices && !parts.includes('mux=on')) this.args.push(...this.#console(id.toLowerCase(), id));
      else this.args.push('-chardev', `null,id=${id},mux=on`);
    } else if (SHORT_DRIVES[name] && value.startsWith('{{'))
      return this.#drive('drive', [...partsOf(SHORT_DRIVES[name]), `file=${value}`]);
    else return name === 'drive' || name === 'blockdev' ? this.#drive(name, parts) : 0;
    return 2;
  }

  #console(name: string, id: string): string[] {
    this.otherConsoles.push({ name, id });
    return sink(id);
  }

  #drive(option: string, parts: string[]): number {
    const role = parts
      .map((part) => /^(?:file\.)*(?:file|filename)=\{\{(.+)\}\}$/.exec(part)?.[1])
      .find(Boolean);
    if (parts.some((part) => /^(media=cdrom|read-?only(=(on|yes|true))?)$/.test(part))) return 0;
    const isOutside =
      option === 'blockdev'
        ? parts.some((part) => /filename|^\{/.test(part))
        : parts.includes('snapshot=off');
    if (!role && isOutside) {
      throw new UserError(
        `qemu-args: the guest could change the host's file through -${option} ${parts.join()}. Name a file that exists, as -drive file=FILE`,
      );
    }
    // A format's node may be an option of its own, which names the file's node.
    if (!role && option === 'drive') return 0;
    if (role) this.disks.push({ role, raw: parts.some((part) => /^(format|driver)=raw$/.test(part)) });
    const kept = parts
      .filter((part) => !HOST_SIDE_DRIVE_KEY.test(part))
      .map((part) => part.replace(IMAGE_FORMAT, '$1raw'));
    const hasFormat = kept.some((part) => /^(format|driver)=/.test(part));
    const added =
      option === 'drive' ? ['snapshot=off', 'cache=unsafe', ...(hasFormat ? [] : ['format=raw'])] : [];
    this.args.push(`-${option}`, [...kept, ...added].join());
    return 2;
  }
}

export function guestIoOf(settings: ExternalSettings): GuestIo {
  const builder = new GuestIoBuilder(settings.args);
  const optionOf = (option: string): string | undefined =>
    settings.args.findLast((_, index) => settings.args[index - 1] === option);
  for (let index = 0; index < settings.args.length; ) {
    const word = settings.args[index] as string;
    const taken = builder.take(/^--?(.*)/.exec(word)?.[1] ?? '', settings.args[index + 1] ?? '');
    if (taken === 0) builder.args.push(word);
    index += taken || 1;
  }
  const { args, disks } = builder;
  const semihosting = settings.semihosting ?? builder.semihosting;
  if (semihosting && /^(i386|x86_64)$/.test(settings.arch)) throw new UserError('x86 has no semihosting');
  if (semihosting)
    args.push(
      '-semihosting-config',
      `enable=on,target=native${builder.userspace || settings.semihosting ? ',userspace=on' : ''}`,
    );
  if (disks.length > MAX.disks) throw new UserError(`qemu-args: the limit is ${MAX.disks} writable disks`);
  // With these, a disk hears of a request in the instruction that makes it.
  if (disks.length > 0)
    args.push('-global', 'virtio-mmio.ioeventfd=off', '-global', 'virtio-blk-pci.ioeventfd=off');

  // The generic machines get a port for each that is connected, which the guest would notice.
  const isGeneric = /^(pc|q35|microvm|isapc|virt)\b/.test(optionOf('-machine') ?? '');
  const named = (settings.consoles ?? []).map((name) => Number(/^serial(\d+)$/.exec(name)?.[1] ?? 0) + 1);
  const room = MAX.consoles - 1 - builder.otherConsoles.length;
  const count = Math.min(room, Math.max(isGeneric ? builder.serialOptions + 1 : BOARD_PORTS, ...named));
  // The first is part of every QEMU that we start.
  const ports = Array.from({ length: count }, (_, index) => ({
    name: `serial${index}`,
    id: `superglue-serial${index || ''}`,
  }));
  for (const { id } of ports.slice(1)) args.push(...sink(id), '-serial', `chardev:${id}`);
  const consoles = [{ name: 'semihosting', id: '' }, ...ports, ...builder.otherConsoles];
  const names = consoles.map(({ name }) => name);
  const unknown = settings.consoles?.find((name) => !names.includes(name));
  if (unknown)
    throw new UserError(
      `console: ${describeUnknown('console', unknown, [...new Set([...names, 'serial1'])])}`,
    );

  const { semihostingArguments } = builder;
  const words = semihostingArguments.length > 0 ? semihostingArguments : ['guest', optionOf('-append') ?? ''];
  const watched = (settings.consoles ?? names).map((name) => names.indexOf(name));
  return { args, consoles, watched, semihosting, commandLine: words.join(' ').trim(), disks };
}
