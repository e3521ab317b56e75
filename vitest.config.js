import { availableParallelism } from 'node:os';

// No test uses TLS, and Node would parse these certificates in each of the hundreds of processes that the tests start.
delete process.env.NODE_EXTRA_CA_CERTS;

export default {
  test: {
    dir: 'test',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Many tests wait for a clock or a child process, so one more worker than cores keeps the cores busy.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    // No test changes a module, so each worker loads and compiles the source once.
    isolate: false,
  },
};
