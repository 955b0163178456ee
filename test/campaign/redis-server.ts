import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { execa } from 'execa';
import { requireTool } from '../../src/support/tools.js';

/** A private Redis on loopback that saves nothing, so a restart forgets everything. */
export class TestRedis {
  readonly password = 'test-only-secret';
  private port = 0;
  private process: ReturnType<typeof execa> | undefined;

  get url(): string {
    return `redis://:${this.password}@127.0.0.1:${this.port}`;
  }

  async start(): Promise<void> {
    if (this.port === 0) {
      const probe = createServer().listen(0, '127.0.0.1');
      await once(probe, 'listening');
      this.port = (probe.address() as AddressInfo).port;
      await once(probe.close(), 'close');
    }
    const args = [
      '--bind',
      '127.0.0.1',
      '--port',
      `${this.port}`,
      '--save',
      '',
      '--requirepass',
      this.password,
    ];
    const server = execa(requireTool('redis-server'), args, { reject: false });
    this.process = server;
    await new Promise<void>((resolve, reject) => {
      server.stdout.on('data', (text) => String(text).includes('Ready to accept') && resolve());
      server.then(({ stdout }) => reject(new Error(`redis-server ended: ${stdout}`)));
    });
  }

  async kill(): Promise<void> {
    this.process?.kill('SIGKILL');
    await this.process;
  }
}
