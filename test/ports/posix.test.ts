/** The posix port, with real processes. All but one test run under the address and undefined-behaviour sanitizers. */
import { chmodSync, chownSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ERROR_CODES } from '../../src/idl/model.js';
import { builder, IS_FULL, site } from './posix.js';

const checked = builder('-fsanitize=address,undefined', '-fno-sanitize-recover=all');
const racing = builder('-fsanitize=thread');
const fast = builder('-O2');

const error = (name) => -1 - ERROR_CODES.indexOf(`SG_${name}`);
const [BEHAVE, CRASH, HANG_ONCE, LIE_ONCE, DAWDLE, ORPHAN_ONCE] = [0, 1, 2, 3, 4, 5];
const eventually = (read) => expect.poll(read, { timeout: 120_000, interval: 20 });
const timeout = IS_FULL ? 3_600_000 : undefined;

async function running(settings = {}) {
  const place = site(await checked(), settings);
  return { ...place, server: place.supervise(), first: place.client(), second: place.client() };
}

describe('16 threads in 4 processes get no wrong answer while the server is killed', () => {
  async function stress(build, kills) {
    const { exitCode, stdout, stderr } = await site(await build()).start('client', [
      'stress',
      '1',
      `${kills}`,
    ]);
    expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: '' });
    const counts = JSON.parse(stdout);
    expect(counts.inRecovery).toBeGreaterThan(0);
    expect(counts.replays).toBeGreaterThan(kills);
    if (IS_FULL) console.log(stdout);
  }

  test('under the address sanitizer', { timeout }, () => stress(checked, IS_FULL ? 500 : 60));
  test('under the thread sanitizer', { timeout }, () => stress(racing, IS_FULL ? 500 : 40));
  test.runIf(IS_FULL)('10,000 times', { timeout }, () => stress(fast, 10_000));
});

test('they get none while other clients of their tables are killed', { timeout }, async () => {
  const { exitCode, stderr } = await site(await checked()).start('client', [
    'churn',
    '1',
    IS_FULL ? '500' : '10',
  ]);
  expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: '' });
});

describe('damaged messages', () => {
  test("neither end the server nor touch another client's descriptor", async () => {
    const { start, server, first } = await running();
    const account = await first.call('account_open', 100);
    const { exitCode, stderr } = await start('client', ['fuzz-server', '1', IS_FULL ? '200000' : '6000']);
    expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: '' });
    expect(await first.call('account_deposit', account, 1)).toBe(101);
    expect(server.endings.map(({ signal, stderr }) => ({ signal, stderr }))).toEqual([]);
  });

  test('give a client only answers that its IDL allows', async () => {
    const calls = IS_FULL ? 50_000 : 1500;
    const { exitCode, stdout, stderr } = await site(await checked()).start('client', [
      'fuzz-client',
      '1',
      `${calls}`,
    ]);
    expect(stderr.replace(/^\w+: cannot call the server in .*\n?/gm, '')).toBe('');
    expect(exitCode).toBe(0);
    expect(Number(stdout)).toBeGreaterThan(0);
  });
});

describe('a call', () => {
  test('waits for a server that is not up yet, in a folder with a long name', async () => {
    const place = site(await checked());
    const env = { SG_RUNTIME_DIR: join(place.cwd, 'a folder', 'x'.repeat(120)) };
    const answer = place.client({ env }).call('account_open', 1);
    await eventually(() => statSync(env.SG_RUNTIME_DIR).mode & 0o777).toBe(0o700);
    place.supervise({ env });
    expect(await answer).toBe(1);
  });

  test('carries whole longs, and buffers both ways', async () => {
    const { server, first } = await running();
    const probe = await first.call('probe_open', 0, 2 ** 40);
    await server.kill();
    expect(await first.call('probe_value', probe)).toBe(2 ** 40);
    expect(await first.call('probe_value', probe + 2 ** 32)).toBe(error('EBADF'));
    expect(await first.call('timer_create', 2 ** 32 + 1, 0)).toBe(error('EINVAL'));
    expect(await first.call('fs_seek', await first.call('fs_open'), 2 ** 32)).toBe(error('EINVAL'));
    expect(await first.call('swap', -3, 2 ** 40)).toBe(7);
    expect(await first.call('fs_write', await first.call('fs_open'), 2 ** 32 + 1)).toBe(error('E2BIG'));
  });

  test('counts once if the server dies between storing its writes and answering', async () => {
    const { server, first } = await running();
    await first.call('mailbox_open', 0, 4);
    for (const length of [1, 2]) {
      await first.call('mailbox_send', 0, length);
    }
    await first.call('fuse', 1);
    expect(await first.call('mailbox_receive', 0)).toBe(1);
    expect(await first.call('mailbox_receive', 0)).toBe(2);
    await eventually(() => server.endings).toMatchObject([{ signal: 'SIGKILL' }]);
  });

  test('that always crashes the server fails after nine tries, and stores nothing', async () => {
    const { server, first } = await running();
    await first.call('probe_total');
    expect(await first.call('probe_count', CRASH)).toBe(error('EFAILED'));
    await eventually(() => server.endings.length).toBe(9);
    expect(await first.call('probe_count', BEHAVE)).toBe(1);
  });

  test('outlasts more kills than that which are not its fault', async () => {
    const { start, client } = site(await checked());
    const [first, second] = [client(), client()];
    const answer = first.call('account_open', 1);
    for (let kills = 0; kills < 12; kills++) {
      await second.call('fuse', 1);
      expect((await start('server')).signal).toBe('SIGKILL');
    }
    start('server');
    expect(await answer).toBe(1);
  });

  test('with an impossible answer is undone and made again', async () => {
    const { server, first } = await running();
    expect(await first.call('probe_count', LIE_ONCE)).toBe(1);
    expect(await first.call('restarts')).toBe(1);
    expect(server.endings).toEqual([]);
  });

  test('keeps its local variables while it waits', async () => {
    const { first, second } = await running();
    const waiting = first.call('probe_await');
    await eventually(() => second.call('probe_unpark')).toBe(1);
    expect(await waiting).toBe(8);
  });

  test('that is unwound still returns from a wait that has no loop around it', async () => {
    const { first, second } = await running();
    await first.call('unwinds', 1);
    const parked = first.call('probe_park');
    await eventually(() => second.call('probe_unpark')).toBe(1);
    expect(await parked).toBe(7);
  });

  test("that is eager sees an idle client's descriptors after a restart", async () => {
    const { server, first, second } = await running();
    await first.call('probe_open', await first.call('probe_open', 0, 1), 20);
    await second.call('probe_open', 0, 300);
    for (let round = 0; round < 3; round++) {
      await server.kill();
      expect(await second.call('probe_total')).toBe(321);
    }
  });
});

describe('a server', () => {
  test('that hangs in a call ends itself', async () => {
    const place = site(await checked());
    const server = place.supervise({ env: { SG_HANG_MS: '500' } });
    expect(await place.client().call('probe_count', HANG_ONCE)).toBe(1);
    await eventually(() => server.endings[0]).toMatchObject({
      exitCode: 70,
      stderr: expect.stringContaining('has hung'),
    });
  });

  test('that is stopped is killed by a client, and one that is only slow is not', async () => {
    const place = site(await checked());
    const server = place.supervise();
    const client = place.client({ env: { SG_HANG_MS: '1000' } });
    expect(await client.call('probe_count', DAWDLE)).toBe(1);
    server.process.kill('SIGSTOP');
    expect(await client.call('probe_count', BEHAVE)).toBe(2);
    expect(await client.end()).toContain('has been killed');
  });

  test('that has died is noticed, though a child keeps its sockets open', async () => {
    const place = site(await checked());
    place.supervise();
    const client = place.client({ env: { SG_HANG_MS: '1000' } });
    expect(await client.call('probe_count', ORPHAN_ONCE)).toBe(1);
  });

  test('says why it cannot start', async () => {
    const { cwd, start, first } = await running();
    const complaint = async (env) => {
      const { exitCode, stderr } = await start('server', [], { env });
      expect(exitCode).toBe(78);
      return stderr;
    };
    await first.call('account_open', 1);
    mkdirSync(join(cwd, 'damaged'));
    writeFileSync(join(cwd, 'damaged', 'fs.kept'), 'not stored data');
    expect(await complaint({})).toContain('another server of this interface is running');
    expect(await complaint({ SG_HANG_MS: '3s' })).toContain(
      "SG_HANG_MS must be from 0 to 86400000, not '3s'",
    );
    expect(await complaint({ SG_ACCESS: 'all' })).toContain("SG_ACCESS must be user or group, not 'all'");
    expect(await complaint({ SG_RUNTIME_DIR: 'server' })).toContain('runtime folder server: Not a directory');
    expect(await complaint({ SG_RUNTIME_DIR: 'damaged' })).toContain('fs.kept: the stored data is damaged');
  });

  test.runIf(process.getuid() === 0)('admits another user only if SG_ACCESS is group', async () => {
    const NOBODY = 65534;
    const open = async (serverAccess) => {
      const { cwd, env, supervise, client } = site(await checked(), { SG_ACCESS: 'group' });
      for (const folder of [cwd, await checked()]) chmodSync(folder, 0o755);
      mkdirSync(env.SG_RUNTIME_DIR);
      chownSync(env.SG_RUNTIME_DIR, 0, NOBODY);
      chmodSync(env.SG_RUNTIME_DIR, 0o2770);
      supervise({ env: { SG_ACCESS: serverAccess } });
      await client().call('account_open', 1);
      const stranger = client({ uid: NOBODY, gid: NOBODY });
      const socket = join(env.SG_RUNTIME_DIR, 'account.socket');
      const mode = statSync(socket).mode & 0o777;
      // The server must not rely on the socket's permissions alone.
      chmodSync(socket, 0o660);
      return [mode, await stranger.call('account_open', 1), await stranger.end('SIGKILL')];
    };
    expect(await open('group')).toEqual([0o660, 1, '']);
    expect(await open('user')).toEqual([
      0o600,
      error('EFAILED'),
      expect.stringContaining('only its own user'),
    ]);
  });
});

describe('a client', () => {
  test('that dies loses its descriptors, and the others keep theirs', async () => {
    const { client, server, first, second } = await running();
    const kept = await second.call('account_open', 5);
    // One client's table is smaller than the service's, so it takes several to fill that.
    for (let filler = first, result = 0; result !== error('ENOMEM'); ) {
      result = await filler.call('account_open', 0);
      if (result === error('ENOSPC')) filler = client();
    }
    expect(await second.call('account_open', 0)).toBe(error('ENOMEM'));
    await first.end('SIGKILL');
    await eventually(() => second.call('account_open', 0)).toBeGreaterThan(0);
    expect(await second.call('account_deposit', kept, 1)).toBe(6);
    expect(server.endings).toEqual([]);
  });

  test('that ends with no descriptor costs no restart', async () => {
    const { client, first, second } = await running();
    const event = await first.call('evt_split', 0, 0);
    await second.call('account_close', await second.call('account_open', 0));
    await second.call('evt_trigger', event);
    await second.end();
    expect(await client().call('evt_trigger', event)).toBe(0);
    expect(await first.call('restarts')).toBe(0);
  });

  test('that dies loses the shared descriptors that it made, and their waiters learn of it', async () => {
    const { first, second } = await running();
    const [own, kept] = [await first.call('evt_split', 0, 0), await second.call('evt_split', 0, 0)];
    await first.call('evt_trigger', kept);
    await first.call('mailbox_open', 3, 1);
    await second.call('mailbox_send', 3, 5);
    const blocked = second.call('mailbox_send', 3, 6);
    await first.end('SIGKILL');
    expect(await blocked).toBe(error('EBADF'));
    await eventually(() => second.call('evt_trigger', own)).toBe(error('EBADF'));
    expect(await second.call('evt_wait', kept)).toBe(kept);
  });

  test("that takes a dead one's number inherits nothing", async () => {
    const { first, second } = await running();
    await first.call('mailbox_open', 3, 4);
    await first.call('mailbox_send', 3, 5);
    await first.end('SIGKILL');
    expect(await second.call('mailbox_open', 3, 4)).toBe(0);
    await second.call('mailbox_send', 3, 6);
    expect(await second.call('mailbox_receive', 3)).toBe(6);
  });

  test('that dies in the middle of a shared call does not block the others', async () => {
    const { start, client } = site(await checked());
    const [first, second] = [client(), client()];
    const server = start('server');
    const event = await second.call('evt_split', 0, 0);
    await second.call('fuse', 1);
    first.call('evt_split', 0, 0).catch(() => {});
    await server;
    await first.end('SIGKILL');
    start('server');
    expect(await second.call('evt_trigger', event)).toBe(0);
    for (let count = 1; count < 64; count++) expect(await second.call('evt_split', 0, 0)).toBeGreaterThan(0);
  });

  test('can fork, and can start more threads in its life than there are numbers', async () => {
    const { first } = await running();
    const account = await first.call('account_open', 1);
    const event = await first.call('evt_split', 0, 0);
    expect(await first.call('in_child', account, event)).toBe(0);
    expect(await first.call('evt_wait', event)).toBe(event);
    expect(await first.call('in_threads', 300)).toBe(0);
    expect(await first.call('account_deposit', account, 1)).toBe(2);
  });
});
