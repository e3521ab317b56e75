import { availableParallelism } from 'node:os';

// No test uses TLS, and Node would parse these certificates in each of the hundreds of processes that the tests start.
delete process.env.NODE_EXTRA_CA_CERTS;

/** Their results depend on a free core, so they run one at a time, after the others. */
const ON_THE_CLOCK = ['live/lab.test.ts', 'live/udp.test.ts', 'tc/kernel.test.ts'];

const project = (name, groupOrder, options) => ({
  extends: true,
  test: { name, sequence: { groupOrder }, ...options },
});

export default {
  test: {
    dir: 'test',
    // These only end a test that hangs.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 60_000 } },
    // No test changes a module, so each worker loads and compiles the source once.
    isolate: false,
    projects: [
      // Many tests wait for a clock or a child process, so one more worker than cores keeps the cores busy.
      project('together', 1, { exclude: ON_THE_CLOCK, maxWorkers: Math.min(availableParallelism() + 1, 8) }),
      project('alone', 2, { include: ON_THE_CLOCK, maxWorkers: 1 }),
    ],
  },
};
