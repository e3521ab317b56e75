// npm run bench:live [-- JOB...]: fairlink beside the kernel's HTB, or a bare relay. docs/live.md has the method.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const NEEDS = {
  unshare: 'util-linux',
  nsenter: 'util-linux',
  ip: 'iproute2',
  tc: 'iproute2',
  iperf3: 'iperf3',
  ethtool: 'ethtool',
  tcpdump: 'tcpdump',
};
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

for (const [tool, source] of Object.entries(NEEDS)) {
  if (spawnSync('sh', ['-c', 'command -v "$0"', tool], { env }).status === 0) continue;
  console.error(`this benchmark needs ${tool}; install ${source}`);
  process.exit(3);
}

// Everything runs in namespaces that end with the benchmark. A private /run holds their names, and its files.
const asRoot = process.getuid() === 0 ? [] : ['--map-root-user'];
const isolated = [...asRoot, '--net', '--mount', '--pid', '--fork', '--kill-child', '--mount-proc'];
const script = fileURLToPath(new URL('jobs.mjs', import.meta.url));
const command = [
  'sh',
  '-c',
  'mount -t tmpfs bench /run && "$@"',
  'sh',
  process.execPath,
  script,
  ...process.argv.slice(2),
];
process.exitCode = spawnSync('unshare', [...isolated, ...command], { env, stdio: 'inherit' }).status ?? 3;
