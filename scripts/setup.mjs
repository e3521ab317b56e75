// Installs the dependencies when they are missing, so that every npm script works on a fresh clone.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const missing = Object.keys({ ...dependencies, ...devDependencies }).some(
  (name) => !existsSync(`node_modules/${name}`),
);
if (missing) {
  console.error(
    'Installing the dependencies with npm ci. This happens once, and can take minutes on a slow connection.',
  );
  // "npm run -s" would silence npm ci too. At this level it prints a line for each package fetched.
  execSync('npm ci --include=dev --ignore-scripts --loglevel=http', { stdio: ['ignore', 2, 2] });
  console.error('Installed. Building fairlink.');
}
