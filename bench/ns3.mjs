import { spawnSync } from 'node:child_process';
import { basename, join } from 'node:path';

/** Compiles a driver of ns-3 into `folder`. Gives its path, or nothing if g++ or libns3-dev is missing. */
export function ns3Driver(source, folder, ...moreLibraries) {
  const driver = join(folder, basename(source, '.cc'));
  const libraries = [...moreLibraries, 'traffic-control', 'internet', 'network', 'core'].map((name) => `-lns3-${name}`);
  const { status } = spawnSync('g++', ['-O2', '-std=c++17', source, '-o', driver, ...libraries], { stdio: 'inherit' });
  return status === 0 ? driver : undefined;
}
