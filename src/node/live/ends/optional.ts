import { EnvironmentError } from '../../../common/errors.js';

const INSTALL = { koffi: 'koffi', 'raw-socket': 'raw-socket@npm:@neuralegion/raw-socket' };

/** Loads one of the native packages, which an installation may lack. `user` is what needs it. */
export async function loadOptional<Module>(name: keyof typeof INSTALL, user: string): Promise<Module> {
  try {
    return (await import(name)).default;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const problem =
      code === 'ERR_MODULE_NOT_FOUND' ? 'is not installed' : `does not load (${message.trim().split('\n')[0]})`;
    throw new EnvironmentError(
      `${user} needs the optional package ${name}, which ${problem}; ` +
        `run "npm install ${INSTALL[name]}" where fairlink is installed`,
    );
  }
}
